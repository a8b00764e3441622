package serve

import (
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
)

// slot is one value in the register map.
type slot struct {
	register.Entry
	value float64 // of a setpoint, the enable or the heartbeat; the plant has the others
}

// cell is the place of one 16-bit register.
type cell struct {
	unit    uint8
	table   config.Table
	address int
}

// registers is the rig's register map. Like a strict device, it has nothing
// between the registers that the rig file names.
type registers struct {
	plant *plant
	cells map[cell]*slot
	units map[uint8]bool
}

func newRegisters(rig *config.Rig, p *plant) *registers {
	m := &registers{plant: p, cells: map[cell]*slot{}, units: map[uint8]bool{}}
	// Backwards, so that where two entries share a register the first has it.
	for _, e := range slices.Backward(register.Map(rig)) {
		s := &slot{Entry: e}
		switch e.Role {
		case register.Setpoint:
			s.value = p.reading.Outputs[e.Index] // until someone asks for another
		case register.Enable:
			s.value = 1
		}
		m.units[e.UnitID] = true
		for i := range e.Type.Words() {
			m.cells[cell{e.UnitID, e.Table, int(e.Address) + i}] = s
		}
	}
	return m
}

func (m *registers) get(s *slot, active faults) float64 {
	switch {
	case s.Role == register.Input:
		return m.plant.u[s.Index]
	case s.Role == register.Output:
		return m.plant.sensor(s.Index, active)
	case s.Role == register.Enable && active.has(disable):
		return 0
	}
	return s.value
}

func (m *registers) set(s *slot, v float64) {
	switch {
	case s.Role == register.Input:
		m.plant.set(s.Index, v)
	case s.Role == register.Heartbeat && v != s.value:
		m.plant.feed()
	}
	s.value = v
}

// answer appends to b the protocol data unit that answers pdu.
func (m *registers) answer(b []byte, unit uint8, pdu []byte, active faults) []byte {
	r, refusal := frame.ParseRequest(unit, pdu)
	only := active.find(writeFunction)
	switch {
	case !m.units[unit]:
		refusal = frame.GatewayTarget
	case refusal != 0:
	case active.has(exception):
		refusal = frame.Exception(active.find(exception).number)
	case r.Function.IsWrite() && active.has(refuseWrites):
		refusal = frame.DeviceFailure
	case r.Function.IsWrite() && only != nil && frame.Function(only.number) != r.Function:
		refusal = frame.IllegalFunction
	default:
		refusal = m.access(r, active)
	}
	if refusal != 0 {
		return r.AppendException(b, refusal)
	}
	return r.AppendReply(b)
}

// access reads into r.Words or writes them: all, or none.
func (m *registers) access(r frame.Request, active faults) frame.Exception {
	table := config.TableHolding
	if r.Function == frame.ReadInput {
		table = config.TableInput
	}
	type change struct {
		slot  *slot
		value float64
	}
	var changes []change
	for at := 0; at < len(r.Words); {
		address := int(r.Address) + at
		s := m.cells[cell{r.Unit, table, address}]
		if s == nil || r.Function.IsWrite() && s.Role == register.Output {
			return frame.IllegalAddress
		}
		var room [4]uint16
		words := room[:s.Type.Words()]
		register.Saturate(words, s.Register, m.get(s, active))
		part := words[address-int(s.Address):]
		if !r.Function.IsWrite() {
			at += copy(r.Words[at:], part)
			continue
		}
		at += copy(part, r.Words[at:])
		v := register.Decode(s.Register, words)
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return frame.IllegalValue
		}
		changes = append(changes, change{s, v})
	}
	for _, c := range changes {
		m.set(c.slot, c.value)
	}
	return 0
}
