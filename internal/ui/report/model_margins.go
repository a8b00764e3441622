package report

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/ui/chart"
)

func (b BuildPage) marginFacts() []fact {
	const mostGain = 100 // No larger margin is looked for.
	m := b.Margins
	if !num.Finite(m.Sensitivity) {
		return []fact{{"Sensitivity peak", "unstable", "on the model itself"}}
	}
	bound, gain := "of the rig file’s cost", "× "+number(m.Gain)
	if b.MaxSensitivity > 0 {
		bound = fmt.Sprintf("max_sensitivity = %g", b.MaxSensitivity)
	}
	if m.Gain >= mostGain {
		gain = "over " + gain
	}
	return []fact{
		{"Sensitivity peak", fmt.Sprintf("%.2f", m.Sensitivity), bound},
		{"Gain margin", gain, "on all inputs at once"},
		{"Delay margin", duration(m.Delay * b.Rig.Period.Seconds()), "of added dead time"},
	}
}

func (b BuildPage) marginSection() section {
	m := b.Margins
	s := section{
		Title: "How robust is the loop?",
		Text: "The sensitivity S is the factor by which the loop changes a disturbance of each frequency. " +
			"The higher its peak, the nearer the loop is to ringing: 1.4 is calm, 2 is lively. " +
			"The load is a step of a tenth of its range in the data on every input. Neither meets a limit.",
	}
	if min(len(b.Rig.Outputs), maxOutputsShown)%2 == 0 { // The tiles stand in pairs.
		s.Charts = []chart.Chart{b.sensitivityChart()}
	} else {
		s.Tiles = []chart.Chart{b.sensitivityChart()}
	}
	if len(b.Rig.Inputs)+len(b.Rig.Outputs) > 2 {
		s.Text += " With several channels, S is the largest singular value."
	}
	if len(b.Points) > 1 {
		s.Text += " This is the operating point with the highest peak."
	}
	const spread = "The pale curves are the same controller on the models that were built without a fifth of the data. "
	switch {
	case math.IsInf(m.HeldOut, 1):
		s.Footnote = spread + "On at least one of them it is unstable, and that one is not drawn. "
	case num.Finite(m.HeldOut):
		s.Footnote = spread + fmt.Sprintf("Their highest peak is %.2f. New experiments would scatter about twice as widely. ", m.HeldOut)
	}
	s.Footnote += onlyFirstOutputs(b.Rig)
	for i, out := range b.Rig.Outputs[:min(len(b.Rig.Outputs), maxOutputsShown)] {
		axis, t := b.times(len(m.Loops[0].Load))
		s.Tiles = append(s.Tiles, chart.Chart{
			Title: "Error of " + label(out.Channel) + " after a load", X: axis, Y: chart.Axis{Include: []float64{0}},
			Series: spreadOf(m.Loops, t, func(l control.Loop) []float64 { return column(l.Load, i) }),
		})
	}
	return s
}

func (b BuildPage) sensitivityChart() chart.Chart {
	const negligible = 0.02 // S falls without end towards low frequencies.
	m := b.Margins
	from := max(slices.IndexFunc(m.Loops[0].S, func(s float64) bool { return s > negligible }), 0)
	x := floats.ScaleTo(make([]float64, len(m.Frequencies)), 1/b.Rig.Period.Seconds(), m.Frequencies)
	c := chart.Chart{
		Title: "Sensitivity", X: frequencyAxis, Y: chart.Axis{Include: []float64{0}},
		Series: spreadOf(m.Loops, x[from:], func(l control.Loop) []float64 { return l.S[from:] }),
	}
	if b.MaxSensitivity > 0 {
		c.Levels = []chart.Level{{Name: "bound", Y: b.MaxSensitivity, Color: chart.Red}}
	}
	return c
}

// spreadOf draws the model's curve over those of the held-out models that are stable.
func spreadOf(loops []control.Loop, x []float64, curve func(control.Loop) []float64) (series []chart.Series) {
	for _, l := range loops[1:] {
		if l.Load != nil {
			series = append(series, chart.Series{Name: "held-out", X: x, Y: curve(l), Color: chart.Orange, Faint: true})
		}
	}
	return append(series, chart.Series{Name: "model", X: x, Y: curve(loops[0])})
}
