package serve

import (
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
)

// slot is one value in the register map.
type slot struct {
	entry register.Entry
	value float64 // of a setpoint, a command, the enable or the heartbeat; the plant has the others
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
	station *station
	cells   map[cell]*slot
	units   map[uint8]bool
}

func newRegisters(st *station) *registers {
	m := &registers{station: st, cells: map[cell]*slot{}, units: map[uint8]bool{}}
	// Backwards, so that where two entries share a register the first has it.
	for _, e := range slices.Backward(register.Map(st.rig)) {
		s := &slot{entry: e}
		switch e.Role {
		case register.Setpoint:
			s.value = st.plant.truth(st.sensors[e.Index]) // until someone asks for another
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
	switch st := m.station; {
	case s.entry.Role == register.Input:
		return st.input(s.entry.Index)
	case s.entry.Role == register.Output:
		return st.plant.sensor(st.sensors[s.entry.Index], active)
	case s.entry.Role == register.Disturbance:
		return st.plant.sensor(st.sensors[len(st.rig.Outputs)+s.entry.Index], active)
	case s.entry.Role == register.Enable && active.has(disable):
		return 0
	}
	return s.value
}

// set returns the value that was kept.
func (m *registers) set(s *slot, v float64, active faults) float64 {
	switch {
	case s.entry.Role == register.Input:
		v = m.station.set(s.entry.Index, v, active)
	case s.entry.Role == register.Heartbeat && v != s.value:
		m.station.plant.feed()
	}
	s.value = v
	return v
}

// answer appends to b the protocol data unit that answers pdu, or returns nil for silence.
func (m *registers) answer(b []byte, unit uint8, pdu []byte, active faults) []byte {
	r, refusal := frame.ParseRequest(unit, pdu)
	only, most := active.find(writeFunction), active.find(maxRegisters)
	first := m.cells[cell{unit, register.TableOf(r.Function), int(r.Address)}]
	writes, onInput := r.Function.IsWrite(), first != nil && first.entry.Role == register.Input
	switch {
	case !m.units[unit]:
		refusal = frame.GatewayTarget
	case refusal != 0:
	case !writes && onInput && active.has(writeOnly):
		return nil
	case active.has(exception):
		refusal = frame.Exception(active.find(exception).number)
	case writes && (active.has(refuseWrites) || onInput && m.station.refuses(active)):
		refusal = frame.DeviceFailure
	case writes && only != nil && frame.Function(only.number) != r.Function && frame.Function(only.number).OnBits() == r.Function.OnBits():
		refusal = frame.IllegalFunction
	case most != nil && len(r.Words) > int(most.number):
		refusal = frame.IllegalValue
	default:
		refusal = m.access(r, active)
	}
	if refusal != 0 {
		return r.AppendException(b, refusal)
	}
	if f := active.find(pad); f != nil && !writes && !r.Function.OnBits() {
		for i := int(f.number); i < len(r.Words); i++ {
			r.Words[i] = 0xFFFF
		}
	}
	return r.AppendReply(b)
}

// access reads into r.Words or writes them: all, or none.
func (m *registers) access(r frame.Request, active faults) frame.Exception {
	table := register.TableOf(r.Function)
	type change struct {
		slot  *slot
		value float64
	}
	var changes []change
	for at := 0; at < len(r.Words); {
		address := int(r.Address) + at
		s := m.cells[cell{r.Unit, table, address}]
		if s == nil || r.Function.IsWrite() && (s.entry.Role == register.Output || s.entry.Role == register.Disturbance) {
			return frame.IllegalAddress
		}
		var room [4]uint16
		words := room[:s.entry.Type.Words()]
		register.Saturate(words, s.entry.Register, m.get(s, active))
		part := words[address-int(s.entry.Address):]
		if !r.Function.IsWrite() {
			at += copy(r.Words[at:], part)
			continue
		}
		at += copy(part, r.Words[at:])
		v := register.Decode(s.entry.Register, words)
		if !num.Finite(v) {
			return frame.IllegalValue
		}
		changes = append(changes, change{s, v})
	}
	if r.Function.IsWrite() {
		m.station.command(func(c config.Command) bool { return orders(r, c) })
	}
	for _, c := range changes {
		// Function 6 is confirmed with the value that was kept.
		if kept := m.set(c.slot, c.value, active); kept != c.value && r.Function == frame.WriteSingle && c.slot.entry.Type.Words() == 1 {
			register.Saturate(r.Words, c.slot.entry.Register, kept)
		}
	}
	return 0
}

// orders reports whether a write is that command.
func orders(r frame.Request, c config.Command) bool {
	words := make([]uint16, c.Register.Type.Words())
	register.Saturate(words, c.Register, c.Value)
	return c.Line == "" && r.Unit == c.Register.UnitID && register.TableOf(r.Function) == c.Register.Table &&
		r.Address == c.Register.Address && slices.Equal(r.Words, words)
}
