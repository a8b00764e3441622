package run

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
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
	forecasts  *forecasts
	panel      *panel.Panel // or nil
	log        *recorder
	score      *score
	herald     *herald
	learner    *learner
	// The run ends after that many steps, or at that time; zero means never.
	steps    int
	duration time.Duration

	mode panel.Mode
	// manual holds the operator's value of each input, or NaN for one in automatic.
	manual []float64
	// failures counts the failed solves in a row.
	failures int
	// now describes the present cycle; logged is the index of the last one recorded.
	now    panel.Snapshot
	logged int64

	situation situation
	// wanted are the inputs for the guard, and shown the plan for the operator.
	wanted, shown []float64
}

// Decide runs the filter and the QP in every mode, so that a switch to
// automatic finds them up to date.
func (r *regulator) Decide(c *guard.Cycle) ([]float64, error) {
	if r.now.Mode == panel.Disabled { // The device may have moved the inputs up to its hand-back.
		overlay(r.manual, c.Asked, r.manual)
	}
	r.takeOrders(c)
	if next := r.learner.harvest(c); next != nil {
		r.handOver(next)
		r.score.Learned++
	}
	r.assess(c)
	if r.score.Steps == 0 || c.Skipped > maxSkips {
		r.controller.Reset(c.Held)
	} else {
		for range c.Skipped {
			r.controller.Skip()
		}
	}
	start := time.Now()
	plan := r.controller.Step(&r.situation)
	r.note(plan, time.Since(start))
	r.herald.announce(c, &r.now, r.setpoints)

	copy(r.wanted, r.usable(c, plan))
	overlay(r.wanted, r.manual, r.manual)
	switch {
	case !c.InCharge || r.mode == panel.Manual:
		r.failures = 0
	case r.failures >= r.rig.Safety.MaxMissed:
		return nil, fmt.Errorf("the solver failed in %s in a row (%v); check the weights and limits, and build the model again",
			spell.Count(r.failures, "cycle"), plan.status)
	}
	return r.wanted, nil
}

// overlay copies those values to dst for which mask is not NaN.
func overlay(dst, values, mask []float64) {
	for i, m := range mask {
		if !math.IsNaN(m) {
			dst[i] = values[i]
		}
	}
}

// modeOf says who decides the inputs in a cycle.
func (r *regulator) modeOf(c *guard.Cycle) panel.Mode {
	if !c.InCharge && r.mode != panel.Shadow {
		return panel.Disabled
	}
	return r.mode
}

// assess gathers what the controller is to be told of a cycle.
func (r *regulator) assess(c *guard.Cycle) {
	mode, horizon := r.modeOf(c), r.controller.Horizon()
	if mode == panel.Automatic && r.now.Mode != panel.Automatic {
		r.setpoints.restart()
	}
	r.setpoints.update(c)
	s := situation{outputs: c.Outputs, setpoints: r.setpoints.now, disturbances: r.forecasts.sample(c, horizon), hold: r.manual}
	if r.rig.Control.Preview || r.panel != nil {
		r.now.PlanSetpoints = r.setpoints.preview(horizon)
	}
	if r.rig.Control.Preview {
		s.setpoints = r.now.PlanSetpoints
	}
	if mode == panel.Disabled {
		s.hold = c.Held
	}
	r.situation, r.now.Forecast = s, s.disturbances[len(c.Disturbances):]
}

// note enters a plan, and the time that it took, in the snapshot.
func (r *regulator) note(p *plan, took time.Duration) {
	r.score.step.add(took)
	s := &r.now
	s.StepMicros, s.Iterations = micros(took), p.iterations
	s.Proposed, s.Estimates = p.inputs[:len(r.wanted)], p.estimate
	s.PlanInputs, s.PlanOutputs, s.PlanSpread = p.inputs, p.outputs, p.spread
	s.Binding, s.Health, s.Margin, s.Tuning = p.binding, p.health, r.controller.Margin(), r.controller.Tuning()
	if r.panel == nil {
		return
	}
	// The operator is shown what will be applied.
	r.shown = append(r.shown[:0], p.inputs...)
	for sample := range slices.Chunk(r.shown, len(r.wanted)) {
		overlay(sample, r.situation.hold, r.situation.hold)
	}
	s.PlanInputs, s.Upcoming = r.shown, s.Upcoming[:0]
	for i := range r.setpoints.courses {
		s.Upcoming = append(s.Upcoming, r.setpoints.courses[i].upcoming(r.setpoints.time))
	}
}

// usable returns the plan's first input, or the fallback for a failed solve.
func (r *regulator) usable(c *guard.Cycle, p *plan) []float64 {
	switch p.status {
	case qp.Optimal:
	case qp.IterationLimit:
		// The next solve goes on from here, so this can last without being a failure.
		r.score.FailedSolves++
		c.Note("solve", "out of iterations, using the last iterate")
	default:
		r.score.FailedSolves++
		r.failures++
		c.Note("solve", "%v, holding the inputs", p.status)
		return c.Asked
	}
	r.failures = 0
	return p.inputs[:len(c.Held)]
}

// Record tells the controller what the plant really got, and passes the cycle
// on to the log and the operator.
func (r *regulator) Record(c *guard.Cycle) (done bool) {
	r.controller.Applied(c.Held, c.Asked)
	r.learner.begin(r.controller)
	r.score.add(c, r.setpoints.now, r.modeOf(c), r.now.Tuning)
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
		readings := console.Readings(r.rig.Measured(), slices.Concat(c.Outputs, c.Disturbances))
		return fmt.Sprintf("%s %s%s: %s", spell.Duration(c.Time), r.now.Mode, r.herald.remarks(&r.now), readings)
	})
	return false
}

// describe completes the snapshot of a cycle.
func (r *regulator) describe(c *guard.Cycle) {
	s := &r.now
	s.Take(c)
	s.Time, s.Mode, s.Setpoints = c.Time.Seconds(), r.modeOf(c), r.setpoints.now
	s.Missed, s.Totals = r.session.Guard().Missed(), r.score.Totals
}

// finish tells the operator and the log how the run ended, and closes the log.
// A run that was cut short gets a row of its own, with the safe values.
func (r *regulator) finish(ending session.Ending, tripped bool) error {
	g, period := r.session.Guard(), r.rig.Period
	c := g.Cycle()
	news := panel.LastEvent(ending, tripped, r.mode != panel.Shadow)
	if !ending.Done() {
		if c.Index == r.logged { // It ended between two cycles.
			c.Begin(clock.Tick{Index: c.Index + 1, Time: c.Time + period})
		}
		r.score.CountFaults(c)
		r.session.Console.Milestones(c) // The session reports whole cycles only.
		r.describe(c)
	}
	end := r.now
	end.Mode, end.Safe, end.Event = panel.Stopped, ending.Safe, news
	end.Inputs, end.Proposed, end.Estimates = num.Gaps(len(g.Safe())), num.Gaps(len(g.Safe())), num.Gaps(len(c.Outputs))
	end.PlanInputs, end.PlanOutputs, end.PlanSpread, end.PlanSetpoints, end.Forecast = nil, nil, nil, nil, nil
	end.Upcoming, end.Binding, end.StepMicros, end.Iterations = nil, nil, math.NaN(), 0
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
	row.Event = panel.JoinEvents(r.now.Event, news)
	return r.log.close(&row, c.Tick)
}
