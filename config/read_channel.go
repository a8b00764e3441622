package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

func (p *parser) readChannels(root *section, unit uint8) {
	rig := p.rig
	inputs, outputs := root.sections("input", maxChannels), root.sections("output", maxChannels)
	if rig.Device.Backend == TCLab && !root.has("input") {
		inputs = root.doc.stockChannels("input", "%", "Q1", "Q2")
	}
	if rig.Device.Backend == TCLab && !root.has("output") {
		outputs = root.doc.stockChannels("output", "°C", "T1", "T2")
	}
	if len(inputs) == 0 {
		root.fail("input", "there is no [[input]]; add one, with a name, for each value that the controller writes")
	}
	if len(outputs) == 0 {
		root.fail("output", "there is no [[output]]; add one, with a name, for each value that is measured")
	}

	names := map[string]bool{}
	for _, s := range inputs {
		rig.Inputs = append(rig.Inputs, p.readInput(s, readChannel(s, RoleInput, names), unit))
	}
	for _, s := range outputs {
		rig.Outputs = append(rig.Outputs, p.readOutput(s, readChannel(s, RoleOutput, names), unit))
	}
	for _, s := range root.sections("disturbance", maxChannels) {
		rig.Disturbances = append(rig.Disturbances, p.readDisturbance(s, readChannel(s, RoleDisturbance, names), unit))
	}
	for i, s := range inputs {
		rig.Inputs[i].PID = p.readPID(s.section("pid"), i)
	}
	tracked := slices.ContainsFunc(outputs, func(s *section) bool { return s.has("setpoint") })
	if p.needs(NeedControl) && len(outputs) > 0 && !tracked {
		outputs[0].require("setpoint", "the controller needs one on at least one output")
	}
}

// stockChannels stands in for the tables of a board whose channels are known.
func (d *document) stockChannels(kind, unit string, names ...string) (list []*section) {
	for _, name := range names {
		list = append(list, d.newSection(kind, kind, map[string]value{"name": name, "unit": unit}))
	}
	return list
}

// readChannel reads what names a channel, and adds its name to those taken.
func readChannel(s *section, role Role, taken map[string]bool) Channel {
	s.require("name", "every channel needs one")
	name := strings.TrimSpace(s.text("name", ""))
	folded := strings.ToLower(name)
	switch {
	case name == "":
		s.reject("name", "is empty")
	case utf8.RuneCountInString(name) > maxNameLength:
		s.reject("name", "is longer than %d characters", maxNameLength)
	case strings.ContainsFunc(name, unicode.IsControl):
		s.reject("name", "has a control character")
	case folded == "time":
		s.reject("name", "is the name of the time column; choose another")
	case taken[folded]:
		s.reject("name", "is taken by another channel; names must differ by more than letter case")
	default:
		s.label, s.channel = fmt.Sprintf("%s %q", role, name), name
	}
	taken[folded] = true
	return Channel{Role: role, Name: name, Unit: s.text("unit", ""), Column: readColumn(s, name)}
}

func readColumn(s *section, header string) Column {
	fallback := Column{Header: header}
	return get(s, "column", fallback, fallback, func(v value) (Column, error) {
		if text, ok := v.(string); ok && strings.TrimSpace(text) != "" {
			return Column{Header: strings.TrimSpace(text)}, nil
		}
		n, err := asInteger(v, 1, math.MaxInt16)
		if err != nil {
			err = errors.New("must be a header in quotes, or a number from 1")
		}
		return Column{Number: n}, err
	})
}

// bounds reads a pair of limits. Both are NaN if they are the wrong way round.
func (s *section) bounds(lowKey, highKey string, low, high float64) (float64, float64) {
	low, high = s.limit(lowKey, low), s.limit(highKey, high)
	switch {
	case low >= high && s.has(lowKey):
		s.reject(lowKey, "must lie below %s (%v)", highKey, high)
	case low >= high:
		s.reject(highKey, "must lie above %s (%v)", lowKey, low)
	default:
		return low, high
	}
	return math.NaN(), math.NaN()
}

func (p *parser) readInput(s *section, c Channel, unit uint8) Input {
	natural := unbounded
	if p.natural != nil {
		natural = *p.natural
	}
	in := Input{Channel: c, Weight: s.nonNegative("weight", 0), MoveWeight: s.weight("move_weight")}
	in.Min, in.Max = s.bounds("min", "max", natural.min, natural.max)
	if p.rig.Device.Backend == TCLab && (in.Min < natural.min || in.Max > natural.max) {
		s.fail("max", "min..max (%v..%v) reaches outside a heater's range of 0..100", in.Min, in.Max)
	}
	if in.MaxMove = s.limit("max_move", math.Inf(1)); in.MaxMove <= 0 {
		s.reject("max_move", "must be above 0; leave it out for no limit")
	}

	if backend := p.rig.Device.Backend; p.needs(NeedDevice) && (backend == Modbus || backend == Serial) {
		s.require("safe", "a real device needs the value to write on every way out")
		if math.IsInf(in.Min, 0) && !s.has("min") || math.IsInf(in.Max, 0) && !s.has("max") {
			s.warn("name", "no-limits", "lacks min or max, so the controller may write any value to the device", "give both, with inf for no limit")
		}
	}
	in.Safe = s.number("safe", min(max(0, in.Min), in.Max))
	if in.Safe < in.Min || in.Safe > in.Max {
		s.reject("safe", "lies outside min..max (%v..%v)", in.Min, in.Max)
	}

	in.Target = readTarget(s, &in)
	p.readSwing(s, &in, natural)
	in.Register = p.readRegister(s, Register{UnitID: unit, Table: TableHolding, Type: Float32}, written)
	if p.rig.Device.Backend == Modbus {
		p.checkFit(s, &in)
	}
	return in
}

