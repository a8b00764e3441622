package config

import (
	"math"
	"slices"
)

// readOutput reads a sensor, and what the controller is to do with it.
func (p *parser) readOutput(s *section, c Channel, unit uint8) Output {
	out := p.readSensor(s, c, unit)
	out.Weight = s.weight("weight")
	out.Min, out.Max = s.bounds("min", "max", math.Inf(-1), math.Inf(1))
	out.Setpoint = p.readSetpoint(s, "setpoint", out.Register.UnitID)
	out.SetpointRate = s.positive("setpoint_rate", 0)
	out.Band = s.nonNegative("band", 0)
	out.Priority = s.integer("priority", 0, 1, maxChannels)
	if out.Setpoint == nil {
		s.warnUnused("a setpoint", "setpoint_rate", "band", "priority")
		return out
	}
	trips := func(step Step) bool { return step.Value < out.TripMin || step.Value > out.TripMax }
	if slices.ContainsFunc(slices.Concat(out.Setpoint.Steps, out.Setpoint.Ramps), trips) {
		s.warn("setpoint", "setpoint-trips", "has a setpoint beyond trip_min or trip_max, so reaching it trips the rig", "move the setpoint or the limit")
	}
	return out
}

func (p *parser) readDisturbance(s *section, c Channel, unit uint8) Output {
	d := p.readSensor(s, c, unit)
	d.Forecast = p.readSetpoint(s, "forecast", unit)
	if d.Forecast != nil && d.Forecast.Register != nil {
		s.fail("forecast", "a register holds no future values; give forecast as steps, ramps, a sine or a file")
	}
	return d
}

func readTarget(s *section, in *Input) *float64 {
	if !s.has("target") {
		return nil
	}
	target := s.number("target", 0)
	if target < in.Min || target > in.Max {
		s.reject("target", "lies outside min..max (%v..%v)", in.Min, in.Max)
	}
	return &target
}
