package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/qp"
)

// conditioner gives the filter's prediction z⁺ = M·g* and its Jacobian
// A = M·∂g*/∂z when g* depends on the whole plan, as it does with Ridge.
//
// The plant may not have got the planned input: it may have been rounded, or
// set by hand. So g* is the optimum with the first input pinned to what was
// applied. That also keeps the controller's own feedback out of A.
type conditioner struct {
	solver       *qp.Solver
	lower, upper []float64
	// Derivatives with respect to the filter's state. The Jacobian is the one
	// without limits, plus the effect of the change dx that the active rows force
	// on the plan as their bounds move against it by dbounds.
	jacobian, unlimited, dbounds, dx *mat.Dense
	// The Jacobian stands for as long as the active set does.
	active, jacobianOf []int
	fresh              bool
	state              []float64
}

func newConditioner(p *predictor.Map, q *problem, settings qp.Settings) (*conditioner, error) {
	solver, err := qp.New(q.Problem, settings)
	if err != nil {
		return nil, err
	}
	states, rows := p.At.States(), len(q.limits)
	c := &conditioner{
		solver: solver,
		lower:  make([]float64, rows), upper: make([]float64, rows),
		state:     make([]float64, states),
		unlimited: new(mat.Dense),
		dbounds:   mat.NewDense(rows, states, nil),
		dx:        mat.NewDense(len(q.f), states, nil),
		jacobian:  mat.NewDense(states, states, nil),
		active:    make([]int, 0, rows), jacobianOf: make([]int, 0, rows),
	}
	solver.Sensitivity(c.dx, dense.Columns(q.onTheta, 0, states), nil) // no row is active yet
	c.unlimited.Mul(dense.Columns(p.Next, p.At.Uf, p.At.Size), c.dx)
	c.unlimited.Add(c.unlimited, dense.Columns(p.Next, 0, states))
	c.dbounds.Mul(q.A, c.dx)
	for i, l := range q.limits {
		if l.kind == outputLimit {
			floats.Add(c.dbounds.RawRowView(i), p.Future.RawRowView(l.sample*p.Shape.Outputs + l.channel)[:states])
		}
	}
	c.dbounds.Scale(-1, c.dbounds)
	return c, nil
}

// predict leaves the next state in c.state and its Jacobian in c.jacobian, given
// that u was applied. It reports false if no plan can start with u.
func (c *conditioner) predict(e *predictor.Estimator, q *problem, u []float64) bool {
	copy(c.lower, q.lower)
	copy(c.upper, q.upper)
	for i, l := range q.limits {
		switch {
		case l.sample == 0 && l.kind == inputLimit:
			c.lower[i], c.upper[i] = u[l.channel], u[l.channel]
		case l.sample == 0 && l.kind == moveLimit:
			c.lower[i], c.upper[i] = math.Inf(-1), math.Inf(1)
		}
	}
	if c.solver.Solve(e.V[e.Map.At.Uf:], q.f, c.lower, c.upper).Status != qp.Optimal {
		return false
	}
	copy(e.V[e.Map.At.Uf:], u)
	dense.Mul(c.state, e.Map.Next, e.V)

	c.active = c.solver.Active(c.active[:0])
	if c.fresh && slices.Equal(c.active, c.jacobianOf) {
		return true
	}
	c.fresh, c.jacobianOf = true, append(c.jacobianOf[:0], c.active...)
	c.solver.Sensitivity(c.dx, nil, c.dbounds)
	for i := range c.state {
		dst := c.jacobian.RawRowView(i)
		copy(dst, c.unlimited.RawRowView(i))
		for j, v := range e.Map.Next.RawRowView(i)[e.Map.At.Uf:] {
			floats.AddScaled(dst, v, c.dx.RawRowView(j))
		}
	}
	return true
}
