package experiment

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/drive/guard"
)

// runner is the policy of Collect: wait at the centre, play the excitation,
// hand the run over, and again.
type runner struct {
	rig        *config.Rig
	flight     *Flight
	center     []float64
	excitation [][]float64
	// finished has room for every run, so the disk cannot hold up the loop.
	finished chan<- control.Run

	// done counts the finished runs, those of an earlier session included.
	done int
	// The next run starts at the first cycle from start on. While run is set,
	// start is the index of its first sample.
	start int64
	run   *control.Run
}

func newRunner(f *Flight, excitation [][]float64, finished chan<- control.Run, done int) *runner {
	r := &runner{rig: f.rig, flight: f, center: centers(f.rig), excitation: excitation, finished: finished, done: done}
	r.start = int64(settling(f.rig, f.Session.Asked()))
	return r
}

func (r *runner) Decide(c *guard.Cycle) ([]float64, error) {
	if !c.InCharge {
		if r.run != nil {
			r.flight.Session.Console.Printf("Run %d is broken off, and starts again when the device hands control back.", r.done+1)
		}
		r.run, r.start = nil, c.Index+1+int64(settling(r.rig, c.Held))
	}
	if r.run == nil && c.Index >= r.start {
		r.run, r.start = blankRun(r.rig), c.Index
	}
	return r.flight.Steer(c, func() []float64 {
		if k := c.Index - r.start; r.run != nil && k < int64(len(r.excitation)) {
			return r.excitation[k]
		}
		return r.center
	})
}

func (r *runner) Record(c *guard.Cycle) (done bool) {
	r.flight.Wrote(c)
	if r.run != nil {
		r.record(c)
	}
	phase := fmt.Sprintf("run %d/%d", min(r.done+1, r.rig.Collect.Runs), r.rig.Collect.Runs)
	if r.run == nil && r.done < r.rig.Collect.Runs {
		phase = "waiting for " + phase
	}
	r.flight.Show(c, phase, max(r.left(c.Index+1), 0))
	return r.done == r.rig.Collect.Runs
}

// record adds a cycle to the run, and hands that over if it is whole.
func (r *runner) record(c *guard.Cycle) {
	k, last := c.Index-r.start, int64(len(r.excitation)-1)
	if k <= last {
		copy(r.run.U[k], c.Inputs)
		copy(r.run.Y[k], c.Outputs)
		if r.run.D != nil {
			copy(r.run.D[k], c.Disturbances)
		}
	}
	if k < last {
		return
	}
	r.finished <- *r.run
	r.done++
	r.run, r.start = nil, c.Index+1+int64(r.rest())
	if s := r.flight.Pilot.Survey(); s.Answers() && s.Confirmed { // A repeat tells the pilot nothing new.
		r.flight.Pilot.EndSurveys()
	}
}

func centers(rig *config.Rig) (u []float64) {
	for _, in := range rig.Inputs {
		u = append(u, in.Center)
	}
	return u
}

// settling returns the samples that it takes to get from held to the centre at
// max_move, and then to settle.
func settling(rig *config.Rig, held []float64) int {
	ramp := 0.0
	for i, in := range rig.Inputs {
		ramp = max(ramp, math.Ceil(math.Abs(in.Center-held[i])/in.MaxMove))
	}
	return int(min(ramp, math.MaxInt32/2)) + samplesIn(rig.Collect.Settle, rig.Period)
}

func samplesIn(d, period time.Duration) int { return int((d + period - 1) / period) }

func (r *runner) rest() int { return samplesIn(r.rig.Collect.Rest, r.rig.Period) }

// left returns the number of periods from the cycle at index to the end.
func (r *runner) left(index int64) int {
	runs := int64(r.rig.Collect.Runs - r.done)
	return int(min(r.start-index+runs*int64(len(r.excitation))+(runs-1)*int64(r.rest()), math.MaxInt32))
}

// blankRun is all gaps, so that a skipped deadline needs no further care.
func blankRun(rig *config.Rig) *control.Run {
	blank := func(width int) [][]float64 {
		return slices.Collect(slices.Chunk(slices.Repeat([]float64{math.NaN()}, width*rig.Collect.Samples), width))
	}
	run := &control.Run{U: blank(len(rig.Inputs)), Y: blank(len(rig.Outputs))}
	if len(rig.Disturbances) > 0 {
		run.D = blank(len(rig.Disturbances))
	}
	return run
}

// GapsIn counts the samples of which something is missing.
func GapsIn(run control.Run) (n int) {
	for k := range run.U {
		if slices.ContainsFunc(run.U[k], math.IsNaN) || slices.ContainsFunc(run.Y[k], math.IsNaN) {
			n++
		}
	}
	return n
}
