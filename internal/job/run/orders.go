package run

import (
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
)

// takeOrders carries out what the operator has asked for since the last cycle.
func (r *regulator) takeOrders(c *guard.Cycle) {
	if r.panel == nil {
		return
	}
	for o := range r.panel.Orders {
		switch o.Kind {
		case panel.OrderSetpoint:
			r.setpoints.courses[o.Channel].held = o.Value
		case panel.OrderInput:
			r.manual[o.Channel] = o.Value
		case panel.OrderMode:
			r.switchMode(o.Manual, c.Asked)
		case panel.OrderTuning:
			o.Retuning.TakeOver()
		}
		c.Note("operator", "%s", o.Text)
	}
}

// switchMode leaves each input that goes to manual where it is.
func (r *regulator) switchMode(manual []bool, held []float64) {
	r.now.Manual = manual
	for i := range manual {
		if !manual[i] {
			r.manual[i] = math.NaN()
		} else if math.IsNaN(r.manual[i]) {
			r.manual[i] = held[i]
		}
	}
	r.mode = panel.Manual
	if slices.Contains(manual, false) {
		r.mode = panel.Automatic
	}
}

// prepare returns the function by which the panel has a controller built, beside the loop.
func (r *regulator) prepare(rebuild func(*config.Rig) (controller, error)) func(*config.Rig) (*panel.Retuning, error) {
	return func(live *config.Rig) (*panel.Retuning, error) {
		next, err := rebuild(live)
		if err != nil {
			return nil, err
		}
		return &panel.Retuning{Tuning: next.Tuning(), Margin: next.Margin(), TakeOver: func() { r.handOver(next) }}, nil
	}
}

// handOver puts another controller in charge. Its limits hold in manual too.
func (r *regulator) handOver(next controller) {
	if next.Edition() < r.controller.Edition() { // Its successor came in first.
		return
	}
	next.TakeOver(r.controller)
	r.controller, r.herald.margin = next, nil // The margin is announced anew.
	for i, in := range next.Tuning().Inputs {
		r.manual[i] = num.Clamp(r.manual[i], in.Min, in.Max)
	}
}
