package config

import (
	"errors"
	"fmt"
	"slices"
)

// readSetpoint reads the course under a key: a number, a list of steps, or a
// table with one of the keys steps, ramps, sine, file and address.
func (p *parser) readSetpoint(output *section, key string, unit uint8) *Setpoint {
	if !output.has(key) {
		return nil
	}
	switch output.values[key].(type) {
	case map[string]value:
	case []value:
		return &Setpoint{Steps: get(output, key, nil, nil, asSteps)}
	default:
		return &Setpoint{Steps: []Step{{Value: output.number(key, 0)}}}
	}

	s := output.section(key)
	kinds := slices.DeleteFunc([]string{"steps", "ramps", "sine", "file", "address"}, func(kind string) bool { return !s.has(kind) })
	if len(kinds) != 1 {
		output.fail(key, "%s takes exactly one of steps, ramps, sine, file and address", key)
	}
	sp := &Setpoint{Steps: get(s, "steps", nil, nil, asSteps), Ramps: get(s, "ramps", nil, nil, asSteps)}
	if s.has("sine") {
		sp.Sine = readSine(s.section("sine"))
	}
	if s.has("file") {
		sp.Profile = &Profile{File: s.path("file", ""), Column: readColumn(s, "")}
		if !s.has("column") {
			// The reader falls back on the only column of values, if there is just one.
			sp.Profile.Column.Header = output.text("name", "")
		}
	}
	if s.has("address") {
		sp.Register = new(p.readRegister(s, Register{UnitID: unit, Table: TableHolding, Type: Float32}, commanded))
		if backend := p.rig.Device.Backend; backend != Modbus && p.needs(NeedControl) {
			s.reject("address", "needs the modbus backend, not %q; give a number instead", backend)
		}
	}
	return sp
}

func readSine(s *section) *Sine {
	const example = `write sine = { mean = 0, amplitude = 5, period = "20s" }`
	s.require("amplitude", example)
	s.require("period", example)
	sine := &Sine{Mean: s.number("mean", 0), Amplitude: s.number("amplitude", 0), Period: s.duration("period", 1)}
	if sine.Period == 0 {
		s.reject("period", "must be above 0")
	}
	return sine
}

func asSteps(v value) ([]Step, error) {
	steps, err := listOf(asStep)(v)
	if err != nil {
		return nil, err
	}
	if len(steps) == 0 {
		return nil, errors.New("is empty")
	}
	for i := 1; i < len(steps); i++ {
		if steps[i].At <= steps[i-1].At {
			return nil, fmt.Errorf("has %v after %v; times count from the start of the run, and must rise", steps[i].At, steps[i-1].At)
		}
	}
	return steps, nil
}

func asStep(v value) (step Step, err error) {
	pair, _ := v.([]value)
	if len(pair) != 2 {
		return step, errors.New(`must be a time and a value with a decimal point, as in ["10m", 65.5]`)
	}
	if step.At, err = asDuration(pair[0]); err != nil {
		return step, fmt.Errorf("has a time that %w", err)
	}
	if step.Value, err = asNumber(pair[1]); err != nil {
		return step, fmt.Errorf("has a value that %w", err)
	}
	return step, nil
}
