package config

// Safety holds the rules that span all channels.
type Safety struct {
	// MaxMissed is the number of cycles in a row without a good reading, or
	// without a good write, that trips the loop.
	MaxMissed int
	// Heartbeat, if set, takes a changing count after each healthy cycle.
	Heartbeat *Register
	// Enable, if set, is read every cycle. While it is zero the device is in
	// charge of the inputs.
	Enable *Register
	// HeartbeatDevice and EnableDevice are the Names of the devices that have them.
	HeartbeatDevice, EnableDevice string
}

func (p *parser) readSafety(s *section) {
	optional := func(key string, use access) (reg *Register, device string) {
		sub := s.section(key)
		p.locate(sub)
		reg = new(p.readRegister(sub, Register{UnitID: sub.on.unit, Table: TableHolding, Type: Uint16}, use))
		if !s.has(key) {
			return nil, ""
		}
		if sub.on.trait.Text() {
			s.warn(key, "unused-key", key+" has no effect on a device without registers", "remove it, or name a Modbus device in it")
		}
		return reg, sub.on.device.Name
	}
	safety := &p.rig.Safety
	safety.MaxMissed = s.integer("max_missed", 3, 1, 1_000_000)
	safety.Heartbeat, safety.HeartbeatDevice = optional("heartbeat", written)
	safety.Enable, safety.EnableDevice = optional("enable", commanded)
}
