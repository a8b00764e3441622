package control

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// projection returns the predictor of the Projection regularizer.
func projection(l *mat.Dense, s shape, units scaling) *predictor {
	future := project(s, l, floor(l), steadyColumns(l, s))
	at := newLayout(s, 0, 0)
	return &predictor{
		shape: s, scaling: units, at: at,
		future: future,
		step:   s.shifted(nil, columns(future, 0, at.uf+s.inputs)),
	}
}

// project returns y_f as a function of (z, u_p, 1, u_f).
func project(s shape, parts ...mat.Matrix) *mat.Dense {
	known := s.known()
	n := len(known)
	l := triangular(slices.Concat(known, s.yf()), parts...)
	future := pick(l, indices(n, s.rows()), indices(0, n))
	for i := range s.outputs * s.horizon {
		clear(future.RawRowView(i)[n-s.inputs*(s.horizon-1-i/s.outputs):])
	}
	divide(future, view(l, 0, n, 0, n))
	return future
}
