package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/session"
)

// The rules of thumb behind the advice.
const (
	// The quickest response should take about samplesPerRise samples to rise. A
	// period within a factor of periodLeeway of that is left alone.
	samplesPerRise = 12
	periodLeeway   = 2
	// A level of the excitation lasts a quarter of that rise.
	levelsPerRise = 4
	// The horizon covers the delay and half of the slowest settling.
	leastHorizon, mostHorizon = 10, 60
	// A run lasts several settling times.
	settlingsPerRun = 6
	// A response smaller than this share of the output's largest does not set the pace.
	minorShare = 0.2
)

// Advice is the result of a step test. Times are in seconds.
type Advice struct {
	Responses []Response `json:"responses"`
	Period    float64    `json:"period_s"`
	Hold      int        `json:"hold"`
	Samples   int        `json:"samples"`
	Settle    float64    `json:"settle_s"`
	Horizon   int        `json:"horizon"`
	// Lines holds the same settings, as lines of a rig file.
	Lines    string   `json:"lines"`
	Warnings []string `json:"warnings"`
	session.Ending
}

// Response is the answer of one output to one input's step.
type Response struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	// Gain is the output's lasting change per unit of the input.
	Gain float64 `json:"gain"`
	// The output starts to move after Delay, has gone 63 % of its way after Rise,
	// and stays within 5 % of the end after Settling.
	Delay    float64 `json:"delay_s"`
	Rise     float64 `json:"rise_s"`
	Settling float64 `json:"settling_s"`

	// major is set if the response counts for the settings.
	major bool
}

func (a *Advice) String() string {
	var b strings.Builder
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "# input\toutput\tgain\tdelay\t63 % after\tsettled after")
	for _, r := range a.Responses {
		fmt.Fprintf(table, "# %s\t%s\t%.3g\t%s\t%s\t%s\n", r.Input, r.Output, r.Gain, spell.Seconds(r.Delay), spell.Seconds(r.Rise), spell.Seconds(r.Settling))
	}
	_ = table.Flush() // A strings.Builder does not fail.
	for _, warning := range a.Warnings {
		fmt.Fprintf(&b, "# warning: %s\n", warning)
	}
	next := "Put each of these lines in place of its like in the rig file"
	if len(a.Warnings) > 0 {
		next = "These lines may be far off until the warnings above are dealt with"
	}
	fmt.Fprintf(&b, "#\n# %s:\n%s", next, a.Lines)
	return b.String()
}

// advise turns the steps into settings. link is the time that a cycle spends on the device.
func advise(rig *config.Rig, steps []step, link time.Duration) (*Advice, error) {
	a := &Advice{Warnings: []string{}}
	a.measure(rig, steps)
	rise, delay, settling := math.Inf(1), 0.0, 0.0
	for _, r := range a.Responses {
		if r.major {
			rise, delay, settling = min(rise, r.Rise-r.Delay/2), max(delay, r.Delay), max(settling, r.Settling)
		}
	}
	if settling == 0 {
		return nil, errors.New("no output answered any step clearly; check the wiring and the addresses, or raise the amplitudes")
	}

	present, reach := rig.Period.Seconds(), delay+(settling-delay)/2
	ideal := max(rise/samplesPerRise, reach/mostHorizon)
	least := max(2*link.Seconds(), time.Millisecond.Seconds())
	a.Period = present
	if present > ideal*periodLeeway || present < ideal/periodLeeway || reach/present > mostHorizon {
		a.Period = roundPeriod(ideal)
	}
	for a.Period < least {
		a.Period = roundPeriod(2 * a.Period)
	}
	switch {
	case a.Period > ideal*periodLeeway:
		a.warn("the plant calls for a period of %s, but the link allows no less than %s", spell.Seconds(ideal), spell.Seconds(least))
	case rise < 4*present:
		a.warn("the plant is too quick for this test at %s; repeat it at the period below", spell.Seconds(present))
	}

	a.Hold = max(int(math.Round(rise/levelsPerRise/a.Period)), 1)
	a.Horizon = min(max(roundUp(reach/a.Period, 5), leastHorizon), mostHorizon)
	ample := ampleSamples(rig, cmp.Or(rig.Control.Past, usualPast)+a.Horizon)
	a.Samples = roundUp(max(settlingsPerRun*settling/a.Period, float64(ample)), 50)
	a.Settle = float64(roundUp(settling/a.Period, 5)) * a.Period
	a.Lines = fmt.Sprintf("period = %q\n\n[collect]\nhold = %d\nsamples = %d\nsettle = %q\n\n[control]\nhorizon = %d\n",
		spell.Seconds(a.Period), a.Hold, a.Samples, spell.Seconds(a.Settle), a.Horizon)
	return a, nil
}

// measure lists the clear responses, and warns of inputs and outputs without one.
func (a *Advice) measure(rig *config.Rig, steps []step) {
	shapes := make([][]shape, len(steps))
	largest := make([]float64, len(rig.Outputs))
	for i, s := range steps {
		for j, t := range s.traces {
			h := t.shape(s.base[j])
			shapes[i] = append(shapes[i], h)
			if h.clarity > clearSigmas {
				largest[j] = max(largest[j], h.peak)
			}
		}
	}
	period := rig.Period.Seconds()
	for i, s := range steps {
		name := rig.Inputs[i].Name
		for j, h := range shapes[i] {
			if h.clarity > clearSigmas {
				a.Responses = append(a.Responses, Response{
					Input: name, Output: rig.Outputs[j].Name, Gain: h.change / s.size, major: h.peak >= minorShare*largest[j],
					Delay: float64(h.delay) * period, Rise: float64(h.rise) * period, Settling: float64(h.settling) * period,
				})
			}
		}
		switch {
		case !slices.ContainsFunc(a.Responses, func(r Response) bool { return r.Input == name }):
			a.warn("no output answered %q clearly; raise its amplitude, or check its wiring", name)
		case !s.rested:
			a.warn("the outputs did not rest after the step of %q; raise --step-limit, or give the input a pid if the plant drifts", name)
		}
	}
	for j, out := range rig.Outputs {
		if largest[j] == 0 {
			a.warn("%q answered no step clearly", out.Name)
		}
	}
}

func (a *Advice) warn(format string, args ...any) {
	a.Warnings = append(a.Warnings, fmt.Sprintf(format, args...))
}

// roundPeriod returns the nearest of 1, 2, 5, 10, … by ratio.
func roundPeriod(seconds float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(seconds)))
	distance := func(digit float64) float64 { return math.Abs(math.Log(digit * decade / seconds)) }
	return decade * slices.MinFunc([]float64{1, 2, 5, 10}, func(a, b float64) int { return cmp.Compare(distance(a), distance(b)) })
}

func roundUp(v float64, multiple int) int { return multiple * int(math.Ceil(v/float64(multiple))) }