// readSwing reads center and amplitude. By default the experiment takes the
// plant's own working range, or else the middle half of min..max.
func (p *parser) readSwing(s *section, in *Input, natural inputRange) {
	limited := !math.IsInf(in.Min, 0) && !math.IsInf(in.Max, 0)
	center := min(max(natural.center, in.Min+natural.amplitude), in.Max-natural.amplitude)
	asPlant := in.Min == natural.min && in.Max == natural.max
	if limited && !asPlant {
		center = in.Min/2 + in.Max/2
	}
	in.Center = s.number("center", center)
	room := min(in.Center-in.Min, in.Max-in.Center)
	amplitude := min(natural.amplitude, room)
	if limited && !asPlant {
		amplitude = room / 2
	}
	in.Amplitude = s.nonNegative("amplitude", max(amplitude, 0))

	if !limited && p.natural == nil {
		// Nothing tells how far this input may safely go.
		if p.needs(NeedCollect) {
			s.require("center", "give it, or min and max")
			s.require("amplitude", "give it, or min and max")
		}
		if !s.has("amplitude") {
			in.Amplitude = 0
			return
		}
	}
	rounding := 1e-12 * (math.Abs(in.Center) + in.Amplitude)
	switch {
	case room < 0:
		s.reject("center", "lies outside min..max (%v..%v)", in.Min, in.Max)
	case in.Amplitude > room+rounding:
		s.reject("amplitude", "around center %v reaches outside min..max (%v..%v); the most that fits is %.6g", in.Center, in.Min, in.Max, room)
	case room == 0 && p.needs(NeedCollect):
		s.reject("center", "lies on a limit, which leaves the experiment no room")
	case in.Amplitude == 0 && p.needs(NeedCollect):
		s.reject("amplitude", "never moves the input, so nothing can be learned about it; give it an amplitude or remove it")
	}
}

// readPID reads the loop on an input. By default it watches the output in the
// same place of the list, and holds it at that output's first setpoint.
func (p *parser) readPID(s *section, input int) *PID {
	names := p.rig.OutputNames()
	pid := &PID{Kp: s.number("kp", 0), Ki: s.number("ki", 0), Kd: s.number("kd", 0)}
	pid.Output = get(s, "output", min(input, len(names)-1), -1, func(v value) (int, error) {
		if name, ok := v.(string); ok {
			if i := slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) }); i >= 0 {
				return i, nil
			}
		} else if n, err := asInteger(v, 1, len(names)); err == nil {
			return n - 1, nil
		}
		return 0, fmt.Errorf("is not one of the outputs: %s", strings.Join(names, ", "))
	})
	if pid.Output >= 0 {
		if sp := p.rig.Outputs[pid.Output].Setpoint; sp != nil && len(sp.Steps) > 0 {
			pid.Setpoint = sp.Steps[0].Value
		} else if sp != nil && sp.Sine != nil {
			pid.Setpoint = sp.Sine.Mean
		}
	}
	pid.Setpoint = s.number("setpoint", pid.Setpoint)
	if !s.present() {
		return nil
	}
	if pid.Kp == 0 && pid.Ki == 0 && pid.Kd == 0 {
		s.fail("kp", "all gains are 0; give kp, ki or kd")
	}
	return pid
}

// readSensor reads what outputs and disturbances share: how they are read, and
// when a reading is wrong.
func (p *parser) readSensor(s *section, c Channel, unit uint8) Output {
	out := Output{Channel: c, Sentinels: s.numbers("sentinels"), FrozenAfter: s.duration("frozen_after", 0)}
	out.Min, out.Max = math.Inf(-1), math.Inf(1)
	tripMin := math.Inf(-1)
	if p.rig.Device.Backend == TCLab {
		tripMin = -40 // A loose sensor reads −50 °C, against which the heater would stay on.
	}
	out.TripMin, out.TripMax = s.bounds("trip_min", "trip_max", tripMin, math.Inf(1))
	if out.FrozenAfter > 0 && out.FrozenAfter < p.rig.Period {
		s.reject("frozen_after", "is shorter than the period (%v)", p.rig.Period)
	}
	out.Register = p.readRegister(s, Register{UnitID: unit, Table: TableInput, Type: Float32}, measured)
	return out
}
