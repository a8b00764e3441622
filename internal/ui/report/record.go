package report

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/storage"
)

// The modes in a log.
const (
	modeAutomatic = "automatic"
	modeManual    = "manual"
	modeShadow    = "shadow"
	modeDisabled  = "disabled"
	modeGap       = "gap"     // a skipped deadline
	modeStopped   = "stopped" // the safe values, after the last cycle
)

type row = *storage.LogRow

// record is a log, with what is known of its rig.
type record struct {
	rows []row
	// cycles are the rows in which the loop read and wrote.
	cycles  []row
	period  float64
	inputs  []config.Input
	outputs []config.Output
	hasRig  bool
	axis    timeAxis
}

// Fits returns an error unless the log has the rig's channels, in any order, and its period.
func Fits(log *storage.Log, rig *config.Rig) error {
	if places(log.Inputs, rig.InputNames()) == nil || places(log.Outputs, rig.OutputNames()) == nil {
		return fmt.Errorf("the log has inputs %q and outputs %q, the rig %q and %q", log.Inputs, log.Outputs, rig.InputNames(), rig.OutputNames())
	}
	if period := periodOf(log.Rows); math.Abs(period/rig.Period.Seconds()-1) > 0.01 {
		return fmt.Errorf("the log has a period of %s, the rig of %s", duration(period), duration(rig.Period.Seconds()))
	}
	return nil
}

// places returns where each logged name stands in the rig, or nil unless both
// have the same names.
func places(logged, rig []string) (found []int) {
	for _, name := range logged {
		i := slices.IndexFunc(rig, func(other string) bool { return strings.EqualFold(name, other) })
		if i < 0 || len(logged) != len(rig) || slices.Contains(found, i) {
			return nil
		}
		found = append(found, i)
	}
	return found
}

// periodOf returns the usual time between cycles, or NaN if there is only one.
func periodOf(rows []storage.LogRow) float64 {
	steps := make([]float64, 0, len(rows))
	for k := 1; k < len(rows); k++ {
		if rows[k].Mode != modeStopped {
			steps = append(steps, rows[k].Time-rows[k-1].Time)
		}
	}
	return float64(spread(steps).P50)
}

func newRecord(log *storage.Log, rig *config.Rig) (*record, error) {
	if len(log.Rows) == 0 {
		return nil, errors.New("the log has no rows: its run ended before the first cycle")
	}
	r := &record{rows: make([]row, len(log.Rows)), hasRig: rig != nil}
	for k := range log.Rows {
		r.rows[k] = &log.Rows[k]
	}
	r.axis = newTimeAxis(r.rows)
	r.cycles = slices.DeleteFunc(slices.Clone(r.rows), func(c row) bool { return c.Mode == modeGap || c.Mode == modeStopped })
	if rig != nil {
		if err := Fits(log, rig); err != nil {
			return nil, err
		}
		r.period = rig.Period.Seconds()
		for _, i := range places(log.Inputs, rig.InputNames()) {
			r.inputs = append(r.inputs, rig.Inputs[i])
		}
		for _, j := range places(log.Outputs, rig.OutputNames()) {
			r.outputs = append(r.outputs, rig.Outputs[j])
		}
		return r, nil
	}
	if period := periodOf(log.Rows); num.Finite(period) {
		r.period = period
	}
	free := func(name string) config.Channel {
		return config.Channel{Name: name, Min: math.Inf(-1), Max: math.Inf(1)}
	}
	for _, name := range log.Inputs {
		r.inputs = append(r.inputs, config.Input{Channel: free(name), MaxMove: math.Inf(1)})
	}
	for _, name := range log.Outputs {
		r.outputs = append(r.outputs, config.Output{Channel: free(name), TripMin: math.Inf(-1), TripMax: math.Inf(1)})
	}
	return r, nil
}

// pick returns one number of each row.
func pick(rows []row, value func(row) float64) []float64 {
	values := make([]float64, len(rows))
	for k, r := range rows {
		values[k] = value(r)
	}
	return values
}

