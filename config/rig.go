package config

import "time"

// Rig is a validated rig file with its defaults filled in. Values are in
// engineering units. A limit that the file leaves out is infinite; any other
// number without a default is a nil pointer.
type Rig struct {
	// Path is the file that was read, or empty for a built-in rig.
	Path   string
	Period time.Duration
	// DataDir holds runs, model and logs. Like every path in a Rig, it has
	// been joined to the folder of the file.
	DataDir string
	Device  Device
	Inputs  []Input
	Outputs []Output
	Collect Collect
	Control Control
	Safety  Safety
	// Warnings name, each with its line, what the file may say but hardly means.
	Warnings []string
}

// Channel is what inputs and outputs have in common.
type Channel struct {
	Name string
	Unit string
	// Column finds the channel in an imported table.
	Column Column
	// Min and Max are hard limits on an input and soft limits on an output.
	Min, Max float64
	// Register locates the channel on a Modbus device.
	Register Register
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
	// Safe is written on every way out.
	Safe float64
	// The experiment swings around Center by at most Amplitude.
	Center, Amplitude float64
	// Weight prices the square of the input, MoveWeight that of its change.
	Weight     float64
	MoveWeight *float64
	// PID holds a plant that would drift away during the experiment.
	PID *PID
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

// Output is a measured channel.
type Output struct {
	Channel
	// A reading outside TripMin..TripMax makes the rig safe and ends the command.
	TripMin, TripMax float64
	// Weight prices the square of the distance from the setpoint.
	Weight *float64
	// Setpoint is nil for an output that is only watched or limited.
	Setpoint *Setpoint
	// Sentinels are the readings by which the sensor says that it has failed.
	Sentinels []float64
	// FrozenAfter is how long a reading may stay exactly the same before it
	// counts as missing. Zero means for ever.
	FrozenAfter time.Duration
}

// Setpoint is the course that an output should follow. Exactly one field is
// set; a constant is a single step.
type Setpoint struct {
	Steps    []Step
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

// Collect describes the experiment.
type Collect struct {
	Runs, Samples int
	Signal        Signal
	// Hold is the number of samples per level.
	Hold int
	// The inputs stay at their centres for Settle before the first run, and
	// for Rest between runs.
	Settle, Rest time.Duration
	Seed         uint64
}

// Signal is a kind of excitation.
type Signal string

// The kinds of excitation.
const (
	PRBS      Signal = "prbs"
	Gaussian  Signal = "gaussian"
	Multisine Signal = "multisine"
)

// Control describes the controller.
type Control struct {
	// Past is zero when it is to be chosen from the data.
	Past, Horizon int
	// Apply is the number of inputs applied per solve.
	Apply       int
	Regularizer Regularizer
	// LambdaY and LambdaG are zero when they are to be chosen from the data.
	LambdaY, LambdaG float64
	Filter           Filter
	// ProcessNoise and SensorNoise are the variances of FilterManual, one per output.
	ProcessNoise, SensorNoise []float64
	OffsetFree                bool
	// Preview lets the controller see the setpoints to come.
	Preview bool
	// MaxIterations is the budget of one solve, or zero for the solver's own.
	MaxIterations int
}

// Regularizer says how the controller copes with noise in the stored runs.
type Regularizer string

// The regularizers.
const (
	Projection Regularizer = "projection"
	Ridge      Regularizer = "ridge"
)

// Filter says where the filter's noise variances come from.
type Filter string

// The filters.
const (
	FilterFitted Filter = "fitted"
	FilterManual Filter = "manual"
	FilterOff    Filter = "off"
)

// Safety holds the rules that span all channels.
type Safety struct {
	// MaxMissed is the number of cycles in a row without a good reading, or
	// without a good write, that trips the loop.
	MaxMissed int
	// Heartbeat, if set, takes a changing count after each healthy cycle.
	Heartbeat *Register
	// Enable, if set, is read every cycle. While it is zero the device is in
	// charge of the inputs.
	Enable *Register
}

// InputNames returns the names of the inputs, in order.
func (r *Rig) InputNames() []string {
	names := make([]string, len(r.Inputs))
	for i, in := range r.Inputs {
		names[i] = in.Name
	}
	return names
}

// OutputNames returns the names of the outputs, in order.
func (r *Rig) OutputNames() []string {
	names := make([]string, len(r.Outputs))
	for i, out := range r.Outputs {
		names[i] = out.Name
	}
	return names
}
