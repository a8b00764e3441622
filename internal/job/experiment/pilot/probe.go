package pilot

import (
	"math"
	"math/rand/v2"
	"slices"

	"deepcbridge/internal/base/num"
)

const (
	// The probe listens for at least briefListening samples, and for up to
	// longListening while an output is still settling.
	briefListening, longListening = 16, 100
	// An output is in a hurry if its drift takes it to a limit within hurry periods.
	// The pulses are at their full size when half of that is left.
	hurry = 60
	// Where there are limits, the pulses begin at firstReach of the amplitude, and gain as much again
	// every reachStep periods. What is on its way when the first answer comes is then
	// small, even behind a long dead time.
	firstReach, reachStep = 1.0 / 32, 14
	// A pulse lasts about firstPulse periods, plus pulseShare of the time so far. Short
	// ones would hide the gain of a slow plant until they are large.
	firstPulse, pulseShare = 8, 0.4
	// Until a model is confirmed, the pulses grow at stirredRate once an output has moved by
	// stirredSigmas of its noise. With no model at all they stop growing while it is strayShare of its way to a limit.
	stirredRate, stirredSigmas, strayShare = 0.25, 6, 0.25
	// With a confirmed model, each is from timidest to boldest times as large as the
	// last, as far as that would take the outputs half of the way.
	timidest, boldest = 1.5, 3
	// With such a model, or against a drift, the governor may go leeway times as far as the pulses.
	leeway = 2
	// settlingShare is the part of its mean speed at which an output that slows down is still settling.
	settlingShare = 0.25
	// briefestProbe is the least number of samples on which a first model is believed.
	briefestProbe = 20
	// driftSigmas is how far beyond chance a drift must be.
	driftSigmas = 4
)

// Probe finds a first model. It listens with the inputs as it found them, and
// then pulses each input up and down, ever longer and ever further.
type Probe struct {
	pilot  *Pilot
	random *rand.Rand
	// found holds the inputs before the probe, and start those with which it listens, in amplitudes.
	found, start []float64
	// listened counts the samples of listening, and is final once pulsing is set.
	listened int
	pulsing  bool
	// echo says that the outputs may still be answering earlier inputs.
	echo bool
	// Each output's noise, its level and its drift per period, while nothing moved it.
	noise, level, drift []float64

	// elapsed counts the periods since the pulses began, and clock those in which they have grown.
	elapsed int
	clock   float64
	// stirred is set once an output has moved.
	stirred   bool
	pulses    []pulse
	levels, u []float64 // scratch
}

// pulse is the present one of an input.
type pulse struct {
	sign, reach float64
	left        int
}

// NewProbe returns a probe for that pilot. The seed is that of its pulses.
func NewProbe(p *Pilot, seed uint64) *Probe {
	inputs, outputs := len(p.rig.Inputs), len(p.rig.Outputs)
	p.schedule.eager = p.Limited()
	return &Probe{
		pilot: p, random: rand.New(rand.NewPCG(seed, 0)), pulses: make([]pulse, inputs),
		levels: make([]float64, inputs), u: make([]float64, inputs),
		noise: make([]float64, outputs), level: make([]float64, outputs), drift: make([]float64, outputs),
	}
}

// fromCenter makes the probe begin at the centres, wherever the inputs are found. If
// they have just been moved, it does not take what it hears first for a drift.
func (b *Probe) fromCenter(moved bool) *Probe {
	b.start, b.echo = make([]float64, len(b.pulses)), moved
	return b
}

// Listening reports whether the inputs have yet to be pulsed.
func (b *Probe) Listening() bool { return !b.pulsing }

// Elapsed returns the periods since the pulses began.
func (b *Probe) Elapsed() int { return b.elapsed }

// Noise returns that of each output while the probe listened.
func (b *Probe) Noise() []float64 { return b.noise }

// Done reports whether the pilot has a model, and has tried it at full amplitude.
func (b *Probe) Done() bool {
	s := b.pilot.survey
	return s.Answers() && s.Samples >= b.listened+briefestProbe && !slices.ContainsFunc(b.pulses, func(p pulse) bool { return p.reach < 1 })
}

