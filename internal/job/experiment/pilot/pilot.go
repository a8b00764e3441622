package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/guard"
)

const (
	// LongestGap is the most skipped periods that do not break the record.
	LongestGap = 10
	// noticeable is the change of an input, in amplitudes, that counts as steering.
	noticeable = 0.02
)

// fullRange is center ± amplitude.
var fullRange = span{-1, 1}

// Options say how to steer.
type Options struct {
	// Trips makes trip_min and trip_max limits to steer by, beside min and max.
	Trips bool
	// Tether keeps an output that integrates near its start and its setpoints.
	Tether bool
	// Reluctant leaves the wanted inputs exactly as they are until a limit is at stake.
	// It is for an experiment that the user has designed, and needs no probe.
	Reluctant bool
}

// Pilot steers one experiment. In each cycle, call Read, Steer and Wrote.
type Pilot struct {
	// Aside, if not nil, runs a survey beside the loop, and the pilot goes on with the
	// last one meanwhile. Without it a cycle waits for the survey, which is repeatable.
	Aside func(survey func() error)

	rig     *config.Rig
	options Options
	holder  *holder
	alarm   *alarm // nil unless it is reluctant

	record []*stretch
	// broken is set while the next reading begins a new stretch.
	broken  bool
	samples int
	// preamble is the number of samples at the start that no survey looks at.
	preamble int
	// home holds each output's first reading, and ambient each disturbance's.
	home, ambient []float64

	findings // the latest
	schedule schedule

	// driving holds the last inputs and disturbances, and asked the last steered inputs.
	driving, asked []float64
	// allowed is how far the governor may take each input. A probe narrows it.
	allowed   []span
	steered   bool
	lostFor   int
	wanted, u []float64 // scratch
}

// New returns a pilot that knows nothing of the plant.
func New(rig *config.Rig, o Options) *Pilot {
	inputs := len(rig.Inputs)
	p := &Pilot{
		rig: rig, options: o, holder: newHolder(rig), broken: true, schedule: schedule{due: fewestSamples},
		home: num.Gaps(len(rig.Outputs)), ambient: num.Gaps(len(rig.Disturbances)),
		driving: make([]float64, inputs+len(rig.Disturbances)),
		allowed: slices.Repeat([]span{fullRange}, inputs),
		asked:   make([]float64, inputs), wanted: make([]float64, inputs), u: make([]float64, inputs),
	}
	if o.Reluctant {
		if p.alarm, p.schedule.eager = newAlarm(len(rig.Outputs)), true; !p.Limited() {
			p.EndSurveys()
		}
	}
	return p
}

// Limited reports whether any output has a limit to steer by.
func (p *Pilot) Limited() bool {
	return slices.ContainsFunc(p.rig.Outputs, func(out config.Output) bool { return limitsOf(out, p.options.Trips).bounded() })
}

// Break says that the plant has gone on unseen.
func (p *Pilot) Break() {
	p.broken = true
	p.holder.reset() // Nothing is integrated meanwhile.
}

// Read takes a cycle's readings. It reports false if the device is in charge:
// then the inputs must stay as asked, and the cycle needs no further call.
func (p *Pilot) Read(c *guard.Cycle) bool {
	if !c.InCharge {
		p.Break()
		return false
	}
	if p.broken || c.Skipped > LongestGap {
		p.begin(c)
	} else {
		for range c.Skipped {
			appendRow(p.present().y, num.Gaps(len(c.Outputs)))
			appendRow(p.present().u, p.driving)
			p.samples++
		}
	}
	appendRow(p.present().y, c.Outputs)
	keepFirst(p.home, c.Outputs)
	p.adopt()
	return true
}

func (p *Pilot) present() *stretch { return p.record[len(p.record)-1] }

