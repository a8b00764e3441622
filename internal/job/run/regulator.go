package run

import (
	"fmt"
	"math"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/job/launch"
	"deepcbridge/internal/ui/console"
	"deepcbridge/qp"
)

// controller is the part of a control.Controller that the loop needs.
type controller interface {
	Reset(u []float64)
	Step(y, r []float64) *control.Plan
	Applied(u []float64)
	Skip()
}

// maxSkips is the longest gap that the filter predicts across. After a longer
// one it starts afresh, since catching up would miss the next deadline too.
const maxSkips = 100

// regulator is the policy of `bridge run`: the controller, unless the operator
// or the device has taken over.
type regulator struct {
	rig        *config.Rig
	session    *launch.Session
	controller controller
	setpoints  *setpoints
	panel      *panel.Panel // or nil
	log        *recorder
	score      *score
	// The run ends after that many steps, or at that time; zero means never.
	steps    int
	duration time.Duration

	mode   panel.Mode
	manual []float64
	// failures counts the failed solves in a row.
	failures int
	// now describes the present cycle; logged is the index of the last one recorded.
	now    panel.Snapshot
	logged int64
}

// Decide runs the filter and the QP in every mode, so that a switch to
// automatic finds them up to date.
func (r *regulator) Decide(c *guard.Cycle) ([]float64, error) {
	if r.now.Mode == panel.Disabled { // The device may have moved the inputs up to its hand-back.
		copy(r.manual, c.Held)
	}
	r.takeOrders(c)
	aim := r.setpoints.update(c)
	if r.score.Steps == 0 || c.Skipped > maxSkips {
		r.controller.Reset(c.Held)
	} else {
		for range c.Skipped {
			r.controller.Skip()
		}
	}
	start := time.Now()
	plan := r.controller.Step(c.Outputs, aim)
	took := time.Since(start)
	r.score.step.add(took)
	r.now.StepMicros, r.now.Iterations = micros(took), plan.Iterations
	r.now.Proposed, r.now.Estimates, r.now.PlanInputs, r.now.PlanOutputs = plan.First(), plan.Estimate, plan.Inputs, plan.Outputs

	u := r.usable(c, plan)
	switch {
	case !c.InCharge:
		r.failures = 0
	case r.mode == panel.Manual:
		u, r.failures = r.manual, 0
	case r.failures >= r.rig.Safety.MaxMissed:
		return nil, fmt.Errorf("the solver failed in %s in a row (%v); check the weights and limits, and build the model again",
			spell.Count(r.failures, "cycle"), plan.Status)
	}
	return u, nil
}

// usable returns the plan's first input, or the fallback for a failed solve.
func (r *regulator) usable(c *guard.Cycle, plan *control.Plan) []float64 {
	switch plan.Status {
	case qp.Optimal:
	case qp.IterationLimit:
		// The next solve goes on from here, so this can last without being a failure.
		r.score.FailedSolves++
		c.Note("solve", "out of iterations, using the last iterate")
	default:
		r.score.FailedSolves++
		r.failures++
		c.Note("solve", "%v, holding the inputs", plan.Status)
		return c.Held
	}
	r.failures = 0
	return plan.First()
}

func (r *regulator) takeOrders(c *guard.Cycle) {
	if r.panel == nil {
		return
	}
	rig := r.rig
	for o := range r.panel.Orders {
		switch o.Kind {
		case panel.OrderSetpoint:
			r.setpoints.courses[o.Channel].held = o.Value
			c.Note("operator", "setpoint of %s set to %g", rig.Outputs[o.Channel].Name, o.Value)
		case panel.OrderInput:
			r.manual[o.Channel] = o.Value
			c.Note("operator", "%s set to %g", rig.Inputs[o.Channel].Name, o.Value)
		case panel.OrderMode:
			if o.Mode != r.mode {
				copy(r.manual, c.Held)
			}
			r.mode = o.Mode
			c.Note("operator", "mode set to %s", o.Mode)
		}
	}
}

// Record tells the controller what the plant really got, and passes the cycle
// on to the log and the operator.
func (r *regulator) Record(c *guard.Cycle) (done bool) {
	r.controller.Applied(c.Held)
	r.score.add(c, r.setpoints.now)
	r.describe(c)
	if r.panel != nil {
		r.panel.Publish(&r.now)
	}
	r.logged = c.Index

	share := -1.0
	if r.steps > 0 {
		share = float64(r.score.Steps) / float64(r.steps)
	}
	if r.duration > 0 {
		share = max(share, float64(c.Time+r.rig.Period)/float64(r.duration))
	}
	if share >= 1 {
		return true // finish logs this row, with how the run ended.
	}
	r.log.record(&r.now, c.Tick)
	r.session.Console.Progress(share, func() string {
		return fmt.Sprintf("%s %s: %s", spell.Duration(c.Time), r.now.Mode, console.Readings(r.rig.Outputs, c.Outputs))
	})
	return false
}

// describe completes the snapshot of a cycle.
func (r *regulator) describe(c *guard.Cycle) {
	s := &r.now
	s.Time, s.Mode, s.Event = c.Time.Seconds(), r.mode, ""
	if !c.InCharge && r.mode != panel.Shadow {
		s.Mode = panel.Disabled
	}
	s.Inputs, s.Outputs, s.Setpoints = c.Inputs, c.Outputs, r.setpoints.now
	s.LateMicros, s.LinkMicros = micros(c.Late), micros(c.Link)
	s.Fault, s.Missed, s.Totals = c.Fault, r.session.Guard().Missed(), r.score.Totals
	for _, e := range c.Events {
		s.Event = joinEvents(s.Event, e.String())
	}
}

// finish tells the operator and the log how the run ended, and closes the log.
// A run that was cut short gets a row of its own, with the safe values.
func (r *regulator) finish(ending session.Ending, tripped bool) error {
	g, period := r.session.Guard(), r.rig.Period
	c := g.Cycle()
	news := "stop: " + ending.String()
	if tripped {
		news = "trip: " + strings.TrimPrefix(ending.String(), "tripped: ")
	}
	if !ending.Safe && r.mode != panel.Shadow {
		news += ", SAFE VALUES NOT CONFIRMED"
	}

	if !ending.Done() {
		if c.Index == r.logged { // It ended between two cycles.
			c.Begin(clock.Tick{Index: c.Index + 1, Time: c.Time + period})
		}
		r.score.countFaults(c)
		r.describe(c)
	}
	end := r.now
	end.Mode, end.Safe, end.Event = panel.Stopped, ending.Safe, news
	end.Inputs, end.Proposed, end.Estimates = num.Gaps(len(g.Safe())), num.Gaps(len(g.Safe())), num.Gaps(len(c.Outputs))
	end.PlanInputs, end.PlanOutputs, end.StepMicros, end.Iterations = nil, nil, math.NaN(), 0
	if ending.Safe {
		end.Inputs = g.Safe()
	}
	if r.panel != nil {
		r.panel.End(&end)
	}

	row := end
	if ending.Done() {
		row = r.now
	}
	row.Event = joinEvents(r.now.Event, news)
	return r.log.close(&row, c.Tick)
}