// End returns the pilot to its usual rate of surveys, and gives it the whole range.
func (b *Probe) End() {
	b.pilot.schedule.eager = false
	for j := range b.pilot.allowed {
		b.pilot.allowed[j] = fullRange
	}
}

// Next returns the inputs for the cycle that the pilot has just read, in the rig's units.
func (b *Probe) Next() []float64 {
	b.pilot.Scale(b.u, b.next())
	return b.u
}

func (b *Probe) next() []float64 {
	if b.found == nil {
		if b.found = slices.Clone(b.pilot.asked); b.start == nil {
			b.start = slices.Clone(b.found)
		}
		for j, in := range b.pilot.rig.Inputs {
			if in.PID != nil { // What holds the plant must do so from the start.
				b.start[j] = 0
			}
		}
	}
	if !b.pulsing {
		if b.listened++; !b.heardEnough() {
			if !b.echo { // There is nothing to fit yet.
				b.pilot.schedule.due = max(b.pilot.schedule.due, b.pilot.samples+firstPulse/2)
			}
			return b.start
		}
		b.pulsing = true
	}
	b.elapsed++
	if b.drifts() && len(b.pilot.record) == 1 && b.pilot.alarm == nil && slices.Equal(b.start, b.found) {
		// A drift may have begun just before we did. How it set in is then no response to anything in the record.
		b.pilot.preamble = max(b.listened-firstPulse/2, 0)
	}
	switch straying := b.watch(); {
	case b.pilot.survey.confirmed() || !b.stirred || !b.pilot.Limited():
		b.clock++
	case straying < strayShare || b.pilot.survey.Answers():
		b.clock += stirredRate
	}
	for j := range b.pulses {
		p := &b.pulses[j]
		if p.left--; p.left <= 0 {
			b.renew(j)
		}
		// The pulses spread from the nearest input within the range, as that is the smallest move.
		nearest := num.Clamp(b.start[j], -1, 1)
		b.levels[j] = nearest + p.reach*(p.sign-nearest)
		share := p.reach
		if b.confirmed(j) || b.drifts() {
			share = min(leeway*share, 1)
		}
		b.pilot.allowed[j] = span{(1-share)*nearest - share, (1-share)*nearest + share}
	}
	return b.levels
}

// harmless returns the reach at which the model has the outputs go half of their room.
func (b *Probe) harmless(s *Survey) float64 {
	reach := math.Inf(1)
	for i, r := range s.Outputs {
		if r.Answers {
			reach = min(reach, b.room(i)/2/r.Swing)
		}
	}
	return reach
}

func (b *Probe) confirmed(input int) bool {
	s := b.pilot.survey
	return s.confirmed() && s.Acts[input]
}

// longestPulse is one that shows the whole response, or as much of a ramp that has long been one as a loop sees.
func longestPulse(s *Survey) int {
	if s.Integrates() && s.fitted > 2*s.Rise {
		return s.Rise / 2
	}
	return s.Rise
}

// renew begins an input's next pulse.
func (b *Probe) renew(input int) {
	p, s := &b.pulses[input], b.pilot.survey
	if p.sign = -p.sign; p.sign == 0 {
		// Away from the edge at which it stands, or else back towards where it came from.
		p.sign = -math.Copysign(1, 2*b.start[input]-b.found[input])
	}
	length, reach := firstPulse+pulseShare*b.clock, firstReach*(1+b.clock/reachStep)
	if !b.confirmed(input) {
		b.noteDrift()
	}
	if b.drifts() {
		length, reach = firstPulse+pulseShare*float64(b.elapsed), max(reach, hurry/2/b.timeToLimit())
	}
	if b.confirmed(input) {
		length, reach = min(length, float64(longestPulse(s))), max(reach, num.Clamp(b.harmless(s), timidest*p.reach, boldest*p.reach))
	}
	if !b.pilot.Limited() {
		reach = 1
	}
	length *= 0.6 + 0.8*b.random.Float64() // So the inputs can be told apart.
	p.reach, p.left = min(max(reach, p.reach), 1), max(int(length), agility(b.pilot.rig, b.pilot.rig.Inputs[input]))
}
