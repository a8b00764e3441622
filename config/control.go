package config

// Control describes the controller.
type Control struct {
	// Past is zero when it is to be chosen from the data.
	Past, Horizon int
	// AutoHorizon is set when the file gives no horizon. Horizon is then 20, which
	// a controller that is tuned for its margin replaces by what the data call for.
	AutoHorizon bool
	// MaxSensitivity bounds the sensitivity peak. It is zero if the file gives none,
	// and +Inf for the optimum of the cost, whatever its margin.
	MaxSensitivity float64
	// Adapt is empty if the file gives none.
	Adapt Adapt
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

// Adapt says what a running loop does when its plant has changed.
type Adapt string

// The ways to adapt.
const (
	AdaptGuard Adapt = "guard" // raise an alarm, and back off
	AdaptLearn Adapt = "learn" // update the model as well
	AdaptOff   Adapt = "off"   // neither
)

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
