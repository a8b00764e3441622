// Package cost is the cost of a plan on a grid, in scaled units:
//
//	Σ Output·(y − r)² + Move·Δu² + Level·(u − target)²
//
// over all samples up to the last node. The unknowns x are the inputs at the
// knots, knot after knot. With y = free + Plan·x, it is ½·xᵀHx + fᵀx times two.
package cost

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/predictor"
)

// Tracking is the outputs' part of the cost.
type Tracking struct {
	Map    *predictor.Map
	Grid   predictor.Grid
	Inputs int
	// Plan is the effect of x on the nodes, and OnError gives f from free − r.
	Plan, OnError *mat.Dense

	hessian *mat.SymDense
	onTheta *mat.Dense // OnError times the effect of θ
}

// New returns the tracking cost for those weights on the outputs.
func New(m *predictor.Map, g predictor.Grid, inputs int, weights []float64) *Tracking {
	t := &Tracking{Map: m, Grid: g, Inputs: inputs, hessian: new(mat.SymDense), onTheta: new(mat.Dense)}
	t.Plan = Channels(m, 0, inputs)
	rooted, weighted, spans := mat.DenseCopyOf(t.Plan), mat.DenseCopyOf(t.Plan), g.NodeSpans()
	for row := range len(spans) * len(weights) {
		w := spans[row/len(weights)] * weights[row%len(weights)]
		floats.Scale(math.Sqrt(w), rooted.RawRowView(row))
		floats.Scale(w, weighted.RawRowView(row))
	}
	t.hessian.SymOuterK(1, rooted.T())
	t.OnError = mat.DenseCopyOf(weighted.T())
	t.onTheta.Mul(t.OnError, dense.Columns(m.Future, 0, m.At.Uf))
	return t
}

// Channels returns the effect on the nodes of the channels from..to−1, knot after knot.
func Channels(m *predictor.Map, from, to int) *mat.Dense {
	var columns []int
	for knot := range m.Shape.Horizon {
		first := m.At.Uf + knot*m.Shape.Inputs
		columns = append(columns, dense.Indices(first+from, first+to)...)
	}
	return dense.Pick(m.Future, dense.Indices(0, m.Future.RawMatrix().Rows), columns)
}

// Largest returns the largest entry of the outputs' part of H.
func (t *Tracking) Largest() (largest float64) {
	for i := range t.hessian.SymmetricDim() {
		largest = max(largest, t.hessian.At(i, i))
	}
	return largest
}

// Hessian returns H with those weights on the inputs.
func (t *Tracking) Hessian(move, level []float64) *mat.SymDense {
	h := t.OnInputs(move, level)
	h.AddSym(h, t.hessian)
	return h
}

// OnInputs returns the inputs' part of H.
func (t *Tracking) OnInputs(move, level []float64) *mat.SymDense {
	h := mat.NewSymDense(t.hessian.SymmetricDim(), nil)
	add := func(i, j int, v float64) { h.SetSym(i, j, h.At(i, j)+v) }
	for knot, span := range t.Grid.KnotSpans() {
		for j := range t.Inputs {
			now := knot*t.Inputs + j
			add(now, now, level[j]*span)
			if knot == 0 {
				add(now, now, move[j])
				continue
			}
			// A change spread over n samples costs n·(change/n)².
			before, w := now-t.Inputs, move[j]/float64(t.Grid.Knots[knot]-t.Grid.Knots[knot-1])
			add(now, now, w)
			add(before, before, w)
			add(before, now, -w)
		}
	}
	return h
}

// Feedback returns the matrix that gives the first inputs from θ while no limit binds.
func (t *Tracking) Feedback(move, level []float64) (*mat.Dense, error) {
	var cholesky mat.Cholesky
	if !cholesky.Factorize(t.Hessian(move, level)) {
		return nil, errors.New("the cost has no single optimum")
	}
	first := mat.NewDense(t.hessian.SymmetricDim(), t.Inputs, nil)
	for j := range t.Inputs {
		first.Set(j, j, -1)
	}
	var rows, feedback mat.Dense // the first rows of −H⁻¹, transposed
	if err := cholesky.SolveTo(&rows, first); err != nil {
		return nil, err
	}
	feedback.Mul(rows.T(), t.onTheta)
	for i := range t.Inputs {
		for j, w := range move { // The first move counts from the last input.
			feedback.RawRowView(i)[t.Map.Lagged(j, 1)] -= w * rows.At(j, i)
		}
	}
	return &feedback, nil
}
