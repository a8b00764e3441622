package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
)

// Summary is a logged run in figures. Times are in seconds of the plant, and
// values in the channels' own units.
type Summary struct {
	Log  string `json:"log"`
	Page string `json:"page"`
	// LimitsKnown is false without a rig file. The lowest and highest value of
	// each input then stand in for its limits.
	LimitsKnown bool    `json:"limits_known"`
	Period      float64 `json:"period_s"`
	Duration    float64 `json:"duration_s"`
	Steps       int     `json:"steps"`
	// Ended is the event that closed the log, or empty if it breaks off.
	Ended string `json:"ended"`
	// Modes holds the time spent in each mode.
	Modes   map[string]float64 `json:"modes"`
	Outputs []OutputSummary    `json:"outputs"`
	Inputs  []InputSummary     `json:"inputs"`
	Faults  Faults             `json:"faults"`
	// StepMicros is the time of filter and QP, LateMicros that from the deadline to the wake-up.
	StepMicros Spread `json:"step_us"`
	LateMicros Spread `json:"late_us"`
}

// OutputSummary says how well an output was held. The errors are reading minus
// setpoint, over the cycles in which a controller was in charge.
type OutputSummary struct {
	Name          string     `json:"name"`
	RMSE          Figure     `json:"rmse"`
	MeanError     Figure     `json:"mean_error"`
	MedianError   Figure     `json:"median_abs_error"`
	MaxError      Figure     `json:"max_abs_error"`
	OutsideLimits Figure     `json:"time_outside_limits"`
	Responses     []Response `json:"setpoint_steps"`
}

// InputSummary says how hard an input was worked.
type InputSummary struct {
	Name      string  `json:"name"`
	Lowest    Figure  `json:"lowest"`
	Highest   Figure  `json:"highest"`
	MeanMove  Figure  `json:"mean_move"`
	AtMin     float64 `json:"time_at_min"`
	AtMax     float64 `json:"time_at_max"`
	AtMaxMove Figure  `json:"time_at_max_move"`
}

func (s InputSummary) span() string {
	return beside(s.Lowest, s.Highest-s.Lowest) + " to " + beside(s.Highest, s.Highest-s.Lowest)
}

// Faults counts cycles by what went wrong in them.
type Faults struct {
	MissedReads  int  `json:"missed_reads"`
	MissedWrites int  `json:"missed_writes"`
	FailedSolves int  `json:"failed_solves"`
	Overruns     int  `json:"overruns"`
	Tripped      bool `json:"tripped"`
}

// Spread is the median, the 99th percentile and the largest of some values.
type Spread struct {
	P50 Figure `json:"p50"`
	P99 Figure `json:"p99"`
	Max Figure `json:"max"`
}

// spread takes percentiles by nearest rank, and leaves gaps out.
func spread(values []float64) Spread {
	values = known(values)
	if len(values) == 0 {
		return Spread{unknown, unknown, unknown}
	}
	slices.Sort(values)
	at := func(p float64) Figure { return Figure(values[int(math.Ceil(p*float64(len(values))))-1]) }
	return Spread{at(0.5), at(0.99), at(1)}
}

// known returns a copy of values without their gaps.
func known(values []float64) []float64 {
	return slices.DeleteFunc(slices.Clone(values), func(v float64) bool { return !num.Finite(v) })
}

// String is the summary for a terminal.
func (s *Summary) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s: %s over %s\n", s.Log, spell.Count(s.Steps, "cycle"), duration(s.Duration))
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, out := range s.Outputs {
		if !num.Finite(out.RMSE) {
			continue
		}
		fmt.Fprintf(w, "  %s\tRMS error %s; half the time within %s\n", out.Name, number(out.RMSE), number(out.MedianError))
		const shown = 5
		for _, r := range out.Responses[:min(shown, len(out.Responses))] {
			fmt.Fprintf(w, "\tat %s, %s:\tovershoot %s,\tsettling time %s\n", instant(r.Time), r.span(), r.overshoot(), r.settling())
		}
		if more := len(out.Responses) - shown; more > 0 {
			fmt.Fprintf(w, "\tand %s\n", spell.Count(more, "more step"))
		}
	}
	bounds := "a limit"
	if !s.LimitsKnown {
		bounds = "either end"
	}
	for _, in := range s.Inputs {
		fmt.Fprintf(w, "  %s\t%s, at %s for %s\n", in.Name, in.span(), bounds, duration(in.AtMin+in.AtMax))
	}
	_ = w.Flush() // A Builder takes everything.
	for _, warning := range s.warnings() {
		fmt.Fprintln(&b, "Warning:", warning)
	}
	fmt.Fprintln(&b, "Report:", s.Page)
	return b.String()
}

// warnings lists what a reader must not overlook.
func (s *Summary) warnings() []string {
	var all []string
	switch {
	case s.Faults.Tripped:
		all = append(all, "The run ended in a trip: "+strings.TrimPrefix(s.Ended, "trip: ")+".")
	case s.Ended == "":
		all = append(all, "The log breaks off: the run is still going, or was killed.")
	}
	if strings.Contains(s.Ended, "NOT CONFIRMED") {
		all = append(all, "The device did not confirm its safe values. Check the rig.")
	}
	for _, fault := range []struct {
		cycles int
		what   string
	}{
		{s.Faults.MissedReads, "A reading was bad or missing in %s."},
		{s.Faults.MissedWrites, "A write failed in %s."},
		{s.Faults.FailedSolves, "The solver ended short of the best plan in %s."},
		{s.Faults.Overruns, "The loop fell behind, and skipped %s."},
	} {
		if fault.cycles > 0 {
			all = append(all, fmt.Sprintf(fault.what, spell.Count(fault.cycles, "cycle")))
		}
	}
	for _, out := range s.Outputs {
		if out.OutsideLimits > 0 {
			all = append(all, fmt.Sprintf("%s was outside its limits for %s.", out.Name, duration(out.OutsideLimits)))
		}
	}
	return all
}
