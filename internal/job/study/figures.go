package study

import (
	"fmt"
	"slices"
	"strings"

	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/ui/chart"
	"deepcbridge/internal/yardstick"
)

// The size of one chart, in CSS pixels.
const chartWidth, chartHeight = 440, 270

var colors = map[string]chart.Color{
	methodStandard: chart.Red, methodFilter: chart.Purple, methodAveraged: chart.Orange, methodBoth: chart.Teal,
	methodDefaults: chart.Blue, methodPI: chart.Orange, methodMPC: chart.Ink, methodPublished: chart.Gray,
	methodTuned: chart.Purple,
}

// figure is a grid of charts, with the name of its file.
type figure struct {
	name   string
	charts []chart.Chart
}

func (f figure) grid() chart.Figure {
	const columns = 2
	rows := (len(f.charts) + columns - 1) / columns
	return chart.Figure{Charts: f.charts, Columns: columns, Width: columns * chartWidth, Height: float64(rows * chartHeight)}
}

func (r *Result) figures() (figures []figure) {
	if len(r.Sweeps) > 0 {
		sweep := func(name string) Sweep {
			return r.Sweeps[slices.IndexFunc(r.Sweeps, func(s Sweep) bool { return s.Name == name })]
		}
		quiet, runs := sweep(sweepRunsQuiet), sweep(sweepRuns)
		sensor, process, past := sweep(sweepSensor), sweep(sweepProcess), sweep(sweepPast)
		figures = []figure{
			{"runs", []chart.Chart{quiet.costs(), quiet.lambdas(), runs.costs(), runs.lambdas()}},
			{"noise", []chart.Chart{sensor.costs(), process.costs(), sensor.ratios(), process.ratios()}},
			{"past", []chart.Chart{past.costs(), past.ratios()}},
		}
	}
	for _, c := range r.Rigs {
		figures = append(figures, figure{c.Plant, c.charts()})
	}
	if len(r.Batch) > 0 {
		figures = append(figures, figure{string(PartBatch), batchCharts(r.Batch)})
	}
	return figures
}

// batchCharts draws a dot for each process, in the order of the batch: a row of
// sensitivity and IAE for each way of commissioning.
func batchCharts(batch []Benchmark) (charts []chart.Chart) {
	for _, benchmarks := range byCommissioning(batch) {
		panel := func(label string, rivals float64, value func(Benchmark) nullable.Float) chart.Chart {
			c := chart.Chart{
				Title:  "After " + benchmarks[0].Commissioning,
				X:      chart.Axis{Label: "process, by family"},
				Y:      chart.Axis{Label: label, Log: true, Include: []float64{1, rivals}},
				Levels: []chart.Level{{Name: loadContest.rivalName, Y: rivals, Color: chart.Orange}},
			}
			dots := chart.Series{Name: methodDefaults, Color: colors[methodDefaults], Shape: chart.Dots}
			var family string
			for i, b := range benchmarks {
				x := float64(i + 1)
				if name, _, _ := strings.Cut(b.Plant, " "); name != family {
					family, c.X.Ticks = name, append(c.X.Ticks, chart.Tick{Value: x, Label: name})
				}
				if y := float64(value(b)); num.Finite(y) {
					dots.X, dots.Y = append(dots.X, x), append(dots.Y, y)
				} else {
					c.Spans = append(c.Spans, chart.Span{Name: "no rest", From: x - 0.5, To: x + 0.5, Color: chart.Red})
				}
			}
			c.Series = []chart.Series{dots}
			return c
		}
		charts = append(charts,
			panel("true sensitivity peak", yardstick.MaxSensitivity, func(b Benchmark) nullable.Float { return b.Ours.Sensitivity }),
			panel("IAE ÷ best PID's", 1, func(b Benchmark) nullable.Float { return b.IAERatio }))
	}
	return charts
}

