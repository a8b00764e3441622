package run

import (
	"cmp"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/drive/panel"
)

// deepc is a control.Controller, as the loop sees it.
type deepc struct {
	inner   *control.Controller
	tuning  *panel.Tuning
	margin  *panel.Margin
	edition int
	plan    plan
	// health is the last verdict that plan.health has put in words.
	health control.Health
}

func (d *deepc) Reset(u []float64)       { d.inner.Reset(u) }
func (d *deepc) Skip()                   { d.inner.Skip() }
func (d *deepc) TakeOver(old controller) { d.inner.TakeOver(old.(*deepc).inner) }
func (d *deepc) Horizon() int            { return d.inner.Horizon() }
func (d *deepc) Lesson() *control.Lesson { return d.inner.Lesson() }
func (d *deepc) Edition() int            { return d.edition }
func (d *deepc) Tuning() *panel.Tuning   { return d.tuning }
func (d *deepc) Margin() *panel.Margin   { return d.margin }

func (d *deepc) Applied(held, asked []float64) {
	d.inner.Applied(held)
	d.inner.Asked(asked)
}

func (d *deepc) Step(s *situation) *plan {
	d.inner.Hold(s.hold)
	d.inner.Measured(s.disturbances)
	p := d.inner.Step(s.outputs, s.setpoints)
	d.plan = plan{
		inputs: p.Inputs, outputs: p.Outputs, spread: p.Spread, estimate: p.Estimate,
		status: p.Status, iterations: p.Iterations, binding: d.plan.binding[:0], health: d.describe(p.Health),
	}
	for _, limit := range p.Binding {
		role := config.RoleInput
		if limit.Output {
			role = config.RoleOutput
		}
		d.plan.binding = append(d.plan.binding, panel.Limit{Role: role, Channel: limit.Channel, Key: panel.LimitKey(limit.Key)})
	}
	return &d.plan
}

var healthStates = map[control.Verdict]panel.HealthState{
	control.Healthy: panel.HealthOK, control.Loaded: panel.HealthLoad, control.Changed: panel.HealthChanged,
	control.OutOfReach: panel.HealthLoad, control.Unresponsive: panel.HealthChanged,
	control.Oscillating: panel.HealthOscillating, control.BackedOff: panel.HealthBackedOff,
}

// describe puts a verdict in words. That allocates, so it is done only when the verdict is new.
func (d *deepc) describe(h control.Health) panel.Health {
	if h.Verdict == control.Unjudged || h.Verdict == d.health.Verdict && h.BackOff == d.health.BackOff && cmp.Compare(h.Gain, d.health.Gain) == 0 {
		return d.plan.health
	}
	d.health = h
	return panel.Health{State: healthStates[h.Verdict], Text: h.String()}
}
