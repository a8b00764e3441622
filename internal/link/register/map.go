package register

import (
	"encoding/json"
	"fmt"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
)

// Role is what a register is for.
type Role string

// The roles.
const (
	Input       Role = "input"
	Output      Role = "output"
	Disturbance Role = "disturbance"
	Setpoint    Role = "setpoint"
	Enable      Role = "enable"
	Heartbeat   Role = "heartbeat"
	Command     Role = "command" // written by on_start or on_stop
)

// Entry is one value in a rig's register map.
type Entry struct {
	config.Register
	Role Role
	// Name and Index are those of the channel, if the role has one.
	Name  string
	Index int
}

// Map lists every register that the rig file names, the inputs first.
func Map(rig *config.Rig) []Entry {
	var entries []Entry
	for i, in := range rig.Inputs {
		entries = append(entries, Entry{in.Register, Input, in.Name, i})
	}
	for i, out := range rig.Outputs {
		entries = append(entries, Entry{out.Register, Output, out.Name, i})
	}
	for i, d := range rig.Disturbances {
		entries = append(entries, Entry{d.Register, Disturbance, d.Name, i})
	}
	for i, out := range rig.Outputs {
		if s := out.Setpoint; s != nil && s.Register != nil {
			entries = append(entries, Entry{*s.Register, Setpoint, out.Name, i})
		}
	}
	if r := rig.Safety.Enable; r != nil {
		entries = append(entries, Entry{Register: *r, Role: Enable})
	}
	if r := rig.Safety.Heartbeat; r != nil {
		entries = append(entries, Entry{Register: *r, Role: Heartbeat})
	}
	for _, c := range slices.Concat(rig.Device.OnStart, rig.Device.OnStop) {
		shared := func(e Entry) bool {
			return e.UnitID == c.Register.UnitID && e.Table == c.Register.Table && e.Address == c.Register.Address
		}
		if c.Line == "" && !slices.ContainsFunc(entries, shared) {
			entries = append(entries, Entry{Register: c.Register, Role: Command})
		}
	}
	return entries
}

// Label names the entry, as in `output "T1"`.
func (e Entry) Label() string {
	if e.Name == "" {
		return string(e.Role)
	}
	return fmt.Sprintf("%s %q", e.Role, e.Name)
}

// Place says where the entry is, as in "unit 1, input registers 0..1".
func (e Entry) Place() string {
	return fmt.Sprintf("unit %d, %s", e.UnitID, Span(e.Table, e.Address, e.Type.Words()))
}

// Format says how the entry is coded, as in "int16 ABCD × 0.1".
func (e Entry) Format() string {
	s := fmt.Sprintf("%s %s", e.Type, e.Order)
	if e.Type == config.Bit {
		s = string(e.Type)
	}
	if e.Scale != 1 {
		s += fmt.Sprintf(" × %g", e.Scale)
	}
	if e.Offset != 0 {
		s += fmt.Sprintf(" %+g", e.Offset)
	}
	return s
}

// MarshalJSON writes the entry with the keys of the rig file.
func (e Entry) MarshalJSON() ([]byte, error) {
	return json.Marshal(struct {
		Role    Role         `json:"role"`
		Name    string       `json:"name,omitempty"`
		UnitID  uint8        `json:"unit_id"`
		Table   config.Table `json:"table"`
		Address uint16       `json:"address"`
		Type    config.Type  `json:"type"`
		Order   config.Order `json:"order"`
		Scale   float64      `json:"scale"`
		Offset  float64      `json:"offset"`
	}{e.Role, e.Name, e.UnitID, e.Table, e.Address, e.Type, e.Order, e.Scale, e.Offset})
}

// Span names count registers from address, as in "holding registers 4..5".
func Span(table config.Table, address uint16, count int) string {
	noun := string(table) + " register"
	switch table {
	case config.TableCoil:
		noun = "coil"
	case config.TableDiscrete:
		noun = "discrete input"
	}
	if count == 1 {
		return fmt.Sprintf("%s %d", noun, address)
	}
	return fmt.Sprintf("%ss %d..%d", noun, address, int(address)+count-1)
}

// Reader returns the function that reads a table.
func Reader(table config.Table) frame.Function {
	switch table {
	case config.TableCoil:
		return frame.ReadCoils
	case config.TableDiscrete:
		return frame.ReadDiscrete
	case config.TableInput:
		return frame.ReadInput
	}
	return frame.ReadHolding
}

// TableOf returns the table that a function reads or writes.
func TableOf(f frame.Function) config.Table {
	switch {
	case f == frame.ReadDiscrete:
		return config.TableDiscrete
	case f == frame.ReadInput:
		return config.TableInput
	case f.OnBits():
		return config.TableCoil
	}
	return config.TableHolding
}