// begin starts a stretch with a cycle of its own making, in which the inputs are as they were found.
func (p *Pilot) begin(c *guard.Cycle) {
	p.record, p.broken = append(p.record, newStretch(len(p.driving), len(c.Outputs))), false
	p.normalise(p.asked, c.Asked)
	copy(p.driving, p.asked)
	measure(p.driving[len(p.asked):], p.ambient, c.Disturbances)
	appendRow(p.present().y, num.Gaps(len(c.Outputs)))
	appendRow(p.present().u, p.driving)
	if p.governor != nil {
		p.governor.restart()
	}
}

// measure sets changes to those of the disturbances since each was first read, which
// it notes in ambient. One whose sensor fails is taken to stay as it was.
func measure(changes, ambient, disturbances []float64) {
	keepFirst(ambient, disturbances)
	for k, d := range disturbances {
		if !math.IsNaN(d) {
			changes[k] = d - ambient[k]
		}
	}
}

// keepFirst fills the gaps in first from now.
func keepFirst(first, now []float64) {
	for i, v := range now {
		if math.IsNaN(first[i]) {
			first[i] = v
		}
	}
}

// Steer returns the inputs to write, for those that the experiment wants. Both are
// in the rig's units. Where no limit is at stake, only the PIDs are added.
func (p *Pilot) Steer(c *guard.Cycle, wanted []float64) []float64 {
	copy(p.u, wanted)
	p.normalise(p.wanted, wanted)
	steered, govern := p.wanted, true
	if p.alarm != nil && p.Limited() {
		steered, govern = p.reluctantly(p.wanted)
	}
	if govern && p.governor != nil {
		steered = p.governor.steer(p.present(), steered, p.driving[:len(wanted)], p.asked, p.allowed, nil)
	}
	if p.steered = floats.Distance(steered, p.wanted, math.Inf(1)) > noticeable; p.steered {
		p.Scale(p.u, steered)
	}
	if p.lostFor++; p.governor == nil || p.governor.lost < 0 || slices.ContainsFunc(p.allowed, func(s span) bool { return s != fullRange }) {
		p.lostFor = 0
	}
	p.normalise(p.asked, p.u)
	return p.holder.inputs(c, p.u)
}

// Wrote takes what the plant really got. An error is a fault in the program.
func (p *Pilot) Wrote(c *guard.Cycle) error {
	for j, in := range p.rig.Inputs {
		if u := c.Inputs[j]; !math.IsNaN(u) {
			p.driving[j] = (p.holder.excitation(j, u) - in.Center) / in.Amplitude
		}
		if in.Relay == nil {
			p.asked[j] = p.driving[j]
		}
	}
	measure(p.driving[len(p.asked):], p.ambient, c.Disturbances)
	appendRow(p.present().u, p.driving)
	p.samples++
	return p.surveyIfDue()
}

// Samples returns the length of the record.
func (p *Pilot) Samples() int { return p.samples }

// Readings returns an output's since the last break, with NaN for gaps. They must not be changed.
func (p *Pilot) Readings(output int) []float64 { return p.present().y[output][1:] }

// Recent returns the mean of each output's last readings.
func (p *Pilot) Recent(samples int) (means []float64) {
	for _, y := range p.present().y {
		means = append(means, extentOf(y[max(len(y)-samples, 0):]).mean)
	}
	return means
}

// Steered reports whether the last inputs were changed for the sake of a limit.
func (p *Pilot) Steered() bool { return p.steered }

// Lost returns an output that no inputs within center ± amplitude would bring to
// where it should be, and for how many cycles that has been so. Zero cycles means none.
func (p *Pilot) Lost() (output, cycles int) {
	if p.lostFor == 0 || p.governor == nil || p.governor.lost < 0 {
		return 0, 0
	}
	return p.governor.lost, p.lostFor
}

// Scale sets dst to the inputs that lie that many amplitudes from their centres.
func (p *Pilot) Scale(dst, levels []float64) {
	for j, in := range p.rig.Inputs {
		dst[j] = in.Center + in.Amplitude*levels[j]
	}
}

func (p *Pilot) normalise(dst, u []float64) {
	for j, in := range p.rig.Inputs {
		dst[j] = (u[j] - in.Center) / in.Amplitude
	}
}
