package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// ridge returns the predictor of the Ridge regularizer.
//
// Write the slack as Yp·g − z = −√(λg/λy)·h. The regularizer becomes λg·‖(g, h)‖²,
// and (g, h) combines the columns of a Hankel matrix that has gained a diagonal
// block in the rows of z. Factor that matrix with its rows in the order
// (z, u_p, 1, u_f, y_f, Yp·g), and call the rotated unknowns γ. The triangle
// fixes the first of them by θ and the next by u_f; those that belong to y_f are
// e; the rest move nothing that has a cost, and stay zero.
func (m *Model) ridge(centred bool) *predictor {
	s, units := m.shape(), m.scaling()
	l := s.unpack(m.Factor)
	parts := []mat.Matrix{floor(l)}
	if centred {
		parts = append(parts, m.steadyColumns(l), l)
	} else {
		parts = append(parts, uncentred(l, s, units))
		units.center = make([]float64, s.width())
	}
	at := newLayout(s, 0, s.outputs*s.horizon)
	factor := triangular(slices.Concat(s.known(), s.yf(), s.yp()), parts...)
	slack := mat.NewDense(at.size+at.offset, at.offset, nil)
	for i, row := range s.yp() {
		slack.Set(i, i, math.Sqrt(m.LambdaG/m.LambdaY)/units.scale[s.channel(row)])
	}
	factor = triangular(indices(0, at.size+at.offset), factor, slack)

	// v = toV·γ
	toV := mat.DenseCopyOf(view(factor, 0, at.size, 0, at.size))
	penalty := mat.NewDense(at.size-at.uf, at.size, nil)
	for i := at.uf; i < at.size; i++ {
		penalty.Set(i-at.uf, i, math.Sqrt(m.LambdaG))
		if i >= at.e {
			clear(toV.RawRowView(i))
			toV.Set(i, i, 1)
		}
	}
	divide(penalty, toV)

	// outputs returns Yp·g and Yf·g when only the first n entries of v are given.
	outputs := func(n int) (past, future *mat.Dense) {
		both := mat.DenseCopyOf(view(factor, at.e, at.size+at.offset, 0, n))
		divide(both, view(toV, 0, n, 0, n))
		split := at.size - at.e
		return view(both, split, split+at.offset, 0, n), view(both, 0, split, 0, n)
	}
	past, future := outputs(at.size)
	return &predictor{
		shape: s, scaling: units, at: at,
		future: future, penalty: penalty,
		next: s.shifted(past, future),
		step: s.shifted(outputs(at.uf + s.inputs)),
	}
}

// uncentred returns the factor l with the means put back and the row of ones
// emptied, which leaves the linear model of the paper.
func uncentred(l *mat.Dense, s shape, units scaling) *mat.Dense {
	raw := mat.DenseCopyOf(l)
	for row := 1; row < s.rows(); row++ {
		c := s.channel(row)
		floats.AddScaled(raw.RawRowView(row), units.center[c]/units.scale[c], l.RawRowView(0))
	}
	clear(raw.RawRowView(0))
	return raw
}
