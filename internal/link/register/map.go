package register

import (
	"encoding/json"
	"fmt"

	"deepcbridge/config"
)

// Role is what a register is for.
type Role string

// The roles.
const (
	Input     Role = "input"
	Output    Role = "output"
	Setpoint  Role = "setpoint"
	Enable    Role = "enable"
	Heartbeat Role = "heartbeat"
)

// Entry is one value in a rig's register map.
type Entry struct {
	config.Register
	Role Role
	// Name and Index are those of the input or output, if the role has one.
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
	if count == 1 {
		return fmt.Sprintf("%s register %d", table, address)
	}
	return fmt.Sprintf("%s registers %d..%d", table, address, int(address)+count-1)
}
