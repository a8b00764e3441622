package predictor

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
)

// Ridge is the paper's regularizer, λy·‖Yp·g − z‖² + λg·‖g‖².
//
// Write the slack as Yp·g − z = −√(λg/λy)·h. The regularizer becomes λg·‖(g, h)‖²,
// and (g, h) combines the columns of a Hankel matrix that has gained a diagonal
// block in the rows of z. Its LQ factorisation rotates (g, h) into γ, of the same norm:
//
//	θ    ┌ L₁₁             ┐   γ₁   fixed by θ = (z, u_p, 1)
//	u_f  │ L₂₁ L₂₂         │   γ₂   fixed by the plan
//	y_f  │ L₃₁ L₃₂ L₃₃     │ · e    moves the predicted outputs and nothing else
//	Yp·g └ L₄₁ L₄₂ L₄₃ L₄₄ ┘   0    would move nothing that has a cost
//
// So v = (θ, u_f, e) gives γ by substitution, and γ gives all the rest.
type Ridge struct {
	Data Data
	// Centred makes the model affine. Without it, it is the paper's linear one.
	Centred bool
}

// Eliminate implements [Predictor].
func (r Ridge) Eliminate() *Map {
	s := r.Data.Shape
	at := newLayout(s, 0, s.Outputs*s.Horizon)
	l, units := r.factor(at)
	f := ridgeFactor{at: at, l: l, toV: toV(l, at)}
	past, future := f.outputs(at.Size)
	pastOfFirst, futureOfFirst := f.outputs(at.Uf + s.Inputs)
	return &Map{
		Shape: s, Units: units, At: at,
		Future: future, Penalty: f.penalty(r.Data.LambdaG),
		Next: shifted(s, past, future),
		Step: shifted(s, pastOfFirst, futureOfFirst),
	}
}

// factor returns the triangle that is drawn above, and the units of its rows.
func (r Ridge) factor(at Layout) (*mat.Dense, hankel.Scaling) {
	d, s, units := r.Data, r.Data.Shape, r.Data.Units
	l := s.Unpack(d.Factor)
	parts := []mat.Matrix{floor(l)}
	if r.Centred {
		parts = append(parts, d.steadyColumns(l), l)
	} else {
		parts = append(parts, uncentred(l, s, units))
		units.Center = make([]float64, s.Width())
	}
	rows := slices.Concat(s.Known(), s.Yf(), s.Yp())
	slack := mat.NewDense(len(rows), at.Offset, nil)
	for i, row := range s.Yp() {
		slack.Set(i, i, math.Sqrt(d.LambdaG/d.LambdaY)/units.Scale[s.Channel(row)])
	}
	return hankel.Triangular(dense.Indices(0, len(rows)), hankel.Triangular(rows, parts...), slack), units
}

// toV returns the triangle with v = toV·γ: the rows of θ and u_f, and e as itself.
func toV(l *mat.Dense, at Layout) *mat.Dense {
	t := mat.DenseCopyOf(dense.View(l, 0, at.Size, 0, at.Size))
	for i := at.E; i < at.Size; i++ {
		clear(t.RawRowView(i))
		t.Set(i, i, 1)
	}
	return t
}

// ridgeFactor is the triangle of a Ridge, with the way from v to γ.
type ridgeFactor struct {
	at     Layout
	l, toV *mat.Dense
}

// penalty returns √λg·(γ₂, e) as a function of v. γ₁ is left out: no plan changes it.
func (f ridgeFactor) penalty(lambdaG float64) *mat.Dense {
	chosen := f.at.Size - f.at.Uf
	penalty := mat.NewDense(chosen, f.at.Size, nil)
	for i := range chosen {
		penalty.Set(i, f.at.Uf+i, math.Sqrt(lambdaG))
	}
	dense.Divide(penalty, f.toV)
	return penalty
}

// outputs returns Yp·g and Yf·g as functions of the first n entries of v. The rest of γ is zero.
func (f ridgeFactor) outputs(n int) (past, future *mat.Dense) {
	futureRows, pastRows := f.at.Size-f.at.E, f.at.Offset
	both := mat.DenseCopyOf(dense.View(f.l, f.at.E, f.at.E+futureRows+pastRows, 0, n))
	dense.Divide(both, dense.View(f.toV, 0, n, 0, n))
	return dense.View(both, futureRows, futureRows+pastRows, 0, n), dense.View(both, 0, futureRows, 0, n)
}

// uncentred returns the factor l with the means put back and the row of ones
// emptied, which leaves the linear model of the paper.
func uncentred(l *mat.Dense, s hankel.Shape, units hankel.Scaling) *mat.Dense {
	raw := mat.DenseCopyOf(l)
	for row := 1; row < s.Rows(); row++ {
		c := s.Channel(row)
		floats.AddScaled(raw.RawRowView(row), units.Center[c]/units.Scale[c], l.RawRowView(0))
	}
	clear(raw.RawRowView(0))
	return raw
}
