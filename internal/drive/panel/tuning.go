package panel

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/base/spell"
)

// leastSensitivity is the lowest max_sensitivity that a rig file may give.
const leastSensitivity = 1.05

// Tuning is what a controller works with, its defaults included.
type Tuning struct {
	Inputs, Outputs []ChannelTuning
	// MaxSensitivity is +Inf if the sensitivity peak is not bounded.
	MaxSensitivity float64
}

// ChannelTuning holds the limits and weights of one channel. An output has no MoveWeight.
type ChannelTuning struct {
	Min, Max, Weight, MoveWeight float64
	// Coverage is nil for an input, and if the model does not tell it.
	Coverage *Coverage
}

// Change gives new values to keys of the rig file, for the rest of a run. What is
// nil stays, and an infinite limit is none.
type Change struct {
	// Role and Channel say whose limits and weights are meant. Role is empty for nobody's.
	Role                         config.Role
	Channel                      int
	Min, Max, Weight, MoveWeight *float64
	MaxSensitivity               *float64
}

// Retuning is a controller that is ready to take over.
type Retuning struct {
	Tuning *Tuning
	Margin *Margin
	// TakeOver puts it in charge. It is for the loop.
	TakeOver func()
}

// Retune checks a change and builds its controller, while the loop goes on with
// the old one. If it returns an error, nothing has changed.
func (p *Panel) Retune(c Change) (next *Retuning, err error) {
	run := p.run.Load()
	switch {
	case p.mode == Experiment:
		return nil, errExperiment
	case run == nil:
		return nil, errors.New("the run has not begun; try again in a moment")
	}
	p.retuning.Lock()
	defer p.retuning.Unlock()
	rig, text, err := c.apply(p.live, p.rig) // Only the holder of retuning replaces live.
	if err != nil {
		return nil, err
	}
	if err := rescue.Call(func() (err error) { next, err = run.Prepare(rig); return err }); err != nil {
		return nil, fmt.Errorf("nothing was changed: %s", spell.FirstLine(err))
	}
	// The run has come to count on this controller, so a full queue is waited out.
	p.mu.Lock()
	defer p.mu.Unlock()
	select {
	case p.orders <- Order{Kind: OrderTuning, Retuning: next, Text: text}:
	case <-p.stopped.Done():
	}
	if p.stopped.Err() != nil {
		return nil, errEnded
	}
	p.live = rig
	return next, nil
}

// apply returns a copy of the live rig with the change, and the change in words.
func (c Change) apply(live, file *config.Rig) (*config.Rig, string, error) {
	rig := *live
	rig.Inputs, rig.Outputs = slices.Clone(live.Inputs), slices.Clone(live.Outputs)
	var name string
	var err error
	switch i := c.Channel; {
	case c.Role == config.RoleInput && i >= 0 && i < len(rig.Inputs):
		name, err = rig.Inputs[i].Name, c.applyToInput(&rig.Inputs[i], &file.Inputs[i])
	case c.Role == config.RoleOutput && i >= 0 && i < len(rig.Outputs):
		name, err = rig.Outputs[i].Name, c.applyToOutput(&rig.Outputs[i])
	case cmp.Or(c.Min, c.Max, c.Weight, c.MoveWeight) != nil:
		return nil, "", errors.New("limits and weights belong to a channel; name an input or an output")
	}
	if err != nil {
		return nil, "", fmt.Errorf("%s %q: %w", c.Role, name, err)
	}
	if peak := c.MaxSensitivity; peak != nil {
		if !(*peak >= leastSensitivity) {
			return nil, "", fmt.Errorf("max_sensitivity = %g must be at least %g; 1.4 is careful, and 2 is bold", *peak, leastSensitivity)
		}
		rig.Control.MaxSensitivity = *peak
	}
	text := c.describe(name)
	if text == "" {
		return nil, "", errors.New("nothing to change; give min, max, weight, move_weight or max_sensitivity")
	}
	return &rig, text, nil
}

func (c Change) applyToInput(in, file *config.Input) error {
	if err := cmp.Or(c.applyLimits(&in.Channel), checkWeight("weight", c.Weight), checkWeight("move_weight", c.MoveWeight)); err != nil {
		return err
	}
	if in.Min < file.Min || in.Max > file.Max {
		return fmt.Errorf("min..max (%g..%g) is wider than the rig file's %g..%g; a run can only narrow it", in.Min, in.Max, file.Min, file.Max)
	}
	in.Weight, in.MoveWeight = *cmp.Or(c.Weight, &in.Weight), cmp.Or(c.MoveWeight, in.MoveWeight)
	if file.Target != nil {
		in.Target = new(num.Clamp(*file.Target, in.Min, in.Max))
	}
	return nil
}

func (c Change) applyToOutput(out *config.Output) error {
	switch {
	case c.MoveWeight != nil:
		return errors.New("only an input has a move_weight")
	case c.Weight != nil && out.Setpoint == nil:
		return errors.New("it has no setpoint, so a weight would do nothing")
	}
	for _, limit := range []*float64{c.Min, c.Max} {
		if limit != nil && num.Finite(*limit) && Within(*limit, out.TripMin, out.TripMax) != nil {
			return fmt.Errorf("a limit of %g lies beyond the trip limits (%g..%g), so the rig would trip first", *limit, out.TripMin, out.TripMax)
		}
	}
	out.Weight = cmp.Or(c.Weight, out.Weight)
	return cmp.Or(c.applyLimits(&out.Channel), checkWeight("weight", c.Weight))
}

func (c Change) applyLimits(channel *config.Channel) error {
	channel.Min, channel.Max = *cmp.Or(c.Min, &channel.Min), *cmp.Or(c.Max, &channel.Max)
	if !(channel.Min < channel.Max) {
		return fmt.Errorf("min (%g) must lie below max (%g)", channel.Min, channel.Max)
	}
	return nil
}

func checkWeight(key string, weight *float64) error {
	if weight != nil && !(*weight >= 0 && num.Finite(*weight)) {
		return fmt.Errorf("%s = %g must be a number that is not negative", key, *weight)
	}
	return nil
}

func (c Change) describe(channel string) string {
	var parts []string
	add := func(what string, value *float64) {
		switch {
		case value == nil:
		case math.IsInf(*value, 0):
			parts = append(parts, what+" lifted")
		default:
			parts = append(parts, fmt.Sprintf("%s set to %g", what, *value))
		}
	}
	add("min of "+channel, c.Min)
	add("max of "+channel, c.Max)
	add("weight of "+channel, c.Weight)
	add("move_weight of "+channel, c.MoveWeight)
	add("max_sensitivity", c.MaxSensitivity)
	return strings.Join(parts, ", ")
}
