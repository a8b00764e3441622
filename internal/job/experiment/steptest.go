package experiment

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/ui/console"
	"deepcbridge/storage"
)

const (
	// A step lasts until the outputs rest, by default at most usualPatience samples.
	usualPatience = 2000
	mostPatience  = 1_000_000
)

// StepTest brings the rig to its centre and steps one input after the other by
// its amplitude. Each step lasts until the outputs rest, or for patience (zero:
// the default). The advice is nil if the test did not get to its end.
func StepTest(ctx context.Context, rig *config.Rig, setup launch.Setup, patience time.Duration) (*Advice, error) {
	if err := checkAmplitudes(rig); err != nil {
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
	session, err := launch.Connect(ctx, rig, setup)
	if err != nil {
		return nil, exit.UnlessStopped(ctx, err)
	}
	defer session.Close()

	s := newStepper(rig, session, limit)
	session.Console.Printf("Step test: to the centre, then %s. Each lasts until the outputs rest, at most %s. Ctrl-C stops.",
		spell.Count(len(rig.Inputs), "step"), session.Clock.Takes(limit))
	session.CheckPeriod(0)
	ending, err := session.Drive(s)
	if !ending.Done() {
		session.Console.Printf("The step test is unfinished: %s.", ending)
		return nil, err
	}
	advice, adviceErr := advise(rig, s.steps, session.LinkTime())
	if advice != nil {
		advice.Ending = ending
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
}

// stepper is the policy of StepTest. The steps add up, which saves the way back,
// and alternate in sign, which keeps the plant near its centre.
type stepper struct {
	rig     *config.Rig
	session *launch.Session
	holder  *holder
	level   []float64

	// input is the one being stepped, or −1 on the way to the centre.
	input int
	now   step
	steps []step
	// The present step is next judged at that many samples, and ends at limit.
	judgeAt, limit int
	// mustMove is false while the plant may be at rest already.
	mustMove bool
}

func newStepper(rig *config.Rig, session *launch.Session, limit int) *stepper {
	s := &stepper{rig: rig, session: session, holder: newHolder(rig), input: -1, limit: limit}
	s.level = slices.Clone(s.holder.center)
	s.now.traces = make([]trace, len(rig.Outputs))
	s.judgeAt = max(leastSamples, s.holder.settling(session.Asked()))
	for i, in := range rig.Inputs {
		s.mustMove = s.mustMove || in.PID == nil && math.Abs(session.Asked()[i]-in.Center) > in.Amplitude/2
	}
	s.mustMove = s.mustMove && rig.Collect.Settle == 0
	return s
}

func (s *stepper) Decide(c *guard.Cycle) ([]float64, error) {
	if !c.InCharge && len(s.now.traces[0]) > 0 {
		return nil, errors.New("the device took control during the step test; repeat it while the enable register stays set")
	}
	return s.holder.inputs(c, s.level), nil
}

func (s *stepper) Record(c *guard.Cycle) (done bool) {
	if !c.InCharge || !s.extend(c) {
		return false
	}
	n := len(s.now.traces[0])
	s.session.Console.Progress(-1, func() string {
		phase := "to the centre"
		if s.input >= 0 {
			phase = "step of " + s.rig.Inputs[s.input].Name
		}
		return fmt.Sprintf("%s, %s: %s", phase, spell.Duration(time.Duration(n)*s.rig.Period), console.Readings(s.rig.Outputs, c.Outputs))
	})
	if n < s.judgeAt {
		return false
	}
	s.judgeAt = min(n+n/10, s.limit) // So the cost of judging stays in proportion.
	if s.now.rested = s.rested(); !s.now.rested && n < s.limit {
		return false
	}
	return s.next()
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
	following := step{size: in.Amplitude * float64(1-2*(s.input%2)), traces: make([]trace, len(s.now.traces))}
	for _, t := range s.now.traces {
		following.base = append(following.base, t.tail())
	}
	s.now, s.judgeAt, s.mustMove = following, leastSamples, true
	s.level[s.input] += following.size
	s.session.Console.Printf("Stepping %s from %g to %g.", in.Name, in.Center, s.level[s.input])
	return false
}
