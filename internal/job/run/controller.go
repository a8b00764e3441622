package run

import (
	"errors"
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/job/build"
)

// assemble returns the parts that come from the model.
func assemble(rig *config.Rig, model *control.Model) (parts, error) {
	start := build.Settings(rig, model)
	rebuild := func(live *config.Rig) (controller, error) {
		if live.Control.MaxSensitivity != rig.Control.MaxSensitivity {
			return nil, errors.New("this controller is not tuned for a margin, so max_sensitivity cannot be changed; change a move_weight instead")
		}
		settings := build.Settings(live, model)
		for j, in := range live.Inputs {
			// A default move weight follows the outputs' weights, and so would undo a change of them.
			if in.MoveWeight == nil {
				settings.Inputs[j].MoveWeight = start.Inputs[j].MoveWeight
			}
		}
		return newDeePC(model, settings)
	}
	c, err := newDeePC(model, start)
	return parts{controller: c, rebuild: rebuild}, err
}

// deepc is a control.Controller, as the loop sees it.
type deepc struct {
	inner   *control.Controller
	horizon int
	tuning  panel.Tuning
	limits  []control.Input
	last    []float64 // the inputs that the plant has
	plan    plan
}

func newDeePC(model *control.Model, s control.Settings) (controller, error) {
	inner, err := control.New(model, s)
	if err != nil {
		return nil, err
	}
	d := &deepc{inner: inner, horizon: model.Horizon, limits: s.Inputs, last: num.Gaps(len(s.Inputs)), tuning: panel.Tuning{MaxSensitivity: math.Inf(1)}}
	for _, in := range s.Inputs {
		d.tuning.Inputs = append(d.tuning.Inputs, panel.ChannelTuning{Min: in.Min, Max: in.Max, Weight: in.Weight, MoveWeight: in.MoveWeight})
	}
	for _, out := range s.Outputs {
		d.tuning.Outputs = append(d.tuning.Outputs, panel.ChannelTuning{Min: out.Min, Max: out.Max, Weight: out.Weight})
	}
	return d, nil
}

func (d *deepc) Reset(u []float64)                  { d.inner.Reset(u); copy(d.last, u) }
func (d *deepc) Applied(u []float64)                { d.inner.Applied(u); copy(d.last, u) }
func (d *deepc) Skip()                              { d.inner.Skip() }
func (d *deepc) TakeOver(_ controller, u []float64) { d.Reset(u) }
func (d *deepc) Horizon() int                       { return d.horizon }
func (d *deepc) Tuning() *panel.Tuning              { return &d.tuning }
func (d *deepc) Margin() *panel.Margin              { return nil }

func (d *deepc) Step(s *situation) *plan {
	p := d.inner.Step(s.outputs, s.setpoints)
	d.plan = plan{inputs: p.Inputs, outputs: p.Outputs, estimate: p.Estimate, status: p.Status, iterations: p.Iterations, binding: d.plan.binding[:0]}
	if slices.ContainsFunc(s.hold, num.Finite) {
		d.plan.outputs = nil // They would follow from inputs that will not be applied.
	}
	d.findBinding(s.hold)
	return &d.plan
}

// findBinding reads off the plan the limits on which its first move lies, and the
// soft limits that its prediction reaches.
func (d *deepc) findBinding(hold []float64) {
	const tolerance = 1e-6 // of a limit's size, or of 1
	note := func(role config.Role, channel int, key panel.LimitKey, excess, limit float64) {
		if num.Finite(limit) && excess >= -tolerance*max(math.Abs(limit), 1) {
			d.plan.binding = append(d.plan.binding, panel.Limit{Role: role, Channel: channel, Key: key})
		}
	}
	for j, in := range d.limits {
		if u := d.plan.inputs[j]; math.IsNaN(hold[j]) {
			note(config.RoleInput, j, panel.LimitMin, in.Min-u, in.Min)
			note(config.RoleInput, j, panel.LimitMax, u-in.Max, in.Max)
			note(config.RoleInput, j, panel.LimitMaxMove, math.Abs(u-d.last[j])-in.MaxMove, in.MaxMove)
		}
	}
	for i, out := range d.tuning.Outputs {
		lowest, highest := math.Inf(1), math.Inf(-1)
		for k := i; k < len(d.plan.outputs); k += len(d.tuning.Outputs) {
			lowest, highest = min(lowest, d.plan.outputs[k]), max(highest, d.plan.outputs[k])
		}
		note(config.RoleOutput, i, panel.LimitMin, out.Min-lowest, out.Min)
		note(config.RoleOutput, i, panel.LimitMax, highest-out.Max, out.Max)
	}
}
