package experiment

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/job/experiment/pilot"
)

// The rules of thumb behind the advice.
const (
	// The quickest response should take about samplesPerRise samples to rise. A
	// period up to periodLeeway times as long is left alone.
	samplesPerRise = 12
	periodLeeway   = 2
	// A shorter period rejects a load sooner, so it is left alone too. Only if a
	// response takes over mostSamples to settle is it lengthened, and then no further
	// than leaves samplesPerBeat to the quickest swing that noise and dead time allow a loop.
	mostSamples, samplesPerBeat = 1000, 20
	// A level of the excitation lasts a quarter of that rise, or that swing if it is shorter.
	levelsPerRise = 4
	// The horizon covers the delay and half of the slowest settling.
	leastHorizon, mostHorizon = 10, 60
	// A run lasts several settling times, but has no more than longestRun samples.
	settlingsPerRun, longestRun = 6, 20_000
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
	// Lines holds the same settings as the top of a rig file, in tables. Paste holds those
	// of the experiment in the form that suits this rig file, and says where they go.
	Lines string `json:"lines"`
	Paste string `json:"paste"`
	warn.Report
	session.Ending
}

// Response is the answer of one output to one input's step.
type Response struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	// Gain is the output's lasting change per unit of the input.
	Gain float64 `json:"gain"`
	// Integrates reports that the output ramps. Gain is then its change per second.
	Integrates bool `json:"integrates"`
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
		if r.Integrates {
			fmt.Fprintf(table, "# %s\t%s\t%.3g/s\t%s\tit integrates\n", r.Input, r.Output, r.Gain, spell.Seconds(r.Delay))
			continue
		}
		fmt.Fprintf(table, "# %s\t%s\t%.3g\t%s\t%s\t%s\n", r.Input, r.Output, r.Gain, spell.Seconds(r.Delay), spell.Seconds(r.Rise), spell.Seconds(r.Settling))
	}
	_ = table.Flush() // A strings.Builder does not fail.
	for _, warning := range a.Warnings {
		fmt.Fprintf(&b, "# warning: %s\n", warning)
	}
	if slices.ContainsFunc(a.Codes, func(w warn.Warning) bool { return w.Code != codeSteered }) {
		b.WriteString("# What follows may be far off until the warnings above are dealt with.\n")
	}
	b.WriteString("#\n" + a.Paste)
	return b.String()
}

// advise turns the steps into settings. link is the time that a cycle spends on the device.
func advise(rig *config.Rig, steps []step, survey *pilot.Survey, link time.Duration) (*Advice, error) {
	a := &Advice{Report: warn.NewReport()}
	a.measure(rig, steps, survey)
	rise, delay, settling := math.Inf(1), 0.0, 0.0
	for _, r := range a.Responses {
		if r.major {
			rise, delay, settling = min(rise, r.Rise-r.Delay/2), max(delay, r.Delay), max(settling, r.Settling)
		}
	}
	if settling == 0 {
		return nil, errors.New("no output answered any step clearly; check the wiring and the addresses, or raise the amplitudes")
	}

	swing := delay
	if survey.Answers() {
		swing = max(float64(slices.Min(survey.Beats))*rig.Period.Seconds(), delay)
	}
	a.choosePeriod(rig.Period.Seconds(), rise, settling, swing, link)
	level := rise / levelsPerRise
	if slices.ContainsFunc(a.Responses, func(r Response) bool { return r.Integrates }) {
		level = min(level, swing)
	}
	a.Hold = max(int(math.Round(level/a.Period)), 1)
	a.Horizon = min(max(roundUp((delay+settling)/2/a.Period, 5), leastHorizon), mostHorizon)
	ample := AmpleSamples(rig, cmp.Or(rig.Control.Past, UsualPast)+max(a.Horizon, rig.Control.Horizon))
	a.Samples = roundUp(max(min(settlingsPerRun*settling/a.Period, longestRun), float64(ample)), 50)
	a.Settle = float64(roundUp(settling/a.Period, 5)) * a.Period
	a.Lines = fmt.Sprintf("period = %q\n\n[collect]\nhold = %d\nsamples = %d\nsettle = %q\n\n[control]\nhorizon = %d\n",
		exactly(a.Period), a.Hold, a.Samples, spell.Seconds(a.Settle), a.Horizon)
	a.Paste = a.paste(rig)
	return a, nil
}

