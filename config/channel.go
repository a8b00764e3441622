package config

import "time"

// Role is what a channel is to the controller.
type Role string

// The roles, each named like its table in the rig file.
const (
	RoleInput       Role = "input"       // written
	RoleOutput      Role = "output"      // measured and controlled
	RoleDisturbance Role = "disturbance" // measured, and moved by nothing that we write
)

// Channel is what inputs, outputs and disturbances have in common.
type Channel struct {
	Role Role
	Name string
	Unit string
	// Column finds the channel in an imported table.
	Column Column
	// Min and Max are hard limits on an input and soft limits on an output.
	Min, Max float64
	// Device is the Name of the device that has the channel.
	Device string
	// Register locates the channel on a Modbus device.
	Register Register
	// On a serial device, Query is the line that asks for this channel alone, and
	// Label what stands before its value, if that is not its Name. Both may be empty.
	Query, Label string
}

// Column picks a column of a table: by Number, from 1, or else by Header.
type Column struct {
	Header string
	Number int
}

// Input is a channel that the controller writes.
type Input struct {
	Channel
	// MaxMove is the largest change per period.
	MaxMove float64
	// Safe is written on every way out. It may lie outside Min..Max.
	Safe float64
	// OnChange writes the input only when it has changed, and not in every cycle.
	OnChange bool
	// MinChange is the smallest change that is worth making.
	MinChange float64
	// Relay, if not nil, makes the input a share of time.
	Relay *Relay
	// The experiment swings around Center by at most Amplitude.
	Center, Amplitude float64
	// Weight prices the square of the input, MoveWeight that of its change.
	Weight     float64
	MoveWeight *float64
	// Target, if not nil, is where the input rests when the outputs leave it free.
	Target *float64
	// PID holds a plant that would drift away during the experiment.
	PID *PID
}

// Relay describes an input that is either on, at its Max, or off, at its Min.
type Relay struct {
	// MinOn and MinOff are the shortest times for which it is left in each state.
	MinOn, MinOff time.Duration
	// On and Off, if set, are the words for the two values in a line of text.
	On, Off string
}

// PID is a loop from one output to an input. The experiment adds
// Kp·e + Ki·∫e dt + Kd·de/dt to its excitation, with e = Setpoint − y and t in
// seconds.
type PID struct {
	// Output is an index into Rig.Outputs.
	Output     int
	Setpoint   float64
	Kp, Ki, Kd float64
}

// Output is a measured channel: an output, or a disturbance.
type Output struct {
	Channel
	// A reading outside TripMin..TripMax makes the rig safe and ends the command.
	TripMin, TripMax float64
	// Weight prices the square of the distance from the setpoint.
	Weight *float64
	// Setpoint is nil for an output that is only watched or limited.
	Setpoint *Setpoint
	// SetpointRate, if above zero, turns steps of the setpoint into ramps of that slope per second.
	SetpointRate float64
	// Band is the distance from the setpoint within which no effort is spent.
	Band float64
	// Priority orders the setpoints when not all can be held: 1 goes before 2.
	// It is zero if the file gives none.
	Priority int
	// Forecast, if not nil, is the course that a disturbance is expected to take.
	Forecast *Setpoint
	// Sentinels are the readings by which the sensor says that it has failed.
	Sentinels []float64
	// FrozenAfter is how long a reading may stay exactly the same before it
	// counts as missing. Zero means for ever.
	FrozenAfter time.Duration
}
