package config

import "time"

// Emulation describes a software plant.
type Emulation struct {
	Plant Plant
	Seed  uint64
	// Speed is the ratio of plant time to real time. Zero means as fast as possible.
	Speed float64
	// ProcessNoise and SensorNoise are variances per period, one per state and
	// one per output. If nil, the plant has its own.
	ProcessNoise, SensorNoise []float64
	// Load is added to the inputs from LoadAt on.
	Load   []float64
	LoadAt time.Duration
	// Model defines PlantStateSpace.
	Model *StateSpace
}

// Plant names an emulated plant.
type Plant string

// The emulated plants.
const (
	PlantPaper      Plant = "paper"
	PlantTCLab      Plant = "tclab"
	PlantTanks      Plant = "four-tanks"
	PlantTanksNMP   Plant = "four-tanks-nmp"
	PlantMotor      Plant = "motor"
	PlantServo      Plant = "servo"
	PlantBallBeam   Plant = "ball-beam"
	PlantDeadTime   Plant = "dead-time"
	PlantStateSpace Plant = "state-space"
)

// StateSpace is the plant x⁺ = A·x + B·u, y = C·x + Offset, which starts at X0.
// If Continuous is set, the first equation gives dx/dt, per second.
type StateSpace struct {
	A, B, C    [][]float64
	X0, Offset []float64
	Continuous bool
}
