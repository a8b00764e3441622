package config

import (
	"fmt"
	"math"
	"slices"

	"deepcbridge/internal/link/trait"
)

// access is what the commands do with a register.
type access int

const (
	written   access = iota // an input or the heartbeat
	measured                // an output
	commanded               // a setpoint or the enable register: someone else writes it
	ordered                 // by on_start or on_stop, which may share it with anything
)

// claim is a register in use.
type claim struct {
	register Register
	use      access
	label    string
}

func (r Register) end() int { return int(r.Address) + r.Type.Words() }

func (r Register) span() string {
	if r.Table.holdsBits() {
		return fmt.Sprintf("%s %d", r.Table, r.Address)
	}
	if r.Type.Words() == 1 {
		return fmt.Sprintf("%s register %d", r.Table, r.Address)
	}
	return fmt.Sprintf("%s registers %d..%d", r.Table, r.Address, r.end()-1)
}

// readRegister reads the register keys of a table, over the given defaults.
// Without an address, a channel takes the next free one, so that a rig written
// for the emulator can be served over Modbus as it is.
func (p *parser) readRegister(s *section, reg Register, use access) Register {
	reg.UnitID = readUnit(s, reg.UnitID)
	if s.has("table") {
		reg.Table = choice(s, "table", TableHolding, TableInput, TableCoil, TableDiscrete)
	}
	if reg.Table.holdsBits() {
		reg.Type = Bit
	}
	if s.has("type") {
		reg.Type = choice(s, "type", Int16, Uint16, Int32, Uint32, Float32, Float64, Bit)
	}
	if reg.Type != "" && reg.Table != "" && reg.Table.holdsBits() != (reg.Type == Bit) {
		s.reject("type", `does not suit table = %q: only "coil" and "discrete" hold bits, and they need no type`, reg.Table)
		reg.Type = ""
	}
	reg.Order = choice(s, "order", ABCD, CDAB, BADC, DCBA)
	reg.Scale, reg.Offset = s.number("scale", 1), s.number("offset", 0)
	if reg.Scale == 0 {
		s.reject("scale", "must not be 0: value = raw × scale + offset")
		reg.Scale = math.NaN()
	}
	free := 0
	for _, c := range s.on.claims {
		if c.register.UnitID == reg.UnitID && c.register.Table == reg.Table {
			free = max(free, c.register.end())
		}
	}
	reg.Address = uint16(s.integer("address", free, 0, math.MaxUint16))
	if !s.present() {
		return reg
	}

	if s.on.trait.Speech == trait.Registers {
		if p.needs(NeedDevice) {
			s.require("address", "give the register's address as on the wire, from 0")
		}
		checkRegister(s, reg, use)
	}
	if use != ordered && !slices.ContainsFunc([]string{"address", "table", "type", "unit_id"}, func(key string) bool { return s.failed[key] }) {
		s.on.claims = append(s.on.claims, claim{reg, use, s.label})
	}
	return reg
}

func readUnit(s *section, fallback uint8) uint8 {
	unit, link := s.integer("unit_id", int(fallback), 0, 255), s.on.device.Link
	switch {
	case !s.has("unit_id") || unit != 0:
	case link == LinkRTU || link == LinkRTUOverTCP || link == LinkASCII:
		s.reject("unit_id", "is the broadcast address of a serial bus, which no device answers; give the device's own")
	case link == LinkTCP && s.on.trait.Speech == trait.Registers:
		s.warn("unit_id", "broadcast-unit", "unit_id = 0 is the broadcast address, so a gateway may pass every write on to all units on its bus",
			"give the unit's own id, or 255 for a device that is reached directly")
	}
	return uint8(unit)
}

func checkRegister(s *section, reg Register, use access) {
	d, writes := s.on.device, use == written || use == ordered
	switch {
	case writes && reg.Table == TableInput:
		s.reject("table", `cannot be written: Modbus's input registers are read-only; use "holding"`)
		return
	case writes && reg.Table == TableDiscrete:
		s.reject("table", `cannot be written: Modbus's discrete inputs are read-only; use "coil"`)
		return
	case reg.Type == "" || reg.Table == "":
		return
	case writes && d.WriteFunction == 6 && reg.Type.Words() > 1:
		s.fail("type", "a %s fills %d registers, but write_function = 6 writes one at a time, so the device would see half a value; use 16, or a 16-bit type", reg.Type, reg.Type.Words())
	case d.MaxRegisters > 0 && reg.Type.Words() > d.MaxRegisters:
		s.fail("type", "a %s fills %d registers, more than max_registers = %d, and a value is never split; raise that, or check the type", reg.Type, reg.Type.Words(), d.MaxRegisters)
	}
	if !s.has("address") {
		return
	}
	if reg.end() > 1<<16 {
		s.reject("address", "leaves no room for the %d registers of a %s", reg.Type.Words(), reg.Type)
	}
	for _, c := range s.on.claims {
		if c.register.UnitID != reg.UnitID || c.register.Table != reg.Table || c.register.end() <= int(reg.Address) || reg.end() <= int(c.register.Address) {
			continue
		}
		// Reading one number twice is harmless, and so is measuring an input.
		whole := c.register.Address == reg.Address && c.register.end() == reg.end()
		if whole && use != written && (c.use != written || use == measured) {
			continue
		}
		s.reject("address", "puts a %s in %s, and overlaps %s in %s", reg.Type, reg.span(), c.label, c.register.span())
	}
}

// rawRange returns the least and the greatest number of a type.
func (t Type) rawRange() (lo, hi float64) {
	switch t {
	case Bit:
		return 0, 1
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

// slack is the share of a count by which the division by the scale may be off.
const slack = 1e-6

func (r Register) raw(v float64) float64 { return (v - r.Offset) / r.Scale }

// holdsExactly reports whether v lies on a step of the register. A float holds all that matters.
func (r Register) holdsExactly(v float64) bool {
	between := math.Abs(r.raw(v)-math.Round(r.raw(v))) > slack
	return !between || r.Type == Float32 || r.Type == Float64 || r.Type == ""
}

// fits refuses the key if the register cannot hold v, which comes from it.
func fits(s *section, key string, reg Register, v float64) bool {
	lo, hi := reg.Type.rawRange()
	if s.has(key) && !math.IsInf(v, 0) && (reg.raw(v) < lo-slack || reg.raw(v) > hi+slack) {
		a, b := lo*reg.Scale+reg.Offset, hi*reg.Scale+reg.Offset
		s.reject(key, "does not fit the register: with scale %v and offset %v, %s holds %.7g..%.7g; change the value, type or scale",
			reg.Scale, reg.Offset, reg.Type, min(a, b), max(a, b))
		return false
	}
	return true
}

// checkFit makes sure that the register can hold what will be written to it.
func (p *parser) checkFit(s *section, in *Input) {
	reg, raw := in.Register, in.Register.raw
	if minFits, maxFits := fits(s, "min", reg, in.Min), fits(s, "max", reg, in.Max); minFits && maxFits {
		_ = fits(s, "safe", reg, in.Safe) && fits(s, "center", reg, in.Center) &&
			fits(s, "amplitude", reg, in.Center-in.Amplitude) && fits(s, "amplitude", reg, in.Center+in.Amplitude)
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
	case in.Relay != nil: // Its share of time has no steps.
	case in.MaxMove < step*(1-slack):
		s.reject("max_move", "is less than the register's step of %v, so the input could never move", step)
	case in.Amplitude <= step/2 && p.needs(NeedCollect):
		s.reject("amplitude", "is lost in the register's step of %v, so the input would never move", step)
	}
}
