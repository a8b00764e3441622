package predictor

import (
	"slices"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"

	"gonum.org/v1/gonum/mat"
)

// Projection forbids the part of g that neither the past nor the inputs explain.
type Projection struct {
	Data Data
}

// Eliminate implements [Predictor].
func (p Projection) Eliminate() *Map {
	d := p.Data
	s, triangle := d.Shape, d.Filtered
	if len(triangle) == 0 {
		triangle = d.Factor
	}
	l := s.Unpack(triangle)
	future := d.project(l, floor(l), d.steadyColumns(l))
	at := newLayout(s, 0, 0)
	return &Map{
		Shape: s, Units: d.Units, At: at,
		Future: future,
		Step:   shifted(s, nil, dense.Columns(future, 0, at.Uf+s.Inputs)),
	}
}

// project returns y_f as a causal function of (z, u_p, 1, u_f), for the Hankel
// matrix that the parts make side by side.
//
// In H = L·Q, each column of L is what its row adds to the rows above it. What a
// row of Yf adds is noise, so g is kept out of those columns, and the others
// follow from the known rows by substitution.
//
// A chained model has its rows in time order. That is causal by itself, and does
// not mistake feedback in the data for the plant's response. It also has twice
// the coefficients, so short data are better served by Uf above all of Yf, with
// the effect of inputs on earlier outputs struck out.
func (d Data) project(parts ...mat.Matrix) *mat.Dense {
	s := d.Shape
	known := s.Known()
	theta := len(known) - s.Inputs*s.Horizon
	order, given, predicted := slices.Concat(known, s.Yf()), dense.Indices(0, len(known)), dense.Indices(len(known), s.Rows())
	if d.Chained {
		order = slices.Concat(known[:theta], dense.Indices(theta, s.Rows()))
		given, predicted = slices.Concat(dense.Indices(0, theta), s.Uf()), s.Yf()
	}
	l := hankel.Triangular(order, parts...)
	future := dense.Pick(l, predicted, given)
	for i := range predicted {
		clear(future.RawRowView(i)[theta+(i/s.Outputs+1)*s.Inputs:])
	}
	dense.Divide(future, dense.Pick(l, given, given))
	return future
}
