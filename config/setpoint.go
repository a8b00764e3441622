package config

import "time"

// Setpoint is the course that an output should follow. Exactly one field is
// set; a constant is a single step.
type Setpoint struct {
	Steps []Step
	// Ramps are corners, joined by straight lines.
	Ramps    []Step
	Sine     *Sine
	Profile  *Profile
	Register *Register
}

// Step holds Value from At until the next step.
type Step struct {
	At    time.Duration
	Value float64
}

// Sine is Mean + Amplitude·sin(2πt/Period).
type Sine struct {
	Mean, Amplitude float64
	Period          time.Duration
}

// Profile is a column of setpoints in a table.
type Profile struct {
	File   string
	Column Column
}
