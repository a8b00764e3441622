package build

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"
)

// DefaultSensitivity is the bound on the sensitivity peak when the rig file gives none.
const DefaultSensitivity = 1.8

// NoiseShare is the largest noise on an input, as a share of its amplitude.
const NoiseShare = 0.05

// changeShare is the largest noise on an input that is written on a change, as a share
// of its min_change. Noise alone then seldom causes a write.
const changeShare = 1.0 / 3

// Options returns the model that the rig file asks for.
func Options(rig *config.Rig) control.Options {
	o := control.Options{
		Past: rig.Control.Past, Horizon: rig.Control.Horizon,
		Settings: func(m *control.Model) control.Settings { return Settings(rig, m) },
		Drifts:   slices.ContainsFunc(rig.Inputs, func(in config.Input) bool { return in.PID != nil }),
		Inputs:   rig.InputNames(), Outputs: rig.OutputNames(),
		Disturbances: rig.DisturbanceNames(), Smoothing: control.RawFirst,
	}
	if needsSmoothed(rig) || !asksForCost(rig) {
		o.Smoothing = control.SmoothedFirst
	}
	if rig.Control.Regularizer == config.Ridge {
		o.Regularizer, o.LambdaY, o.LambdaG = control.Ridge, rig.Control.LambdaY, rig.Control.LambdaG
	}
	return o
}

// needsSmoothed reports whether the rig file has a key that only the controller on smoothed matrices knows.
func needsSmoothed(rig *config.Rig) bool {
	bound := rig.Control.MaxSensitivity
	return bound > 0 && num.Finite(bound) || len(rig.Disturbances) > 0 ||
		slices.ContainsFunc(rig.Inputs, func(in config.Input) bool { return in.Target != nil }) ||
		slices.ContainsFunc(rig.Outputs, func(out config.Output) bool { return out.Band > 0 || out.Priority > 0 })
}

// asksForCost reports whether the rig file asks for the optimum of a cost, or for
// a variant of the paper's controller, whatever the margin.
func asksForCost(rig *config.Rig) bool {
	return math.IsInf(rig.Control.MaxSensitivity, 1) || len(paperKeys(rig.Control)) > 0 ||
		!slices.ContainsFunc(rig.Inputs, func(in config.Input) bool { return in.MoveWeight == nil })
}

// paperKeys lists the keys that choose a variant of the paper's controller.
func paperKeys(c config.Control) (keys []string) {
	for _, key := range []struct {
		name  string
		given bool
	}{
		{"regularizer", c.Regularizer == config.Ridge},
		{"filter", c.Filter != config.FilterFitted},
		{"offset_free", !c.OffsetFree},
		{"apply", c.Apply > 1},
	} {
		if key.given {
			keys = append(keys, key.name)
		}
	}
	return keys
}

// Settings returns the controller that the rig file asks for. That is the one that
// is tuned for its margin, unless the file asks for a cost or the model is of version 1.
//
// An output without a setpoint has no weight, unless none has one yet. The
// default move weights follow the outputs' weights, so that giving those in any
// units leaves the loop as fast as it was.
func Settings(rig *config.Rig, m *control.Model) control.Settings {
	s := m.Settings()
	anySetpoint := slices.ContainsFunc(rig.Outputs, func(out config.Output) bool { return out.Setpoint != nil })
	var factor float64 // the most that an output's weight exceeds its default by
	for i, out := range rig.Outputs {
		weight := s.Outputs[i].Weight
		switch {
		case out.Setpoint == nil && anySetpoint:
			weight = 0
		case out.Weight != nil:
			weight = *out.Weight
		}
		factor = max(factor, weight/s.Outputs[i].Weight)
		s.Outputs[i] = control.Output{Min: out.Min, Max: out.Max, Weight: weight, Band: out.Band, Priority: out.Priority}
	}
	for j, in := range rig.Inputs {
		s.Inputs[j] = input(in, factor*s.Inputs[j].MoveWeight)
	}

	c := rig.Control
	s.Apply, s.OffsetFree, s.MaxIterations = c.Apply, c.OffsetFree, c.MaxIterations
	switch c.Filter {
	case config.FilterManual:
		s.Filter, s.ProcessNoise, s.SensorNoise = control.FilterManual, c.ProcessNoise, c.SensorNoise
	case config.FilterOff:
		s.Filter = control.FilterOff
	case config.FilterFitted:
	}
	if needsSmoothed(rig) || !asksForCost(rig) && m.Smoothed != nil && factor > 0 {
		s.Robust = &control.Robust{MaxSensitivity: cmp.Or(c.MaxSensitivity, DefaultSensitivity)}
		if !c.AutoHorizon {
			s.Robust.Horizon = c.Horizon
		}
	}
	s.Watch = watch(c.Adapt, s.Robust != nil)
	return s
}

func input(in config.Input, defaultMoveWeight float64) control.Input {
	c := control.Input{Min: in.Min, Max: in.Max, MaxMove: in.MaxMove, Weight: in.Weight, MoveWeight: defaultMoveWeight}
	if c.ChooseMoveWeight = in.MoveWeight == nil; !c.ChooseMoveWeight {
		c.MoveWeight = *in.MoveWeight
	}
	if c.HasTarget = in.Target != nil; c.HasTarget {
		c.Target = *in.Target
	}
	if num.Finite(in.Amplitude) {
		c.MaxNoise = NoiseShare * in.Amplitude
	}
	if in.OnChange && in.MinChange > 0 && in.Relay == nil {
		c.MaxNoise = min(c.MaxNoise, changeShare*in.MinChange)
	}
	return c
}

// watch returns what is done about the loop's health. The paper's controller backs off only if it is asked to.
func watch(adapt config.Adapt, tuned bool) control.Watch {
	switch {
	case adapt == config.AdaptOff:
		return control.Unwatched
	case adapt == "" && !tuned:
		return control.Reported
	case adapt == config.AdaptLearn:
		return control.Learning
	}
	return control.Guarded
}

// Unheeded warns of what the rig file asks for and its controller on this model does not give.
func Unheeded(rig *config.Rig, m *control.Model) (warnings []warn.Warning) {
	robust := Settings(rig, m).Robust != nil
	if keys := paperKeys(rig.Control); robust && keys != nil {
		warnings = append(warnings, warn.Warning{
			Code: "unused-key", Cure: "remove them, or else max_sensitivity and all disturbances, targets, bands and priorities",
			Text: "the controller that is tuned for its margin does not use these keys of [control]: " + strings.Join(keys, ", "),
		})
	}
	if !robust && m.Rough {
		warnings = append(warnings, warn.Warning{
			Code: "rough-model", Cure: "run bridge build again",
			Text: "the model was built for max_sensitivity, so its past and filter were not chosen for the cost that the rig file now asks for",
		})
	}
	return warnings
}
