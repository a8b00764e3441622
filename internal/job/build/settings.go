package build

import (
	"slices"

	"deepcbridge/config"
	"deepcbridge/control"
)

// Options returns the model that the rig file asks for.
func Options(rig *config.Rig) control.Options {
	o := control.Options{
		Past: rig.Control.Past, Horizon: rig.Control.Horizon,
		Settings: func(m *control.Model) control.Settings { return Settings(rig, m) },
		Drifts:   slices.ContainsFunc(rig.Inputs, func(in config.Input) bool { return in.PID != nil }),
		Inputs:   rig.InputNames(), Outputs: rig.OutputNames(),
	}
	if rig.Control.Regularizer == config.Ridge {
		o.Regularizer, o.LambdaY, o.LambdaG = control.Ridge, rig.Control.LambdaY, rig.Control.LambdaG
	}
	return o
}

// Settings returns the controller that the rig file asks for.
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
		s.Outputs[i] = control.Output{Min: out.Min, Max: out.Max, Weight: weight}
	}
	for j, in := range rig.Inputs {
		moveWeight := factor * s.Inputs[j].MoveWeight
		if in.MoveWeight != nil {
			moveWeight = *in.MoveWeight
		}
		s.Inputs[j] = control.Input{Min: in.Min, Max: in.Max, MaxMove: in.MaxMove, Weight: in.Weight, MoveWeight: moveWeight}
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
	return s
}
