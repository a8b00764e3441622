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
	// Transfers define PlantTransfer. Those from a disturbance add to any plant.
	Transfers []Transfer
	// RestInputs and RestOutputs are the operating point of PlantTransfer, at
	// which it starts. Nil means zeros.
	RestInputs, RestOutputs []float64
	// Disturbances are the courses of the measured disturbances.
	Disturbances []Disturbance
	// Gain multiplies the inputs' distance from where they start. It runs in
	// straight lines from corner to corner, and is level beyond them. Nil means 1.
	Gain []Step
	// DeadZone is, for each input, how far from its start it has no effect.
	DeadZone []float64
	// Resolution is, for each output, the step to which readings are rounded
	// down. Zero means none. If nil, the plant has its own.
	Resolution []float64
}

// Plant names an emulated plant.
type Plant string

// The emulated plants.
const (
	PlantPaper          Plant = "paper"
	PlantTCLab          Plant = "tclab"
	PlantTanks          Plant = "four-tanks"
	PlantTanksNMP       Plant = "four-tanks-nmp"
	PlantMotor          Plant = "motor"
	PlantServo          Plant = "servo"
	PlantBallBeam       Plant = "ball-beam"
	PlantDeadTime       Plant = "dead-time"
	PlantStateSpace     Plant = "state-space"
	PlantTransfer       Plant = "transfer-function"
	PlantWoodBerry      Plant = "wood-berry"
	PlantIllConditioned Plant = "ill-conditioned"
	PlantShell          Plant = "shell"
	PlantValve          Plant = "valve"
	PlantCone           Plant = "cone"
	PlantPH             Plant = "ph"
	PlantBath           Plant = "bath"
)

// StateSpace is the plant x⁺ = A·x + B·u, y = C·x + Offset, which starts at X0.
// If Continuous is set, the first equation gives dx/dt, per second.
type StateSpace struct {
	A, B, C    [][]float64
	X0, Offset []float64
	Continuous bool
	// E, if not nil, adds E·d to the first equation, where d is the distance of
	// the measured disturbances from their Rest.
	E [][]float64
}

// Transfer is the path exp(−Delay·s)·Num(s)/Den(s) to an output, from an input's
// or a disturbance's distance from its rest. Paths to one output add up.
type Transfer struct {
	// From counts the inputs from 0, or the disturbances if FromDisturbance is
	// set. To counts the outputs.
	From, To        int
	FromDisturbance bool
	// The coefficients start at the highest power of s, which is per second.
	Num, Den []float64
	Delay    time.Duration
}

// Disturbance is the course of an emulated disturbance. It starts at Rest, takes
// the values of Steps at their times, and wanders around them.
type Disturbance struct {
	Rest  float64
	Steps []Step
	// Wander is the standard deviation of a first-order Gauss–Markov process, and
	// WanderTime its time constant. With a time of zero it is white noise.
	Wander     float64
	WanderTime time.Duration
}
