package run

import (
	"cmp"
	"context"
	"errors"
	"math"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/job/build"
)

// A model is trusted beyond the range of an output in the data by this share of that range.
const (
	linearSlack = 0.5
	curvedSlack = 0.05
)

var errUnstable = errors.New("the loop would be unstable on its model; try a smaller change, or a larger move_weight")

// design is all that a controller is made from. Once tuned, it is never changed.
type design struct {
	// rig is the rig file with the operator's changes.
	rig      *config.Rig
	model    *control.Model
	settings control.Settings
	margins  *control.Margins // nil if the model gives none
	// coverage has an element for each output.
	coverage []*panel.Coverage
	// firstBound is the bound on the sensitivity peak with which the run began.
	firstBound float64
	// edition counts the designs of a run.
	edition int
}

// tune chooses what the settings leave open, and works out the margins. That can take seconds.
func (d *design) tune(ctx context.Context) (err error) {
	if d.settings, err = d.model.Tune(ctx, d.settings); err == nil {
		d.margins, _ = d.model.Margins(d.settings) // A loop can run without them, and New tells of bad settings.
	}
	return err
}

// changed returns the design for the rig as the operator has changed it. The kind
// of controller stays, unless one without a max_sensitivity is given one.
func (d *design) changed(live *config.Rig) design {
	next, asked := *d, build.Settings(live, d.model)
	s := &next.settings
	next.rig, s.Inputs, s.Outputs = live, asked.Inputs, asked.Outputs
	if peak := cmp.Or(live.Control.MaxSensitivity, d.firstBound); peak != bound(*s) {
		s.Robust = &control.Robust{MaxSensitivity: peak}
		if !live.Control.AutoHorizon {
			s.Robust.Horizon = live.Control.Horizon
		}
	}
	// Move weights that nothing tunes stay. Their defaults follow the outputs' weights, and would undo a change of those.
	for j, in := range s.Inputs {
		if in.ChooseMoveWeight && !num.Finite(bound(*s)) {
			s.Inputs[j].MoveWeight = d.settings.Inputs[j].MoveWeight
		}
	}
	return next
}

// bound returns the settings' bound on the sensitivity peak, or +Inf.
func bound(s control.Settings) float64 {
	if s.Robust == nil {
		return math.Inf(1)
	}
	return s.Robust.MaxSensitivity
}

func (d *design) unstable() bool { return d.margins != nil && !num.Finite(d.margins.Sensitivity) }

func (d *design) controller() (controller, error) {
	inner, err := control.New(d.model, d.settings)
	if err != nil {
		return nil, err
	}
	c := &deepc{inner: inner, tuning: d.tuning(), edition: d.edition}
	if m := d.margins; m != nil {
		c.margin = &panel.Margin{
			Sensitivity: nullable.Float(m.Sensitivity), Gain: nullable.Float(m.Gain), Delay: nullable.Float(m.Delay * d.rig.Period.Seconds()),
		}
	}
	return c, nil
}

func (d *design) tuning() *panel.Tuning {
	t := &panel.Tuning{MaxSensitivity: bound(d.settings)}
	for _, in := range d.settings.Inputs {
		t.Inputs = append(t.Inputs, panel.ChannelTuning{Min: in.Min, Max: in.Max, Weight: in.Weight, MoveWeight: in.MoveWeight})
	}
	for i, out := range d.settings.Outputs {
		t.Outputs = append(t.Outputs, panel.ChannelTuning{Min: out.Min, Max: out.Max, Weight: out.Weight, Coverage: d.coverage[i]})
	}
	return t
}

// coverage returns the range of each output in a model's data. One of version 1 does not
// tell it. A plant that was held in place for its experiment is meant to go further.
func coverage(rig *config.Rig, model *control.Model) []*panel.Coverage {
	ranges, data := make([]*panel.Coverage, model.Outputs), model.Smoothed
	if data == nil || data.Schedule == nil && build.Options(rig).Drifts {
		return ranges
	}
	slack := linearSlack
	if data.Schedule != nil {
		slack = curvedSlack
	}
	for i := range ranges {
		low, high := data.Low[data.Driving()+i], data.High[data.Driving()+i]
		ranges[i] = &panel.Coverage{Low: low, High: high, Slack: slack * (high - low)}
	}
	return ranges
}
