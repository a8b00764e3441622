package study

import (
	"context"
	"math"
	"slices"
	"strings"

	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/yardstick"
)

// Benchmark sets the default controller beside the best PID, or PI, on one plant.
type Benchmark struct {
	Plant         string  `json:"plant"`
	Period        float64 `json:"period_s"`
	Commissioning string  `json:"commissioning"`
	// Experiment is the plant time that commissioning took, in response times.
	Experiment float64 `json:"experiment"`
	// Failure says why commissioning gave no controller. Ours then counts as unstable.
	Failure string `json:"failure,omitempty"`
	Ours    Loop   `json:"ours"`
	Rival   Loop   `json:"rival"`
	// Printed is the sensitivity peak that the build states: for a curved plant, that of its worst point.
	Printed nullable.Float `json:"printed_sensitivity"`
	// IAERatio is our IAE over the rival's.
	IAERatio nullable.Float `json:"iae_ratio"`
}

// Loop is what was measured of a controller on the true plant. Infinity, as for
// the sensitivity of a loop that is unstable, is null in JSON.
type Loop struct {
	Sensitivity nullable.Float `json:"sensitivity"`
	IAE         nullable.Float `json:"iae"`
	// InputNoise is a standard deviation, as a share of the amplitude.
	InputNoise nullable.Float `json:"input_noise"`
	// Settles reports whether the loop passes the test's trial of settling.
	Settles bool `json:"settles"`
}

// contest is a kind of test, with the rival that is tuned for it.
type contest struct {
	// Tables name the rival and the test so.
	rivalName, testName string
	rival               func(p yardstick.Plant) (yardstick.Rival, error)
	iae                 func(p yardstick.Plant, c yardstick.Candidate) float64
	settling            settling
}

// settling is a test of whether a loop comes to rest, and its name in tables.
type settling struct {
	name   string
	passes func(p yardstick.Plant, c yardstick.Candidate) bool
}

// settlesAt asks a loop to settle with the plant's gain multiplied by each of these.
func settlesAt(gains ...float64) settling {
	var names []string
	for _, gain := range gains {
		names = append(names, "×"+number(gain))
	}
	return settling{"settles at gain " + strings.Join(names, ", "), func(p yardstick.Plant, c yardstick.Candidate) bool {
		return !slices.ContainsFunc(gains, func(gain float64) bool { return !p.Settles(c, gain) })
	}}
}

func (t contest) with(s settling) contest {
	t.settling = s
	return t
}

// taskNoise is the seed of the noise in a task.
const taskNoise = 1

var (
	loadContest = contest{
		rivalName: "best PID", testName: "after a load", settling: settlesAt(0.5, 1.9),
		rival: yardstick.Plant.BestPID, iae: yardstick.Plant.LoadIAE,
	}
	taskContest = contest{
		rivalName: "tuned PI", testName: "in the task", settling: settlesAt(1.6),
		rival: func(p yardstick.Plant) (yardstick.Rival, error) { return p.BestPI(taskNoise), nil },
		iae:   func(p yardstick.Plant, c yardstick.Candidate) float64 { return p.Play(c, taskNoise).IAE },
	}
)

// run commissions a plant and measures both loops.
func (t contest) run(ctx context.Context, p yardstick.Plant, way commissioning, seed uint64) (Benchmark, error) {
	o := way.commission(ctx, p, rigFile(p, seed))
	if ctx.Err() != nil {
		return Benchmark{}, ctx.Err()
	}
	return t.compare(p, o)
}

func (t contest) compare(p yardstick.Plant, o outcome) (Benchmark, error) {
	infinite := nullable.Float(math.Inf(1))
	b := Benchmark{
		Plant: p.Name, Period: p.Period, Commissioning: o.way, Printed: infinite,
		Ours: Loop{Sensitivity: infinite, IAE: infinite, InputNoise: infinite},
	}
	if o.failure != nil {
		b.Failure = o.failure.Error()
	} else {
		b.Ours, b.Experiment = t.measure(p, o.candidate(p.Centers())), o.took.Seconds()/p.ResponseTime
		b.Printed = nullable.Float(o.printed)
	}
	rival, err := t.rival(p)
	if err != nil {
		return b, err
	}
	b.Rival = t.measure(p, p.PID(rival.Gains))
	b.IAERatio = b.Ours.IAE / b.Rival.IAE
	return b, nil
}

func (t contest) measure(p yardstick.Plant, c yardstick.Candidate) Loop {
	return Loop{
		Sensitivity: nullable.Float(p.Sensitivity(c)),
		IAE:         nullable.Float(t.iae(p, c)),
		InputNoise:  nullable.Float(p.InputNoise(c)),
		Settles:     t.settling.passes(p, c),
	}
}

// byCommissioning splits benchmarks, which come way after way, into one list for each.
func byCommissioning(benchmarks []Benchmark) (lists [][]Benchmark) {
	for i, b := range benchmarks {
		if i == 0 || b.Commissioning != benchmarks[i-1].Commissioning {
			lists = append(lists, nil)
		}
		lists[len(lists)-1] = append(lists[len(lists)-1], b)
	}
	return lists
}
