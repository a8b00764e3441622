package config

import (
	"math"
	"slices"

	"deepcbridge/internal/base/spell"
)

// inputRange is where an input may go, and where its experiment swings.
type inputRange struct {
	min, max, center, amplitude float64
}

// plantFacts is what the rig file must know of an emulated plant. One that is
// made of transfer functions has no states that the file could speak of.
type plantFacts struct {
	inputs, outputs, states int
	natural                 inputRange
}

var unbounded = inputRange{math.Inf(-1), math.Inf(1), 0, 1}

var plants = map[Plant]plantFacts{
	PlantPaper:    {1, 1, 2, unbounded},
	PlantTCLab:    {2, 2, 4, inputRange{0, 100, 50, 30}},
	PlantTanks:    {2, 2, 4, inputRange{0, 10, 3, 0.7}},
	PlantTanksNMP: {2, 2, 4, inputRange{0, 10, 3.15, 0.7}},
	PlantMotor:    {1, 1, 2, inputRange{0, 12, 6, 3}},
	PlantServo:    {1, 1, 2, inputRange{-10, 10, 0, 2}},
	PlantBallBeam: {1, 1, 3, inputRange{-15, 15, 0, 2}},
	PlantDeadTime: {1, 1, 1, inputRange{0, 100, 50, 25}},
	PlantValve:    {1, 1, 3, inputRange{0, 100, 55, 35}},
	PlantCone:     {1, 1, 2, inputRange{5, 100, 50, 28}},
	PlantPH:       {1, 1, 3, inputRange{10, 22, 15.6, 3.5}},

	PlantWoodBerry:      {2, 2, 0, inputRange{-1, 1, 0, 0.1}},
	PlantIllConditioned: {2, 2, 0, inputRange{-2, 2, 0, 0.05}},
	PlantShell:          {3, 3, 0, inputRange{-0.5, 0.5, 0, 0.1}},
	PlantBath:           {1, 1, 0, inputRange{0, 100, 50, 15}},
}

// readPlant reads which plant is emulated. The inputs' defaults depend on it.
func (p *parser) readPlant(s *section) {
	e := &p.rig.Device.Emulation
	e.Plant = choice(s, "plant", PlantTCLab, PlantPaper, PlantTanks, PlantTanksNMP,
		PlantMotor, PlantServo, PlantBallBeam, PlantDeadTime, PlantStateSpace, PlantTransfer,
		PlantWoodBerry, PlantIllConditioned, PlantShell, PlantValve, PlantCone, PlantPH, PlantBath)
	model := readStateSpace(s.section("model"))
	switch {
	case s.has("plant"):
	case s.has("model"):
		e.Plant = PlantStateSpace
	case s.has("transfer"):
		e.Plant = PlantTransfer
	}
	if e.Plant == PlantStateSpace {
		s.require("model", "give the matrices a, b and c under [device.model]")
		e.Model = model
	}

	// A file that only names the columns of a log says nothing about a plant.
	emulated := s.has("plant") || s.has("model") || s.has("transfer") || p.needs(NeedDevice|NeedCollect)
	if !s.on.trait.Physical() && emulated {
		p.natural = new(e.facts().natural)
	}
}

// facts has sizes of zero for a plant that the file got wrong.
func (e *Emulation) facts() plantFacts {
	if facts, ok := plants[e.Plant]; ok {
		return facts
	}
	if e.Model == nil {
		return plantFacts{natural: unbounded}
	}
	return plantFacts{len(e.Model.B[0]), len(e.Model.C), len(e.Model.A), unbounded}
}

// readEmulation reads the keys of the emulator that depend on the channels.
func (p *parser) readEmulation(s *section) {
	d, inputs, outputs := &p.rig.Device, len(p.rig.Inputs), len(p.rig.Outputs)
	e := &d.Emulation
	facts := e.facts()
	tooSmall := facts.inputs > 0 && (inputs > facts.inputs || outputs > facts.outputs)
	if tooSmall && p.drivesEmulator() {
		s.fail("plant", "plant %q has %s and %s, but the file lists %d and %d; remove channels or choose another plant",
			e.Plant, spell.Count(facts.inputs, "input"), spell.Count(facts.outputs, "output"), inputs, outputs)
	}

	e.Seed = s.seed("seed")
	e.Speed = s.nonNegative("speed", 0)
	e.ProcessNoise = s.variances("process_noise", facts.states, "state")
	e.SensorNoise = s.variances("sensor_noise", outputs, "output")
	e.Load = s.each("load", inputs, "input")
	e.LoadAt = s.duration("load_at", 0)
	if _, named := plants[e.Plant]; e.ProcessNoise != nil && (named && facts.states == 0 || e.Plant == PlantTransfer) {
		s.reject("process_noise", "needs states, and plant %q is made of transfer functions; use sensor_noise, load or a disturbance", e.Plant)
	}
	e.Gain = readGain(s)
	e.DeadZone = readSizes(s, "dead_zone", inputs, "input")
	e.Resolution = readSizes(s, "resolution", outputs, "output")
	p.readTransfers(s)
	p.readEmulatedDisturbances(s)
}

// readGain reads one factor, or the corners of its course.
func readGain(s *section) []Step {
	if !s.has("gain") {
		return nil
	}
	if _, isList := s.values["gain"].([]value); isList {
		return get(s, "gain", nil, nil, asSteps)
	}
	return []Step{{Value: s.number("gain", 1)}}
}

// readSizes returns nil, or a number that is not negative for each of n things.
func readSizes(s *section, key string, n int, thing string) []float64 {
	sizes := s.each(key, n, thing)
	if len(sizes) > 0 && slices.Min(sizes) < 0 {
		s.reject(key, "must not be negative")
	}
	return sizes
}

// readStateSpace returns nil if the table is absent or wrong.
func readStateSpace(s *section) *StateSpace {
	matrix := func(key string) [][]float64 {
		if s.present() && key != "e" {
			s.require(key, "the plant is x⁺ = a·x + b·u, y = c·x")
		}
		rows := get(s, key, nil, nil, listOf(listOf(asNumber)))
		for _, row := range rows {
			if len(row) == 0 || len(row) != len(rows[0]) {
				s.reject(key, "must have rows of one length")
				return nil
			}
		}
		if rows != nil && (len(rows) == 0 || max(len(rows), len(rows[0])) > maxStates) {
			s.reject(key, "must have from 1 to %d rows and columns", maxStates)
			return nil
		}
		return rows
	}
	m := &StateSpace{A: matrix("a"), B: matrix("b"), C: matrix("c"), E: matrix("e"), Continuous: s.boolean("continuous", false)}
	n := len(m.A)
	if n > 1 && len(m.C) == n && len(m.C[0]) == 1 { // c = [1, 0] is one row.
		m.C = [][]float64{s.numbers("c")}
	}
	m.X0 = s.each("x0", n, "state")
	m.Offset = s.each("offset", len(m.C), "row of c")
	switch {
	case m.A == nil || m.B == nil || m.C == nil:
	case len(m.A[0]) != n:
		s.fail("a", "a is %d×%d, and must be square", n, len(m.A[0]))
	case len(m.B) != n:
		s.fail("b", "b has %d rows, and needs one for each state (%d)", len(m.B), n)
	case len(m.C[0]) != n:
		s.fail("c", "c has %d columns, and needs one for each state (%d)", len(m.C[0]), n)
	case m.E != nil && len(m.E) != n:
		s.fail("e", "e has %d rows, and needs one for each state (%d)", len(m.E), n)
	default:
		return m
	}
	return nil
}
