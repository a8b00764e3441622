package report

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/panel"
)

// outputTally gathers the good readings of one output.
type outputTally struct {
	output config.Output
	column int
	period float64
	// setpoint is NaN in the cycles that are not scored.
	t, y, setpoint []float64
}

func newOutputTally(r *record, j int) *outputTally {
	room := func() []float64 { return make([]float64, 0, r.log.length) }
	return &outputTally{r.outputs[j], j, r.period, room(), room(), room()}
}

func (o *outputTally) add(c row, _ rowEvents) {
	y, setpoint := c.Outputs[o.column], c.Setpoints[o.column]
	if !isCycle(c) || !num.Finite(y) {
		return
	}
	if !panel.Mode(c.Mode).Scored() || !num.Finite(setpoint) {
		setpoint = math.NaN()
	}
	o.t, o.y, o.setpoint = append(o.t, c.Time), append(o.y, y), append(o.setpoint, setpoint)
}

// summary uses the samples up.
func (o *outputTally) summary() OutputSummary {
	out := o.output
	s := OutputSummary{
		Name: out.Name, RMSE: unknown, MeanError: unknown, MedianError: unknown, MaxError: unknown, OutsideLimits: unknown,
		Responses: responses(o.t, o.y, o.setpoint),
	}
	if num.Finite(out.Min) || num.Finite(out.Max) {
		s.OutsideLimits = Figure(o.period * float64(floats.Count(func(v float64) bool { return v < out.Min || v > out.Max }, o.y)))
	}
	errs := dropGaps(floats.SubTo(o.setpoint, o.y, o.setpoint))
	if len(errs) > 0 {
		s.RMSE = Figure(floats.Norm(errs, 2) / math.Sqrt(float64(len(errs))))
		s.MeanError = Figure(stat.Mean(errs, nil))
		for k, e := range errs {
			errs[k] = math.Abs(e)
		}
		sizes := spread(errs)
		s.MedianError, s.MaxError = sizes.P50, sizes.Max
	}
	return s
}

// nearLimit is the share of an input's travel within which it counts as at a
// limit, which a register may not be able to hold exactly.
const nearLimit = 1e-3

// inputTally counts how hard one input was worked.
type inputTally struct {
	input                   config.Input
	column                  int
	period, lowest, highest float64

	last, travel                     float64
	samples, atMin, atMax, atMaxMove int
}

func newInputTally(r *record, i int) *inputTally {
	t := &inputTally{input: r.inputs[i], column: i, period: r.period, lowest: r.log.lowest[i], highest: r.log.highest[i]}
	if !r.hasRig {
		t.input.Min, t.input.Max = t.lowest, t.highest
	}
	return t
}

func (t *inputTally) add(c row, _ rowEvents) {
	u, in, margin := c.Inputs[t.column], &t.input, nearLimit*(t.highest-t.lowest)
	if !isCycle(c) || !num.Finite(u) {
		return
	}
	t.atMin += count(u <= in.Min+margin)
	t.atMax += count(u >= in.Max-margin && u > in.Min+margin)
	if t.samples++; t.samples > 1 {
		move := math.Abs(u - t.last)
		t.travel += move
		t.atMaxMove += count(move >= (1-nearLimit)*in.MaxMove)
	}
	t.last = u
}

func (t *inputTally) summary() InputSummary {
	s := InputSummary{Name: t.input.Name, Lowest: unknown, Highest: unknown, MeanMove: unknown, AtMaxMove: unknown}
	if t.samples == 0 {
		return s
	}
	s.Lowest, s.Highest, s.MeanMove = Figure(t.lowest), Figure(t.highest), Figure(t.travel/float64(t.samples-1))
	s.AtMin, s.AtMax = t.period*float64(t.atMin), t.period*float64(t.atMax)
	if num.Finite(t.input.MaxMove) {
		s.AtMaxMove = Figure(t.period * float64(t.atMaxMove))
	}
	return s
}
