package config

import (
	"fmt"
	"math"
	"slices"
)

// access is what the commands do with a register.
type access int

const (
	written   access = iota // an input or the heartbeat
	measured                // an output
	commanded               // a setpoint or the enable register: someone else writes it
)

// claim is a register in use.
type claim struct {
	Register
	use   access
	label string
}

func (r Register) end() int { return int(r.Address) + r.Type.Words() }

func (r Register) span() string {
	if r.Type.Words() == 1 {
		return fmt.Sprintf("%s register %d", r.Table, r.Address)
	}
	return fmt.Sprintf("%s registers %d..%d", r.Table, r.Address, r.end()-1)
}

// readRegister reads the register keys of a table, over the given defaults.
// Without an address, a channel takes the next free one, so that a rig written
// for the emulator can be served over Modbus as it is.
func (p *parser) readRegister(s *section, reg Register, use access) Register {
	reg.UnitID = p.readUnit(s, reg.UnitID)
	if s.has("table") {
		reg.Table = choice(s, "table", TableHolding, TableInput)
	}
	if s.has("type") {
		reg.Type = choice(s, "type", Int16, Uint16, Int32, Uint32, Float32, Float64)
	}
	reg.Order = choice(s, "order", ABCD, CDAB, BADC, DCBA)
	reg.Scale, reg.Offset = s.number("scale", 1), s.number("offset", 0)
	if reg.Scale == 0 {
		s.reject("scale", "must not be 0: value = raw × scale + offset")
		reg.Scale = math.NaN()
	}
	free := 0
	for _, c := range p.claims {
		if c.UnitID == reg.UnitID && c.Table == reg.Table {
			free = max(free, c.end())
		}
	}
	reg.Address = uint16(s.integer("address", free, 0, math.MaxUint16))
	if !s.present() {
		return reg
	}

	if p.rig.Device.Backend == Modbus {
		if p.needs(NeedDevice) {
			s.require("address", "give the register's address as on the wire, from 0")
		}
		p.checkRegister(s, reg, use)
	}
	if !slices.ContainsFunc([]string{"address", "table", "type", "unit_id"}, func(key string) bool { return s.failed[key] }) {
		p.claims = append(p.claims, claim{reg, use, s.label})
	}
	return reg
}

func (p *parser) readUnit(s *section, fallback uint8) uint8 {
	unit, link := s.integer("unit_id", int(fallback), 0, 255), p.rig.Device.Link
	if s.has("unit_id") && unit == 0 && (link == LinkRTU || link == LinkRTUOverTCP) {
		s.reject("unit_id", "is the broadcast address of a serial bus, which no device answers; give the device's own")
	}
	return uint8(unit)
}

func (p *parser) checkRegister(s *section, reg Register, use access) {
	if use == written && reg.Table == TableInput {
		s.reject("table", `cannot be written: Modbus's input registers are read-only; use "holding"`)
		return
	}
	if reg.Type == "" || reg.Table == "" {
		return
	}
	if use == written && p.rig.Device.WriteFunction == 6 && reg.Type.Words() > 1 {
		s.fail("type", "a %s fills %d registers, but write_function = 6 writes one at a time, so the device would see half a value; use 16, or a 16-bit type", reg.Type, reg.Type.Words())
	}
	if !s.has("address") {
		return
	}
	if reg.end() > 1<<16 {
		s.reject("address", "leaves no room for the %d registers of a %s", reg.Type.Words(), reg.Type)
	}
	for _, c := range p.claims {
		if c.UnitID != reg.UnitID || c.Table != reg.Table || c.end() <= int(reg.Address) || reg.end() <= int(c.Address) {
			continue
		}
		// Reading one number twice is harmless, and so is measuring an input.
		whole := c.Address == reg.Address && c.end() == reg.end()
		if whole && use != written && (c.use != written || use == measured) {
			continue
		}
		s.reject("address", "puts a %s in %s, and overlaps %s in %s", reg.Type, reg.span(), c.label, c.span())
	}
}

// rawRange returns the least and the greatest number of a type.
func (t Type) rawRange() (lo, hi float64) {
	switch t {
	case Int16:
		return math.MinInt16, math.MaxInt16
	case Uint16:
		return 0, math.MaxUint16
	case Int32:
		return math.MinInt32, math.MaxInt32
	case Uint32:
		return 0, math.MaxUint32
	case Float32:
		return -math.MaxFloat32, math.MaxFloat32
	}
	return math.Inf(-1), math.Inf(1)
}

// checkFit makes sure that the register can hold what will be written to it.
func (p *parser) checkFit(s *section, in *Input) {
	// The share of a count by which the division by the scale may be off.
	const slack = 1e-6
	reg := in.Register
	raw := func(v float64) float64 { return (v - reg.Offset) / reg.Scale }
	lo, hi := reg.Type.rawRange()
	a, b := lo*reg.Scale+reg.Offset, hi*reg.Scale+reg.Offset
	fits := func(key string, v float64) bool {
		if s.has(key) && !math.IsInf(v, 0) && (raw(v) < lo-slack || raw(v) > hi+slack) {
			s.reject(key, "does not fit the register: with scale %v and offset %v, %s holds %.7g..%.7g; change the value, type or scale",
				reg.Scale, reg.Offset, reg.Type, min(a, b), max(a, b))
			return false
		}
		return true
	}
	if minFits, maxFits := fits("min", in.Min), fits("max", in.Max); minFits && maxFits {
		_ = fits("safe", in.Safe) && fits("center", in.Center) &&
			fits("amplitude", in.Center-in.Amplitude) && fits("amplitude", in.Center+in.Amplitude)
	}
	if reg.Type == Float32 || reg.Type == Float64 || reg.Type == "" {
		return
	}

	step := math.Abs(reg.Scale)
	first := math.Ceil(min(raw(in.Min), raw(in.Max)) - slack)
	last := math.Floor(max(raw(in.Min), raw(in.Max)) + slack)
	switch {
	case last <= first:
		s.fail("scale", "the register moves in steps of %v, too coarse for min..max (%v..%v); check scale and type", step, in.Min, in.Max)
	case in.MaxMove < step*(1-slack):
		s.reject("max_move", "is less than the register's step of %v, so the input could never move", step)
	case in.Amplitude <= step/2 && p.needs(NeedCollect):
		s.reject("amplitude", "is lost in the register's step of %v, so the input would never move", step)
	}
}
