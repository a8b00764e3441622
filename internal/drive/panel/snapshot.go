package panel

import (
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/guard"
)

// Mode says who decides the inputs.
type Mode string

// The modes.
const (
	Automatic Mode = "automatic" // the controller
	Manual    Mode = "manual"    // the operator
	Shadow    Mode = "shadow"    // another controller; nothing is ever written
	Disabled  Mode = "disabled"  // the device, whose enable register is zero
	Stopped   Mode = "stopped"   // nobody: the run has ended

	Experiment Mode = "experiment" // an experiment's excitation
	Computing  Mode = "computing"  // nobody: an experiment is at work away from the rig
)

// Scored reports whether a cycle in this mode counts towards the errors of a
// run: whether a controller was answerable for the outputs.
func (m Mode) Scored() bool { return m == Automatic || m == Shadow }

// Snapshot is one cycle of a run. Channels are in the order of the rig file,
// and NaN stands for what is missing.
type Snapshot struct {
	// Time is the plant's time since the start, in seconds.
	Time float64
	// Wall is when the snapshot was published.
	Wall time.Time
	Mode Mode
	// Manual says of each input whether the operator holds it.
	Manual []bool
	// Inputs are what the plant really got, Proposed what the controller asked for.
	Inputs, Proposed              []float64
	Outputs, Estimates, Setpoints []float64
	Disturbances                  []float64
	// PlanInputs holds u_k… and PlanOutputs y_{k+1}…, sample after sample.
	PlanInputs, PlanOutputs []float64
	// PlanSpread holds the standard deviations of PlanOutputs, PlanSetpoints their
	// setpoints, and Forecast the disturbances at those times. Each may be empty.
	PlanSpread, PlanSetpoints, Forecast []float64
	// Upcoming is the next corner in the schedule of each setpoint.
	Upcoming []Corner
	// Binding are the limits that hold the controller back.
	Binding []Limit
	// Margin is nil if it is unknown, and Tuning in an experiment. Neither is ever changed in place.
	Margin *Margin
	Tuning *Tuning
	Health Health
	// Progress is that of an experiment.
	Progress Progress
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

// Corner is the value that a setpoint will have at a time, in seconds. Both are
// NaN if its schedule has ended.
type Corner struct{ Time, Value float64 }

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
	// Learned counts the new models that have taken over.
	Learned int `json:"models_learned"`
}

// clone returns a copy that shares no memory with s.
func (s *Snapshot) clone() Snapshot {
	c := *s
	for _, values := range []*[]float64{
		&c.Inputs, &c.Proposed, &c.Outputs, &c.Estimates, &c.Setpoints, &c.PlanInputs, &c.PlanOutputs,
		&c.Disturbances, &c.PlanSpread, &c.PlanSetpoints, &c.Forecast,
	} {
		*values = slices.Clone(*values)
	}
	c.Manual, c.Upcoming, c.Binding = slices.Clone(s.Manual), slices.Clone(s.Upcoming), slices.Clone(s.Binding)
	return c
}

// Blank returns a snapshot of a rig of which nothing is known.
func Blank(rig *config.Rig, mode Mode) *Snapshot {
	m, p, nan := len(rig.Inputs), len(rig.Outputs), math.NaN()
	return &Snapshot{
		Mode: mode, Inputs: num.Gaps(m), Proposed: num.Gaps(m), Outputs: num.Gaps(p), Estimates: num.Gaps(p), Setpoints: num.Gaps(p),
		Disturbances: num.Gaps(len(rig.Disturbances)), StepMicros: nan, LateMicros: nan, LinkMicros: nan,
	}
}

// CountFaults adds what went wrong in a cycle.
func (t *Totals) CountFaults(c *guard.Cycle) {
	t.Overruns += c.Skipped
	if c.MissedRead {
		t.MissedReads++
	}
	if c.MissedWrite {
		t.MissedWrites++
	}
}

// Take copies what the guard knows of a cycle. The snapshot shares the cycle's memory.
func (s *Snapshot) Take(c *guard.Cycle) {
	s.Inputs, s.Outputs, s.Disturbances = c.Inputs, c.Outputs, c.Disturbances
	s.LateMicros, s.LinkMicros = float64(c.Late)/float64(time.Microsecond), float64(c.Link)/float64(time.Microsecond)
	s.Fault, s.Event = c.Fault, ""
	for _, e := range c.Events {
		s.Event = JoinEvents(s.Event, e.String())
	}
}
