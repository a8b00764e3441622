package report

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/ui/chart"
)

// A kind of signal looks the same wherever it is drawn, the live page included.

func setpointSeries(t, r []float64) chart.Series {
	return chart.Series{Name: "setpoint", X: t, Y: r, Shape: chart.Steps, Color: chart.Ink, Dashed: true}
}

// bandSeries shades the band around a setpoint.
func bandSeries(setpoint chart.Series, band float64) chart.Series {
	low, high := slices.Clone(setpoint.Y), slices.Clone(setpoint.Y)
	floats.AddConst(-band, low)
	floats.AddConst(band, high)
	return chart.Series{Name: "band", X: setpoint.X, Low: low, High: high, Color: chart.Gray}
}

func inputSeries(name string, t, u []float64) chart.Series {
	return chart.Series{Name: name, X: t, Y: u, Shape: chart.Steps, Color: chart.Teal}
}

// appendKnown appends s unless it is all gaps, and so keeps it out of the legend.
func appendKnown(series []chart.Series, s chart.Series) []chart.Series {
	if !slices.ContainsFunc(s.Y, num.Finite) {
		return series
	}
	return append(series, s)
}

// limits returns a channel's limits as lines. Infinite ones are never drawn.
func limits(c config.Channel) []chart.Level {
	return []chart.Level{{Name: "limit", Y: c.Min, Color: chart.Red}, {Name: "limit", Y: c.Max, Color: chart.Red}}
}

// column returns column j of rows.
func column(rows [][]float64, j int) []float64 {
	values := make([]float64, len(rows))
	for k, row := range rows {
		values[k] = row[j]
	}
	return values
}