// chart draws value for each of the methods that keep accepts.
func (s Sweep) chart(y chart.Axis, keep func(Entry) bool, value func(Entry) float64) chart.Chart {
	c := chart.Chart{Title: s.title, X: chart.Axis{Label: s.axis, Log: true}, Y: y}
	for _, p := range s.Points {
		c.X.Ticks = append(c.X.Ticks, chart.Tick{Value: p.X})
	}
	for i, e := range s.Points[0].Entries {
		if keep(e) {
			c.Series = append(c.Series, s.curve(e.Method, func(p Point) float64 { return value(p.Entries[i]) }))
		}
	}
	return c
}

func (s Sweep) curve(method string, value func(Point) float64) chart.Series {
	curve := chart.Series{Name: method, Color: colors[method], Shape: chart.Markers}
	switch method {
	case methodMPC:
		curve.Shape, curve.Dashed = chart.Line, true
	case methodFilter, methodBoth, methodPublished:
		curve.Dashed = true // these often lie right on their twin without the filter
	}
	for _, p := range s.Points {
		curve.X, curve.Y = append(curve.X, p.X), append(curve.Y, value(p))
	}
	return curve
}

func (s Sweep) costs() chart.Chart {
	c := s.chart(chart.Axis{Label: "mean cost", Log: true}, func(Entry) bool { return true }, func(e Entry) float64 { return e.Cost })
	c.Series = append(c.Series, s.curve(methodMPC, func(p Point) float64 { return p.Baseline }))
	return c
}

// ratios is a close look at the methods that average, which costs cannot tell apart.
func (s Sweep) ratios() chart.Chart {
	averages := func(e Entry) bool { return e.Method != methodStandard && e.Method != methodFilter }
	c := s.chart(chart.Axis{Label: "cost ÷ true-model MPC's"}, averages, func(e Entry) float64 { return e.Ratio })
	c.Series = append(c.Series, s.curve(methodMPC, func(Point) float64 { return 1 }))
	return c
}

func (s Sweep) lambdas() chart.Chart {
	return s.chart(chart.Axis{Label: "best λg", Log: true}, func(e Entry) bool { return e.LambdaG > 0 }, func(e Entry) float64 { return e.LambdaG })
}

// charts draws the first repetition: a row of outputs above a row of inputs.
func (c Comparison) charts() (charts []chart.Chart) {
	s := c.scenario
	minutes := func(k int) float64 { return float64(k) * s.period.Minutes() }
	curve := func(rows [][]float64, channel, delay int, style chart.Series) chart.Series {
		for k := s.scoreFrom; k < len(rows); k++ {
			style.X, style.Y = append(style.X, minutes(k+delay)), append(style.Y, rows[k][channel])
		}
		return style
	}
	panel := func(title, unit string, channel, delay int, rows func(*trace) [][]float64) chart.Chart {
		p := chart.Chart{
			Title: fmt.Sprintf("%s: %s %d", c.Plant, title, channel+1), X: chart.Axis{Label: "minutes"}, Y: chart.Axis{Label: unit},
			Spans: []chart.Span{{Name: "load", From: minutes(s.loadAt), To: minutes(s.steps), Color: chart.Gray}},
		}
		for _, method := range []string{methodPI, methodMPC, methodDefaults, methodTuned} {
			p.Series = append(p.Series, curve(rows(c.traces[method]), channel, delay, chart.Series{Name: method, Color: colors[method]}))
		}
		return p
	}
	for i := range s.outputs() {
		p := panel("true output", s.outputUnit, i, 1, func(t *trace) [][]float64 { return t.y })
		setpoint := chart.Series{Name: "setpoint", Color: chart.Gray, Shape: chart.Steps, Dashed: true}
		p.Series = slices.Insert(p.Series, 0, curve(c.traces[methodMPC].r, i, 1, setpoint))
		charts = append(charts, p)
	}
	for i := range s.inputs {
		charts = append(charts, panel("input", s.inputUnit, i, 0, func(t *trace) [][]float64 { return t.u }))
	}
	return charts
}
