package control

import (
	"slices"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/margin"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/qp"
)

// optimalLaw returns the paper's controller as it is while no limit binds.
func (m *Model) optimalLaw(s Settings) (*margin.Law, error) {
	e, err := s.estimator(m)
	if err != nil {
		return nil, err
	}
	p, at := e.Map, e.Map.At
	q := newProblem(p, s)
	law := &margin.Law{Map: p, Step: p.Step, Measured: e.Model.Measured}

	// The optimum is x = −H⁻¹·onTheta·θ.
	plan := mat.DenseCopyOf(q.onTheta)
	if !dense.Solve(mat.DenseCopyOf(q.H), plan) {
		return nil, unsolvable(qp.ErrNotPositiveDefinite)
	}
	plan.Scale(-1, plan)
	law.Feedback = dense.View(plan, 0, m.Inputs, 0, at.Uf)
	if p.Next != nil {
		if law.Step, err = conditionedStep(p, q); err != nil {
			return nil, err
		}
	}

	process, sensor := mat.NewSymDense(at.States(), nil), slices.Clone(e.Model.Sensor)
	for i, variance := range e.Model.Process {
		process.SetSym(i, i, variance)
	}
	for i, state := range law.Measured { // The doubling divides by a sensor's variance.
		sensor[i] = max(sensor[i], 1e-8*e.Model.Process[state])
	}
	_, law.Gain, err = margin.Settle(dense.Columns(law.Step, 0, at.States()), law.Measured, process, sensor)
	return law, err
}

// conditionedStep returns the next state from θ and the first input, when the rest
// of the plan is the optimum that follows from both.
func conditionedStep(p *predictor.Map, q *problem) (*mat.Dense, error) {
	h, inputs, unknowns := mat.DenseCopyOf(q.H), p.Shape.Inputs, len(q.f)
	given := p.At.Uf + inputs
	rest := dense.Beside(dense.View(q.onTheta, inputs, unknowns, 0, p.At.Uf), dense.View(h, inputs, unknowns, 0, inputs))
	if !dense.Solve(dense.View(h, inputs, unknowns, inputs, unknowns), rest) {
		return nil, unsolvable(qp.ErrNotPositiveDefinite)
	}
	var step mat.Dense
	step.Mul(dense.Columns(p.Next, given, p.At.Size), rest)
	step.Sub(dense.Columns(p.Next, 0, given), &step)
	return &step, nil
}
