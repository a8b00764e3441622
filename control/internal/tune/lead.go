package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/cost"
	"deepcbridge/control/internal/dense"
)

// Lead is the feedforward from measured disturbances: the plan that a controller
// with lighter move weights makes for them, on the model alone.
//
// The move weights are chosen against the sensors' noise and for the margin.
// Feedforward closes no loop and sees other sensors, so it can be quicker. The real
// plan pays its move weights only for how it differs from this one.
//
// Both matrices act on θ followed by the forecast at the knots.
type Lead struct {
	// First gives the first inputs, and Gradient what the real QP's f gains.
	First, Gradient *mat.Dense
}

// Lead returns the quickest that keeps the inputs' noise within its bound, for that
// noise on the disturbances. It is nil if none is quicker than the choice itself,
// or if the move weights were given.
func (w *Workshop) Lead(t *cost.Tracking, c Choice, noise []float64) *Lead {
	d := w.Design
	if len(noise) == 0 || !slices.ContainsFunc(d.Move, math.IsNaN) {
		return nil
	}
	for _, share := range []float64{1e-3, 1e-2, 0.1} {
		light := slices.Clone(c.Move)
		for j, given := range d.Move {
			if math.IsNaN(given) {
				light[j] = max(share*light[j], w.LeastMove())
			}
		}
		if lead := w.lead(t, c.Move, light); lead != nil && w.calm(lead, noise) {
			return lead
		}
	}
	return nil
}

// lead solves H_light·x = −f for the plan x, and returns with it −(M·x − move·last), where
// M is the move weights' part of H.
func (w *Workshop) lead(t *cost.Tracking, move, light []float64) *Lead {
	m, none := w.Map, make([]float64, len(move))
	var plan, gradient mat.Dense
	plan.Mul(t.OnError, dense.Beside(dense.Columns(m.Future, 0, m.At.Uf), cost.Channels(m, t.Inputs, m.Shape.Inputs)))
	for j, weight := range light {
		plan.RawRowView(j)[m.Lagged(j, 1)] -= weight
	}
	if !dense.Solve(mat.DenseCopyOf(t.Hessian(light, none)), &plan) {
		return nil
	}
	gradient.Mul(t.OnInputs(move, none), &plan)
	for j, weight := range move {
		gradient.RawRowView(j)[m.Lagged(j, 1)] += weight
	}
	plan.Scale(-1, &plan)
	return &Lead{First: dense.View(&plan, 0, t.Inputs, 0, plan.RawMatrix().Cols), Gradient: &gradient}
}

// calm plays a step of one swing in each disturbance. It reports whether the inputs
// come to rest, kick by no more than a few times their range, and stay quiet under noise.
func (w *Workshop) calm(lead *Lead, noise []float64) bool {
	const kick, rest = 10, 1e-3 // in swings of an input
	m, inputs := w.Map, w.Design.Predictor.Inputs
	others, step := m.Shape.Inputs-inputs, dense.NewSparse(m.Step)
	variance, u, state := make([]float64, inputs), make([]float64, inputs), make([]float64, m.At.States())
	for i, sigma := range noise {
		v, known := make([]float64, m.At.Uf+m.Shape.Inputs), make([]float64, lead.First.RawMatrix().Cols)
		for at := m.At.Uf + i; at < len(known); at += others {
			known[at] = 1
		}
		v[m.At.Uf+inputs+i] = 1
		var move float64
		for range 3 * w.Design.Predictor.Grid.View() {
			copy(known, v[:m.At.Uf])
			dense.Mul(u, lead.First, known)
			move = floats.Distance(u, v[m.At.Uf:][:inputs], math.Inf(1))
			for j, before := range v[m.At.Uf:][:inputs] {
				variance[j] += sigma * sigma * (u[j] - before) * (u[j] - before)
			}
			if !(move < kick) {
				return false
			}
			copy(v[m.At.Uf:], u)
			step.Mul(state, v)
			m.MoveOn(v, state)
		}
		if move > rest {
			return false
		}
	}
	for j, most := range w.Design.MaxNoise {
		if variance[j] > most*most {
			return false
		}
	}
	return true
}