// choosePeriod takes all times in seconds.
func (a *Advice) choosePeriod(present, rise, settling, swing float64, link time.Duration) {
	longest, least := rise/samplesPerRise, max(2*link.Seconds(), time.Millisecond.Seconds())
	a.Period = present
	if free := min(swing/samplesPerBeat, longest); settling > mostSamples*present && free > periodLeeway*present {
		a.Period = roundPeriod(free)
	} else if present > longest*periodLeeway {
		a.Period = roundPeriod(longest)
	}
	for a.Period < least {
		a.Period = roundPeriod(2 * a.Period)
	}
	switch {
	case least > longest*periodLeeway:
		a.Warn(warn.Warning{
			Code: "link-too-slow",
			Text: fmt.Sprintf("the plant calls for a period of %s, but the link allows no less than %s", spell.Seconds(longest), spell.Seconds(least)),
		})
	case rise < 4*present:
		a.Warn(warn.Warning{
			Code: "period-too-long", Text: "the plant is too quick for this test at " + spell.Seconds(present), Cure: "repeat it at the period below",
		})
	}
}

func exactly(seconds float64) time.Duration { return time.Duration(math.Round(seconds * 1e9)) }

var collectTable = regexp.MustCompile(`(?m)^\s*\[\s*collect\s*\]`)

// paste spells the whole of [collect], so that nothing is lost with the old one. For
// a rig file without that table it uses dotted keys, which swallow none that follow.
func (a *Advice) paste(rig *config.Rig) string {
	var b strings.Builder
	c, prefix := rig.Collect, "collect."
	fmt.Fprintf(&b, "# In place of the rig file's line with the period:\nperiod = %q\n", exactly(a.Period))
	if text, err := os.ReadFile(rig.Path); err == nil && collectTable.Match(text) {
		prefix = ""
		b.WriteString("\n# In place of its [collect] table:\n[collect]\n")
	}
	keys := fmt.Sprintf("runs = %d\nsamples = %d\nsignal = %q\nhold = %d\nsettle = %q\n", c.Runs, a.Samples, c.Signal, a.Hold, spell.Seconds(a.Settle))
	if c.Rest > 0 {
		keys += fmt.Sprintf("rest = %q\n", c.Rest)
	}
	if c.Seed != 1 {
		keys += fmt.Sprintf("seed = %d\n", int64(c.Seed))
	}
	for line := range strings.Lines(keys) {
		b.WriteString(prefix + line)
	}
	if !rig.Control.AutoHorizon && rig.Control.Horizon != a.Horizon {
		fmt.Fprintf(&b, "# In [control], leave the horizon out, or else make it %d.\n", a.Horizon)
	}
	return b.String()
}

// measure lists the clear responses, and warns of inputs and outputs without one.
func (a *Advice) measure(rig *config.Rig, steps []step, survey *pilot.Survey) {
	shapes := make([][]shape, len(steps))
	largest := make([]float64, len(rig.Outputs))
	for i, s := range steps {
		for j, t := range s.traces {
			h := t.shape(s.base[j])
			if s.impure && survey.Answers() {
				h = modelled(survey, i, j, s.size/rig.Inputs[i].Amplitude)
			}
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
				r := Response{
					Input: name, Output: rig.Outputs[j].Name, Gain: h.change / s.size, Integrates: h.ramps, major: h.peak >= minorShare*largest[j],
					Delay: float64(h.delay) * period, Rise: float64(h.rise) * period, Settling: float64(h.settling) * period,
				}
				if h.ramps {
					r.Gain /= period
				}
				a.Responses = append(a.Responses, r)
			}
		}
		switch {
		case !slices.ContainsFunc(a.Responses, func(r Response) bool { return r.Input == name }):
			a.Warn(warn.Warning{
				Code: "input-moves-nothing", Channel: name, Text: fmt.Sprintf("no output answered %q clearly", name), Cure: "raise its amplitude, or check its wiring",
			})
		case !s.rested:
			a.Warn(warn.Warning{
				Code: "never-at-rest", Channel: name, Text: fmt.Sprintf("the outputs did not rest after the step of %q", name),
				Cure: "raise --step-limit, or give the input a pid if the plant is unstable",
			})
		}
	}
	for j, out := range rig.Outputs {
		if largest[j] == 0 {
			a.Warn(warn.Warning{Code: "output-never-answers", Channel: out.Name, Text: fmt.Sprintf("%q answered no step clearly", out.Name)})
		}
	}
}

// roundPeriod returns the nearest of 1, 2, 5, 10, … by ratio.
func roundPeriod(seconds float64) float64 {
	decade := math.Pow(10, math.Floor(math.Log10(seconds)))
	distance := func(digit float64) float64 { return math.Abs(math.Log(digit * decade / seconds)) }
	return decade * slices.MinFunc([]float64{1, 2, 5, 10}, func(a, b float64) int { return cmp.Compare(distance(a), distance(b)) })
}

func roundUp(v float64, multiple int) int { return multiple * int(math.Ceil(v/float64(multiple))) }
