package experiment

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/job/experiment/pilot"
	"deepcbridge/internal/job/launch"
	"deepcbridge/storage"
)

const (
	// A step lasts until the outputs rest, by default at most usualPatience samples.
	usualPatience = 2000
	mostPatience  = 1_000_000
	// An output that is still on a straight ramp after rampSamples is taken to integrate.
	rampSamples = 400
	// A step that a limit has overruled for overruledRises has no more to show.
	overruledRises = 3
)

// StepTest brings the rig to its centre and steps one input after the other by
// its amplitude. Each step lasts until the outputs rest, or for patience (zero:
// the default). The advice is nil if the test did not get to its end.
func StepTest(ctx context.Context, rig *config.Rig, setup Setup, patience time.Duration) (advice *Advice, err error) {
	ctx, detach := setup.Attach(ctx)
	defer detach()
	var ending session.Ending
	defer func() { setup.Panel.Finish(ending, err) }()
	if err := CheckAmplitudes(rig); err != nil {
		return nil, exit.Usage(err)
	}
	limit := usualPatience
	if patience != 0 {
		if patience < leastSamples*rig.Period || patience/rig.Period > mostPatience {
			return nil, exit.Usagef("--step-limit %s must be between %d and %d periods", patience, leastSamples, mostPatience)
		}
		limit = samplesIn(patience, rig.Period)
	}
	unlock, err := launch.Lock(storage.Open(rig))
	if err != nil {
		return nil, err
	}
	defer unlock()
	flight, err := TakeOff(ctx, rig, setup, pilot.New(rig, pilot.Options{Trips: true, Reluctant: true}))
	if err != nil {
		return nil, exit.UnlessStopped(ctx, err)
	}
	session := flight.Session
	defer session.Close()

	s := newStepper(flight, limit)
	session.Console.Printf("Step test: to the centre, then %s. Each lasts until the outputs rest, at most %s. Ctrl-C stops.",
		spell.Count(len(rig.Inputs), "step"), session.Clock.Takes(limit))
	session.CheckPeriod(0)
	ending, err = session.Drive(s)
	if !ending.Done() {
		session.Console.Printf("The step test is unfinished: %s.", ending)
		return nil, err
	}
	advice, adviceErr := advise(rig, s.steps, flight.Pilot.SurveyNow(), session.LinkTime())
	if advice != nil {
		advice.Ending = ending
		advice.Warn(flight.overruled("the figures come from a fitted model")...)
	}
	return advice, exit.Also(err, adviceErr)
}

// step is one input's step, and what followed.
type step struct {
	size   float64
	base   []float64 // the outputs before
	traces []trace
	// rested is false if the time ran out first.
	rested bool
	// impure is set if the traces are not those of a plain step from rest: if a limit
	// was in the way, or an output ramps.
	impure bool
}

// stepper is the policy of StepTest. The steps add up, which saves the way back,
// and alternate in sign, which keeps the plant near its centre.
type stepper struct {
	rig    *config.Rig
	flight *Flight
	level  []float64

	// input is the one being stepped, or −1 on the way to the centre.
	input int
	now   step
	steps []step
	// The present step is next judged at that many samples, and ends at limit.
	judgeAt, limit int
	// mustMove is false while the plant may be at rest already.
	mustMove bool
	// overruled counts the samples of the present step that the pilot has steered.
	overruled int
}

func newStepper(f *Flight, limit int) *stepper {
	rig, found := f.rig, f.Session.Asked()
	s := &stepper{rig: rig, flight: f, level: centers(rig), input: -1, limit: limit}
	s.now.traces = make([]trace, len(rig.Outputs))
	s.judgeAt = max(leastSamples, settling(rig, found))
	for i, in := range rig.Inputs {
		s.mustMove = s.mustMove || in.PID == nil && math.Abs(found[i]-in.Center) > in.Amplitude/2
	}
	s.mustMove = s.mustMove && rig.Collect.Settle == 0
	return s
}

func (s *stepper) Decide(c *guard.Cycle) ([]float64, error) {
	if !c.InCharge && len(s.now.traces[0]) > 0 {
		return nil, errors.New("the device took control during the step test; repeat it while the enable register stays set")
	}
	return s.flight.Steer(c, func() []float64 { return s.level })
}

func (s *stepper) Record(c *guard.Cycle) (done bool) {
	s.flight.Wrote(c)
	s.flight.Show(c, s.phase(), -1)
	if !c.InCharge || !s.extend(c) {
		return false
	}
	if s.flight.Pilot.Steered() {
		s.overruled, s.now.impure = s.overruled+1, true
	}
	n := len(s.now.traces[0])
	if n < s.judgeAt {
		return false
	}
	s.judgeAt = min(n+n/10, s.limit) // So the cost of judging stays in proportion.
	survey := s.flight.Pilot.Survey()
	switch {
	case n >= rampSamples && slices.ContainsFunc(s.now.traces, trace.ramps):
		s.now.rested, s.now.impure = true, true
	case survey.Answers() && s.overruled > overruledRises*survey.Rise:
		s.now.rested = true
	default:
		s.now.rested = s.rested()
	}
	return (s.now.rested || n >= s.limit) && s.next()
}

func (s *stepper) phase() string {
	if s.input < 0 {
		return "to the centre"
	}
	return "step of " + s.rig.Inputs[s.input].Name
}

// extend adds the cycle to the traces. It reports false until they can begin
// with a whole reading.
func (s *stepper) extend(c *guard.Cycle) bool {
	if s.now.base == nil {
		if slices.ContainsFunc(c.Outputs, math.IsNaN) {
			return false
		}
		s.now.base = slices.Clone(c.Outputs)
	}
	for i, y := range c.Outputs {
		t, last := s.now.traces[i], s.now.base[i]
		if len(t) > 0 {
			last = t[len(t)-1]
			t = append(t, slices.Repeat(trace{last}, c.Skipped)...)
		}
		if math.IsNaN(y) {
			y = last
		}
		s.now.traces[i] = append(t, y)
	}
	return true
}

// rested reports whether all outputs rest, after at least one has answered.
func (s *stepper) rested() bool {
	answered := !s.mustMove
	for i, t := range s.now.traces {
		moved, resting := t.state(s.now.base[i])
		if !resting {
			return false
		}
		answered = answered || moved
	}
	return answered
}

// next begins the next step, or reports that there is none.
func (s *stepper) next() (done bool) {
	if s.input >= 0 {
		s.steps = append(s.steps, s.now)
	}
	if s.input++; s.input == len(s.level) {
		return true
	}
	in := s.rig.Inputs[s.input]
	following := step{size: in.Amplitude * float64(1-2*(s.input%2)), traces: make([]trace, len(s.now.traces)), impure: s.now.impure}
	for _, t := range s.now.traces {
		following.base = append(following.base, t.tail())
	}
	s.now, s.judgeAt, s.mustMove, s.overruled = following, leastSamples, true, 0
	s.level[s.input] += following.size
	s.flight.Session.Console.Printf("Stepping %s from %g to %g.", in.Name, in.Center, s.level[s.input])
	return false
}
