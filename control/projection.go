package control

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// projection returns the predictor of the Projection regularizer.
func (m *Model) projection() *predictor {
	s, triangle := m.shape(), m.Filtered
	if len(triangle) == 0 {
		triangle = m.Factor
	}
	l := s.unpack(triangle)
	future := m.project(l, floor(l), m.steadyColumns(l))
	at := newLayout(s, 0, 0)
	return &predictor{
		shape: s, scaling: m.scaling(), at: at,
		future: future,
		step:   s.shifted(nil, columns(future, 0, at.uf+s.inputs)),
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
func (m *Model) project(parts ...mat.Matrix) *mat.Dense {
	s := m.shape()
	known := s.known()
	theta := len(known) - s.inputs*s.horizon
	order, given, predicted := slices.Concat(known, s.yf()), indices(0, len(known)), indices(len(known), s.rows())
	if m.Chained {
		order = slices.Concat(known[:theta], indices(theta, s.rows()))
		given, predicted = slices.Concat(indices(0, theta), s.uf()), s.yf()
	}
	l := triangular(order, parts...)
	future := pick(l, predicted, given)
	for i := range predicted {
		clear(future.RawRowView(i)[theta+(i/s.outputs+1)*s.inputs:])
	}
	divide(future, pick(l, given, given))
	return future
}
