package panel

import "slices"

// Mode says who decides the inputs.
type Mode string

// The modes.
const (
	Automatic Mode = "automatic" // the controller
	Manual    Mode = "manual"    // the operator
	Shadow    Mode = "shadow"    // another controller; nothing is ever written
	Disabled  Mode = "disabled"  // the device, whose enable register is zero
	Stopped   Mode = "stopped"   // nobody: the run has ended
)

// Snapshot is one cycle of a run. Channels are in the order of the rig file,
// and NaN stands for what is missing.
type Snapshot struct {
	// Time is the plant's time since the start, in seconds.
	Time float64
	Mode Mode
	// Inputs are what the plant really got, Proposed what the controller asked for.
	Inputs, Proposed              []float64
	Outputs, Estimates, Setpoints []float64
	// PlanInputs holds u_k… and PlanOutputs y_{k+1}…, sample after sample.
	PlanInputs, PlanOutputs []float64
	// Iterations is the solver's count in this cycle.
	Iterations int
	// StepMicros is the time of filter and QP, LateMicros that from the deadline
	// to the wake-up, and LinkMicros that of reading and writing.
	StepMicros, LateMicros, LinkMicros float64
	// Event says what happened in this cycle, if anything: a fault, a recovery,
	// an operator's change. In mode Stopped it says why the run ended.
	Event string
	// Fault is the present trouble with a sensor or the link, or empty.
	Fault string
	// Missed is the number of bad cycles in a row; the rig trips at max_missed.
	Missed int
	// Safe reports, in mode Stopped, that the device confirmed the safe values.
	Safe bool
	Totals
}

// Totals are counted from the start of a run.
type Totals struct {
	Steps int `json:"steps"`
	// Cost is Σ weight·(y − r)² + weight·u² + move_weight·Δu².
	Cost float64 `json:"cost"`
	// Overruns counts the deadlines that were skipped.
	Overruns     int `json:"overruns"`
	MissedReads  int `json:"missed_reads"`
	MissedWrites int `json:"missed_writes"`
	FailedSolves int `json:"failed_solves"`
}

// clone returns a copy that shares no memory with s.
func (s *Snapshot) clone() Snapshot {
	c := *s
	for _, values := range []*[]float64{
		&c.Inputs, &c.Proposed, &c.Outputs, &c.Estimates, &c.Setpoints, &c.PlanInputs, &c.PlanOutputs,
	} {
		*values = slices.Clone(*values)
	}
	return c
}
