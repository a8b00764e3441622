package report

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/panel"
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
	// Margin and Health are the last that were logged, and ThinnestMargin the one with
	// the highest sensitivity peak. Each is nil if the log has none.
	Margin         *panel.Margin `json:"margin"`
	ThinnestMargin *panel.Margin `json:"thinnest_margin"`
	Health         *panel.Health `json:"health"`
	// HealthTimes holds the time spent in each state of health.
	HealthTimes map[panel.HealthState]float64 `json:"health_times,omitempty"`
	// StepMicros is the time of filter and QP, LateMicros that from the deadline to the wake-up.
	StepMicros Spread `json:"step_us"`
	LateMicros Spread `json:"late_us"`
	warn.Report

	// alarms has the first warning of each alarming state.
	alarms []warn.Warning
}

func (s *Summary) noteMargin(m *panel.Margin) {
	if m == nil {
		return
	}
	if s.Margin = m; s.ThinnestMargin == nil || m.Sensitivity > s.ThinnestMargin.Sensitivity {
		s.ThinnestMargin = m
	}
}

func (s *Summary) noteHealth(time float64, h panel.Health) {
	if s.Health == nil {
		s.HealthTimes = map[panel.HealthState]float64{}
	}
	if _, seen := s.HealthTimes[h.State]; !seen && h.State.Alarming() {
		s.alarms = append(s.alarms, h.Warning(instant(time)))
	}
	s.Health = &h
	s.HealthTimes[h.State] += 0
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

// spread takes percentiles by nearest rank, and leaves gaps out. It uses the values up.
func spread(values []float64) Spread {
	values = dropGaps(values)
	if len(values) == 0 {
		return Spread{unknown, unknown, unknown}
	}
	slices.Sort(values)
	at := func(p float64) Figure { return Figure(values[int(math.Ceil(p*float64(len(values))))-1]) }
	return Spread{at(0.5), at(0.99), at(1)}
}

// dropGaps removes the gaps from values, in place.
func dropGaps(values []float64) []float64 {
	return slices.DeleteFunc(values, func(v float64) bool { return !num.Finite(v) })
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
	if s.Margin != nil {
		fmt.Fprintf(w, "  margin\t%s\n", s.Margin)
	}
	if s.Health != nil {
		fmt.Fprintf(w, "  health\t%s\n", s.Health)
	}
	_ = w.Flush() // A Builder takes everything.
	for _, warning := range s.Warnings {
		fmt.Fprintln(&b, "Warning:", warning)
	}
	fmt.Fprintln(&b, "Report:", s.Page)
	return b.String()
}

// warnings lists what a reader must not overlook.
func (s *Summary) warnings() (all []warn.Warning) {
	add := func(code warn.Code, channel, format string, args ...any) {
		all = append(all, warn.Warning{Code: code, Channel: channel, Text: fmt.Sprintf(format, args...)})
	}
	switch {
	case s.Faults.Tripped:
		add("run-tripped", "", "The run ended in a trip: %s.", strings.TrimPrefix(s.Ended, "trip: "))
	case s.Ended == "":
		add("log-breaks-off", "", "The log breaks off: the run is still going, or was killed.")
	}
	if strings.Contains(s.Ended, "NOT CONFIRMED") {
		add("safe-not-confirmed", "", "The device did not confirm its safe values. Check the rig.")
	}
	all = append(all, s.alarms...)
	for _, fault := range []struct {
		cycles int
		code   warn.Code
		what   string
	}{
		{s.Faults.MissedReads, "missed-reads", "A reading was bad or missing in %s."},
		{s.Faults.MissedWrites, "missed-writes", "A write failed in %s."},
		{s.Faults.FailedSolves, "failed-solves", "The solver ended short of the best plan in %s."},
		{s.Faults.Overruns, "overruns", "The loop fell behind, and skipped %s."},
	} {
		if fault.cycles > 0 {
			add(fault.code, "", fault.what, spell.Count(fault.cycles, "cycle"))
		}
	}
	for _, out := range s.Outputs {
		if out.OutsideLimits > 0 {
			add("outside-limits", out.Name, "%s was outside its limits for %s.", out.Name, duration(out.OutsideLimits))
		}
	}
	return all
}