func (r *record) summary() *Summary {
	first, last := r.rows[0], r.rows[len(r.rows)-1]
	s := &Summary{
		LimitsKnown: r.hasRig, Period: r.period, Steps: len(r.cycles), Duration: last.Time - first.Time,
		Modes:      map[string]float64{},
		StepMicros: spread(pick(r.cycles, func(c row) float64 { return c.StepMicros })),
		LateMicros: spread(pick(r.cycles, func(c row) float64 { return c.LateMicros })),
	}
	if last.Mode != modeStopped {
		s.Duration += r.period
	}
	if s.Faults.Tripped = has(last, "trip"); s.Faults.Tripped || has(last, "stop") {
		all := events(last)
		s.Ended = all[len(all)-1]
	}
	tally := func(n *int, happened bool) {
		if happened {
			*n++
		}
	}
	for _, c := range r.rows {
		tally(&s.Faults.Overruns, c.Mode == modeGap)
		tally(&s.Faults.MissedReads, has(c, "read"))
		tally(&s.Faults.MissedWrites, has(c, "write"))
		tally(&s.Faults.FailedSolves, has(c, "solve"))
	}
	for _, c := range r.cycles {
		s.Modes[c.Mode]++
	}
	for mode := range s.Modes {
		s.Modes[mode] *= r.period
	}
	for j := range r.outputs {
		s.Outputs = append(s.Outputs, r.outputSummary(j))
	}
	for i := range r.inputs {
		s.Inputs = append(s.Inputs, r.inputSummary(i))
	}
	return s
}

// timeWhen returns the time for which values meet a condition.
func (r *record) timeWhen(values []float64, condition func(float64) bool) float64 {
	return float64(floats.Count(condition, values)) * r.period
}

func (r *record) outputSummary(j int) OutputSummary {
	room := func() []float64 { return make([]float64, 0, len(r.cycles)) }
	t, y, setpoint, errs := room(), room(), room(), room()
	for _, c := range r.cycles {
		if !num.Finite(c.Outputs[j]) {
			continue
		}
		target := math.NaN()
		if (c.Mode == modeAutomatic || c.Mode == modeShadow) && num.Finite(c.Setpoints[j]) {
			target = c.Setpoints[j]
			errs = append(errs, c.Outputs[j]-target)
		}
		t, y, setpoint = append(t, c.Time), append(y, c.Outputs[j]), append(setpoint, target)
	}
	out := r.outputs[j]
	s := OutputSummary{
		Name: out.Name, RMSE: unknown, MeanError: unknown, MedianError: unknown, MaxError: unknown, OutsideLimits: unknown,
		Responses: responses(t, y, setpoint),
	}
	if len(errs) > 0 {
		s.RMSE = Figure(floats.Norm(errs, 2) / math.Sqrt(float64(len(errs))))
		s.MeanError = Figure(stat.Mean(errs, nil))
		for k, e := range errs {
			errs[k] = math.Abs(e)
		}
		sizes := spread(errs)
		s.MedianError, s.MaxError = sizes.P50, sizes.Max
	}
	if num.Finite(out.Min) || num.Finite(out.Max) {
		s.OutsideLimits = Figure(r.timeWhen(y, func(v float64) bool { return v < out.Min || v > out.Max }))
	}
	return s
}

// nearLimit is the share of an input's travel within which it counts as at a
// limit, which a register may not be able to hold exactly.
const nearLimit = 1e-3

func (r *record) inputSummary(i int) InputSummary {
	in := r.inputs[i]
	s := InputSummary{Name: in.Name, Lowest: unknown, Highest: unknown, MeanMove: unknown, AtMaxMove: unknown}
	u := known(pick(r.cycles, func(c row) float64 { return c.Inputs[i] }))
	if len(u) == 0 {
		return s
	}
	lowest, highest := slices.Min(u), slices.Max(u)
	s.Lowest, s.Highest = Figure(lowest), Figure(highest)
	if !r.hasRig {
		in.Min, in.Max = lowest, highest
	}
	margin := nearLimit * (highest - lowest)
	s.AtMin = r.timeWhen(u, func(v float64) bool { return v <= in.Min+margin })
	s.AtMax = r.timeWhen(u, func(v float64) bool { return v >= in.Max-margin && v > in.Min+margin })

	moves := make([]float64, len(u)-1)
	for k := range moves {
		moves[k] = math.Abs(u[k+1] - u[k])
	}
	s.MeanMove = Figure(stat.Mean(moves, nil))
	if num.Finite(in.MaxMove) {
		s.AtMaxMove = Figure(r.timeWhen(moves, func(v float64) bool { return v >= (1-nearLimit)*in.MaxMove }))
	}
	return s
}
