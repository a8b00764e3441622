package config

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/link/trait"
)

// percent is the range of a relay that has no other: its share of time.
var percent = inputRange{min: 0, max: 100, center: 50, amplitude: 25}

func (p *parser) readInput(s *section, c Channel) Input {
	in := Input{Channel: c, Weight: s.nonNegative("weight", 0), MoveWeight: s.weight("move_weight")}
	in.Register = p.readRegister(s, Register{UnitID: s.on.unit, Table: TableHolding, Type: Float32}, written)
	in.Relay = readRelay(s, in.Register)
	natural, implied := p.naturalRange(s.on, in.Relay != nil)
	in.Min, in.Max = s.bounds("min", "max", natural.min, natural.max)
	kit := s.on.trait.Kit != nil
	if kit && (in.Min < natural.min || in.Max > natural.max) {
		s.fail("max", "min..max (%v..%v) reaches outside a heater's range of %v..%v", in.Min, in.Max, natural.min, natural.max)
	}
	readMoves(s, &in)

	if p.needs(NeedDevice) && s.on.trait.Physical() && !kit {
		s.require("safe", "a real device needs the value to write on every way out")
		if math.IsInf(in.Min, 0) && !s.has("min") || math.IsInf(in.Max, 0) && !s.has("max") {
			s.warn("name", "no-limits", "lacks min or max, so the controller may write any value to the device", "give both, with inf for no limit")
		}
	}
	in.Safe = s.number("safe", min(max(0, in.Min), in.Max))
	switch outside := in.Safe < in.Min || in.Safe > in.Max; {
	case in.Relay != nil:
		checkRelay(s, &in)
	case kit && (in.Safe < natural.min || in.Safe > natural.max):
		s.reject("safe", "lies outside a heater's range of %v..%v", natural.min, natural.max)
	case outside && in.Safe != 0: // Off is the usual reason for it, and any other value may be a slip.
		s.warn("safe", "safe-outside-limits", fmt.Sprintf("safe = %v lies outside min..max (%v..%v), and only the way out writes it", in.Safe, in.Min, in.Max),
			"make sure that the device takes it")
	}

	in.Target = readTarget(s, &in)
	p.readSwing(s, &in, natural, implied)
	if s.on.trait.Speech == trait.Registers && in.Register.Type != Bit {
		p.checkFit(s, &in)
	}
	return in
}

// naturalRange returns the range of an input that the file does not give, and
// whether anything implies one.
func (p *parser) naturalRange(on *station, relay bool) (natural inputRange, implied bool) {
	switch kit := on.trait.Kit; {
	case kit != nil:
		return plants[Plant(kit.Plant)].natural, true
	case !on.trait.Physical() && p.natural != nil && (!relay || num.Finite(p.natural.max)):
		return *p.natural, true
	case relay:
		return percent, true
	}
	return unbounded, false
}

// readMoves reads by how much, and when, an input is changed.
func readMoves(s *section, in *Input) {
	if in.MaxMove = s.limit("max_move", math.Inf(1)); in.MaxMove <= 0 {
		s.reject("max_move", "must be above 0; leave it out for no limit")
	}
	in.OnChange = choice(s, "write", "always", "on-change") == "on-change"
	switch in.MinChange = s.nonNegative("min_change", 0); {
	case in.MinChange > in.MaxMove && in.MaxMove > 0:
		s.reject("min_change", "is more than max_move (%v), so the input could never move", in.MaxMove)
	case in.MinChange > in.Max-in.Min:
		s.reject("min_change", "is more than all of min..max (%v..%v)", in.Min, in.Max)
	}
}

// readRelay returns nil for an input that takes every value within its limits.
func readRelay(s *section, reg Register) *Relay {
	r := &Relay{MinOn: s.duration("min_on", 0), MinOff: s.duration("min_off", 0), On: s.text("on", ""), Off: s.text("off", "")}
	implied := reg.Table == TableCoil || slices.ContainsFunc([]string{"min_on", "min_off", "on", "off"}, s.has)
	if !s.boolean("relay", implied) {
		if implied {
			s.reject("relay", `contradicts table = "coil", min_on, min_off, on or off, which describe one`)
		}
		return nil
	}
	switch {
	case !s.has("on") && !s.has("off"):
	case s.on.trait.Physical() && s.on.trait.Speech != trait.Lines:
		s.fail("on", "on and off are words for the serial backend; here, on is max and off is min")
	case r.On == "" || r.Off == "" || strings.EqualFold(r.On, r.Off):
		s.fail("on", `on and off must be two different words, as in on = "ON" and off = "OFF"`)
	}
	return r
}

// checkRelay holds a relay's values against its two states, and makes a coil stand for them.
func checkRelay(s *section, in *Input) {
	if math.IsInf(in.Min, 0) || math.IsInf(in.Max, 0) {
		s.fail("max", "a relay needs finite limits: min is its value when off, and max when on")
		return
	}
	between, outside := in.Min < in.Safe && in.Safe < in.Max, in.Safe < in.Min || in.Safe > in.Max
	if between || outside && (in.Register.Type == Bit || in.Relay.On != "") {
		s.reject("safe", "is no state of the relay, which must rest on the way out; give %v for off or %v for on", in.Min, in.Max)
	}
	if in.Register.Type != Bit {
		return
	}
	for _, key := range []string{"scale", "offset"} {
		if s.has(key) {
			s.reject(key, "has no meaning for a coil, which is min when off and max when on")
		}
	}
	in.Register.Scale, in.Register.Offset = in.Max-in.Min, in.Min
}

// readSwing reads center and amplitude. By default the experiment takes the
// plant's own working range, or else the middle half of min..max.
func (p *parser) readSwing(s *section, in *Input, natural inputRange, implied bool) {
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

	if !limited && !implied {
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
