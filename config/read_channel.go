package config

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"deepcbridge/internal/link/trait"
)

func (p *parser) readChannels(root *section) {
	rig := p.rig
	inputs, outputs := root.sections("input", maxChannels), root.sections("output", maxChannels)
	if kit := p.stations[0].trait.Kit; kit != nil {
		if !root.has("input") {
			inputs = root.doc.stockChannels("input", kit.InputUnit, kit.Inputs...)
		}
		if !root.has("output") {
			outputs = root.doc.stockChannels("output", kit.OutputUnit, kit.Outputs...)
		}
	}
	if len(inputs) == 0 {
		root.fail("input", "there is no [[input]]; add one, with a name, for each value that the controller writes")
	}
	if len(outputs) == 0 {
		root.fail("output", "there is no [[output]]; add one, with a name, for each value that is measured")
	}

	names := map[string]bool{}
	for _, s := range inputs {
		rig.Inputs = append(rig.Inputs, p.readInput(s, p.readChannel(s, RoleInput, names)))
	}
	for _, s := range outputs {
		c := p.readChannel(s, RoleOutput, names)
		rig.Outputs = append(rig.Outputs, p.readOutput(s, c, s.on.unit))
	}
	for _, s := range root.sections("disturbance", maxChannels) {
		c := p.readChannel(s, RoleDisturbance, names)
		rig.Disturbances = append(rig.Disturbances, p.readDisturbance(s, c, s.on.unit))
	}
	for i, s := range inputs {
		rig.Inputs[i].PID = p.readPID(s.section("pid"), i)
	}
	tracked := slices.ContainsFunc(outputs, func(s *section) bool { return s.has("setpoint") })
	if p.needs(NeedControl) && len(outputs) > 0 && !tracked {
		outputs[0].require("setpoint", "the controller needs one on at least one output")
	}
}

// stockChannels stands in for the tables of a board whose channels are known.
func (d *document) stockChannels(kind, unit string, names ...string) (list []*section) {
	for _, name := range names {
		list = append(list, d.newSection(kind, kind, map[string]value{"name": name, "unit": unit}))
	}
	return list
}

// readChannel reads what names a channel and where it is, and adds its name to those taken.
func (p *parser) readChannel(s *section, role Role, taken map[string]bool) Channel {
	s.require("name", "every channel needs one")
	name := strings.TrimSpace(s.text("name", ""))
	folded := strings.ToLower(name)
	switch {
	case name == "":
		s.reject("name", "is empty")
	case utf8.RuneCountInString(name) > maxNameLength:
		s.reject("name", "is longer than %d characters", maxNameLength)
	case strings.ContainsFunc(name, unicode.IsControl):
		s.reject("name", "has a control character")
	case folded == "time":
		s.reject("name", "is the name of the time column; choose another")
	case taken[folded]:
		s.reject("name", "is taken by another channel; names must differ by more than letter case")
	default:
		s.label, s.channel = fmt.Sprintf("%s %q", role, name), name
	}
	taken[folded] = true
	p.locate(s)
	c := Channel{
		Role: role, Name: name, Unit: s.text("unit", ""), Column: readColumn(s, name),
		Device: s.on.device.Name, Query: s.text("read", ""), Label: strings.TrimSpace(s.text("label", "")),
	}
	if s.on.trait.Physical() && s.on.trait.Speech != trait.Lines {
		s.warnUnused(`backend = "serial"`, "read", "label")
	}
	if role == RoleInput {
		s.on.inputs = append(s.on.inputs, c)
	} else {
		s.on.measured = append(s.on.measured, c)
	}
	return c
}

func readColumn(s *section, header string) Column {
	fallback := Column{Header: header}
	return get(s, "column", fallback, fallback, func(v value) (Column, error) {
		if text, ok := v.(string); ok && strings.TrimSpace(text) != "" {
			return Column{Header: strings.TrimSpace(text)}, nil
		}
		n, err := asInteger(v, 1, math.MaxInt16)
		if err != nil {
			err = errors.New("must be a header in quotes, or a number from 1")
		}
		return Column{Number: n}, err
	})
}

// bounds reads a pair of limits. Both are NaN if they are the wrong way round.
func (s *section) bounds(lowKey, highKey string, low, high float64) (float64, float64) {
	low, high = s.limit(lowKey, low), s.limit(highKey, high)
	switch {
	case low >= high && s.has(lowKey):
		s.reject(lowKey, "must lie below %s (%v)", highKey, high)
	case low >= high:
		s.reject(highKey, "must lie above %s (%v)", lowKey, low)
	default:
		return low, high
	}
	return math.NaN(), math.NaN()
}

// readSensor reads what outputs and disturbances share: how they are read, and
// when a reading is wrong.
func (p *parser) readSensor(s *section, c Channel, unit uint8) Output {
	out := Output{Channel: c, Sentinels: s.numbers("sentinels"), FrozenAfter: s.duration("frozen_after", 0)}
	out.Min, out.Max = math.Inf(-1), math.Inf(1)
	tripMin := math.Inf(-1)
	if kit := s.on.trait.Kit; kit != nil && c.Role == RoleOutput {
		tripMin = kit.TripMin
	}
	out.TripMin, out.TripMax = s.bounds("trip_min", "trip_max", tripMin, math.Inf(1))
	if out.FrozenAfter > 0 && out.FrozenAfter < p.rig.Period {
		s.reject("frozen_after", "is shorter than the period (%v)", p.rig.Period)
	}
	out.Register = p.readRegister(s, Register{UnitID: unit, Table: TableInput, Type: Float32}, measured)
	return out
}
