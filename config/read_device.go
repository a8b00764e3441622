package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"deepcbridge/internal/link/trait"
)

// station is a device while the file is read.
type station struct {
	table  *section
	device *Device
	trait  *trait.Backend
	// unit is the default unit id.
	unit uint8

	// The channels and registers met so far.
	inputs, measured []Channel
	claims           []claim
}

// readDevices reads [device], and the tables under [devices] in the order of the file.
func (p *parser) readDevices(root, first *section) {
	p.readDevice(first, &p.rig.Device)
	p.readPlant(first)

	further := root.section("devices")
	further.label = ""
	names := slices.Sorted(maps.Keys(further.values))
	slices.SortStableFunc(names, func(a, b string) int { return root.doc.line("devices."+a) - root.doc.line("devices."+b) })
	names = slices.DeleteFunc(names, func(name string) bool {
		_, isTable := further.values[name].(map[string]value)
		if further.has(name) && (!isTable || name == "") {
			further.fail(name, "devices: %q is not a device; write [device] for the first one, and [devices.NAME] for each further one", clip(name))
		}
		return further.failed[name]
	})
	if len(names) > maxDevices {
		root.fail("devices", "there are %d [devices], and the limit is %d", len(names), maxDevices)
		names = names[:maxDevices]
	}
	if len(names) > 0 {
		p.rig.Devices = make([]Device, len(names))
	}
	for i, name := range names {
		s := further.section(name)
		s.label, p.rig.Devices[i].Name = fmt.Sprintf("device %q", clip(name)), name
		s.require("backend", "say what kind of device it is")
		p.readDevice(s, &p.rig.Devices[i])
	}
}

func (p *parser) readDevice(s *section, d *Device) {
	d.Backend = choice(s, "backend", trait.Names[Backend]()...)
	s.on = &station{table: s, device: d, trait: trait.Of(d.Backend)}
	p.stations = append(p.stations, s.on)
	p.readURL(s)
	d.Timeout = s.duration("timeout", time.Second)
	if d.Timeout == 0 {
		s.reject("timeout", "must be above 0")
	}
	boot := s.on.trait.Boot
	if d.Link.overNetwork() {
		boot = 0
	}
	d.ConnectPause = s.duration("connect_pause", boot)
	d.RequestGap = s.duration("request_gap", 0)
	readWriteFunctions(s, d)
	d.MaxRegisters = s.integer("max_registers", 0, 1, 125)

	d.Baud = s.integer("baud", s.on.trait.Baud, 50, 20_000_000)
	if d.DataBits = s.integer("data_bits", 8, 7, 8); d.DataBits == 7 && d.Link == LinkRTU {
		s.reject("data_bits", "cannot carry Modbus RTU, whose bytes have 8; for Modbus ASCII, start the url with ascii://")
	}
	d.Parity = choice(s, "parity", ParityNone, ParityEven, ParityOdd)
	d.StopBits = s.integer("stop_bits", 1, 1, 2)
	s.on.unit = readUnit(s, 1)

	d.OnStart, d.OnStop = p.readCommands(s, "on_start"), p.readCommands(s, "on_stop")
	if d.RepeatStart = s.boolean("repeat_start", false); !s.has("on_start") {
		s.warnUnused("on_start", "repeat_start")
	}
}

// readWriteFunctions takes a function for registers, one for coils, or one of
// each. Coils follow the registers: one to a request unless 16 is asked for.
func readWriteFunctions(s *section, d *Device) {
	functions := get(s, "write_function", nil, nil, listOf(func(v value) (int, error) {
		if f, err := asInteger(v, 5, 16); err == nil && (f <= 6 || f >= 15) {
			return f, nil
		}
		return 0, errors.New("must be 6 or 16, or for coils 5 or 15")
	}))
	has := func(f int) bool { return slices.Contains(functions, f) }
	if has(6) && has(16) || has(5) && has(15) {
		s.reject("write_function", "names two functions for one table; keep one of 6 and 16, and one of 5 and 15")
	}
	d.WriteFunction, d.CoilFunction = 16, 5
	if has(6) {
		d.WriteFunction = 6
	}
	if has(15) || has(16) && !has(5) {
		d.CoilFunction = 15
	}
}

