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
}

func (p *parser) readSafety(s *section, unit uint8) {
	optional := func(key string, use access) *Register {
		sub := s.section(key)
		reg := p.readRegister(sub, Register{UnitID: unit, Table: TableHolding, Type: Uint16}, use)
		if !s.has(key) {
			return nil
		}
		return &reg
	}
	p.rig.Safety = Safety{
		MaxMissed: s.integer("max_missed", 3, 1, 1_000_000),
		Heartbeat: optional("heartbeat", written),
		Enable:    optional("enable", commanded),
	}
}