// readCommands reads lines of text, or tables of register keys and a value.
func (p *parser) readCommands(s *section, key string) (commands []Command) {
	if !s.has(key) {
		return nil
	}
	lines, err := listOf(asText)(s.values[key])
	switch speech := s.on.trait.Speech; {
	case err == nil && len(lines) == 0:
		return nil
	case speech == trait.Firmware:
		s.reject(key, "cannot be sent: the %s backend sends only the commands that its firmware knows", s.on.trait.Name)
		return nil
	case speech == trait.Lines && err != nil:
		s.reject(key, `must be lines of text, as in %s = ["OUTP OFF"]`, key)
		return nil
	case speech == trait.Registers && err == nil:
		s.reject(key, `must be registers and values, as in %s = [{ address = 8192, type = "uint16", value = 1 }]`, key)
		return nil
	case err == nil:
		for _, line := range lines {
			if strings.TrimSpace(line) == "" {
				s.reject(key, "has an empty line")
			}
			commands = append(commands, Command{Line: line})
		}
		return commands
	}
	for _, table := range s.sections(key, maxCommands) {
		table.require("address", "give the register's address as on the wire, from 0")
		table.require("value", "give the number to write")
		c := Command{Register: p.readRegister(table, Register{UnitID: s.on.unit, Table: TableHolding, Type: Uint16}, ordered)}
		c.Value = get(table, "value", 0, 0, func(v value) (float64, error) {
			if on, ok := v.(bool); ok {
				return map[bool]float64{true: 1}[on], nil
			}
			return asNumber(v)
		})
		if fits(table, "value", c.Register, c.Value) && !c.Register.holdsExactly(c.Value) {
			table.reject("value", "lies between two steps of the register; change the value, type or scale")
		}
		commands = append(commands, c)
	}
	return commands
}

// locate reads on which device a channel or a register is.
func (p *parser) locate(s *section) {
	first := p.stations[0]
	s.on = get(s, "device", first, first, func(v value) (*station, error) {
		name, err := asText(v)
		known := []string{}
		for _, st := range p.stations[1:] {
			if strings.EqualFold(st.device.Name, name) {
				return st, err
			}
			known = append(known, st.device.Name)
		}
		if len(known) == 0 {
			return nil, errors.New("is not known; describe that device under [devices.NAME], or leave the key out for [device]")
		}
		return nil, fmt.Errorf("is not one of %s; leave the key out for [device]", clip(strings.Join(known, ", ")))
	})
	// The emulator is the default backend, which must not stand in for a device unnoticed.
	if s.present() && len(p.stations) > 1 && !first.table.has("backend") && p.needs(NeedDevice) {
		s.require("device", "[device] names no backend, so say which of the [devices] has this")
	}
}

// finishDevices reads what depends on each device's channels. If [device] was
// left out, the first of the others takes its place.
func (p *parser) finishDevices() {
	for _, st := range p.stations {
		st.device.Protocol = readProtocol(st.table.section("protocol"))
		if kit := st.trait.Kit; kit != nil && (len(st.inputs) > len(kit.Inputs) || len(st.measured) > len(kit.Outputs)) {
			st.table.reject("backend", "has %d heaters and %d sensors, but the file lists %d inputs and %d outputs",
				len(kit.Inputs), len(kit.Outputs), len(st.inputs), len(st.measured))
		}
		if len(p.stations) > 1 && st.idle() && st.table.has("backend") {
			st.table.warn("backend", "idle-device", "has no channel, so it is not used", "remove it, or name it in a channel's device")
		}
	}
	if rig, first := p.rig, p.stations[0]; len(rig.Devices) > 0 && first.idle() && !first.table.has("backend") {
		emulation := rig.Device.Emulation
		rig.Device, rig.Devices = rig.Devices[0], rig.Devices[1:]
		rig.Device.Emulation = emulation
	}
}

// drivesEmulator reports whether the command needs the emulated plant to fit the channels.
func (p *parser) drivesEmulator() bool {
	return p.needs(NeedDevice) && !trait.Of(p.rig.Device.Backend).Physical()
}

func (st *station) idle() bool {
	return len(st.inputs)+len(st.measured)+len(st.claims)+len(st.device.OnStart)+len(st.device.OnStop) == 0
}
