package control

import (
	"fmt"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/internal/base/num"
	"deepcbridge/qp"
)

// optimal is the paper's controller: the optimum of the cost over every sample of
// the horizon, on the raw Hankel matrix.
type optimal struct {
	shape     hankel.Shape
	units     hankel.Scaling
	actuators []actuator
	estimator *predictor.Estimator
	apply     int

	problem     *problem
	solver      *qp.Solver
	conditioner *conditioner // nil if the next state does not depend on the QP
	resting     *mat.Dense   // nil without offsets

	left int       // inputs of the last solve that are yet to be applied
	x    []float64 // the plan, scaled

	u, y, r, window []float64 // scaled scratch
	multipliers     []float64
}

func newOptimal(m *Model, s Settings) (*optimal, error) {
	e, err := s.estimator(m)
	if err != nil {
		return nil, err
	}
	c := &optimal{
		shape: e.Map.Shape, units: e.Map.Units, estimator: e,
		actuators: newActuators(s.Inputs, e.Map.Units.Center, e.Map.Units.Scale, noCurve),
		apply:     max(s.Apply, 1),
		problem:   newProblem(e.Map, s),
		x:         make([]float64, e.Map.At.Size-e.Map.At.Uf),
		u:         make([]float64, m.Inputs), y: make([]float64, m.Outputs), r: make([]float64, m.Outputs*m.Horizon),
		window: make([]float64, e.Map.Shape.Width()*m.Past),
	}
	c.multipliers = make([]float64, len(c.problem.limits))
	for j := range c.actuators {
		c.actuators[j].last, c.actuators[j].asked = m.Center[j], m.Center[j]
	}
	if s.OffsetFree {
		c.resting = e.Map.RestingOffsets()
	}
	budget := qp.Settings{MaxIterations: s.MaxIterations}
	if c.solver, err = qp.New(c.problem.Problem, budget); err == nil && e.Map.Next != nil {
		c.conditioner, err = newConditioner(e.Map, c.problem, budget)
	}
	if err != nil {
		return nil, unsolvable(err)
	}
	return c, nil
}

func unsolvable(err error) error {
	return fmt.Errorf("the weights give no solvable problem: %w; raise the move weights", err)
}

func (c *optimal) horizon() int       { return c.shape.Horizon }
func (c *optimal) inputs() []actuator { return c.actuators }
func (c *optimal) measure([]float64)  {}

func (c *optimal) reset() {
	c.left = 0
	c.solver.Reset()
}

func (c *optimal) relimit() {
	c.problem.limitInputs(c.actuators)
	c.left = 0
}

func (c *optimal) scale(y []float64) {
	for i, v := range y {
		c.y[i] = c.units.In(c.shape.Inputs+i, v)
	}
}

func (c *optimal) start(y []float64) bool {
	if c.scale(y); !num.AllFinite(c.y) {
		return false
	}
	for i := range c.window {
		if channel := i % c.shape.Width(); channel < c.shape.Inputs {
			c.window[i] = c.actuators[channel].in(c.actuators[channel].last)
		} else {
			c.window[i] = c.y[channel-c.shape.Inputs]
		}
	}
	e := c.estimator
	e.Start(c.window)
	if c.resting != nil {
		copy(e.V[e.Map.At.Uf:], e.LastInput())
		dense.Mul(c.y, c.resting, e.V)
		copy(e.V[e.Map.At.Offset:], c.y)
		e.Restart()
	}
	c.left = 0
	return true
}

func (c *optimal) correct(y []float64) bool {
	c.scale(y)
	c.estimator.Correct(c.y)
	return num.AllFinite(c.estimator.State())
}

func (c *optimal) plan(p *Plan, r []float64) {
	c.pose(r)
	p.Status, p.Iterations = qp.Optimal, 0
	if c.left == 0 {
		c.solve(p)
	} else {
		copy(c.x, c.x[c.shape.Inputs:c.shape.Inputs*c.shape.Horizon])
	}
	c.left--
	c.publish(p)
}

func (c *optimal) advance(planned bool) {
	for j := range c.actuators {
		c.u[j] = c.actuators[j].in(c.actuators[j].last)
	}
	if planned && c.conditioner != nil && c.conditioner.predict(c.estimator, c.problem, c.u) {
		c.estimator.AdvanceTo(c.conditioner.state, c.conditioner.jacobian)
	} else {
		c.estimator.Advance(c.u)
	}
	c.solver.Shift(c.problem.earlier)
	if !planned {
		c.left = 0
	}
}

// inherit takes the filter's state from a controller on the same Hankel matrix.
func (c *optimal) inherit(from engine) bool {
	old, ok := from.(*optimal)
	if !ok || old.estimator.Map.At != c.estimator.Map.At || !mat.Equal(old.estimator.Map.Step, c.estimator.Map.Step) {
		return false
	}
	copy(c.estimator.V, old.estimator.V)
	c.estimator.Filter.Follow(old.estimator.Filter)
	return true
}

// pose updates the QP for the present state and the reference r.
func (c *optimal) pose(r []float64) {
	outputs := c.shape.Outputs
	for i, estimate := range c.estimator.NewestOutput() {
		center, inverse := c.units.Center[c.shape.Inputs+i], 1/c.units.Scale[c.shape.Inputs+i]
		for k := i; k < len(c.r); k += outputs {
			target := r[i]
			if len(r) > outputs {
				target = r[k]
			}
			if c.r[k] = (target - center) * inverse; !num.Finite(target) {
				c.r[k] = estimate
			}
		}
	}
	for j := range c.u {
		c.u[j] = c.actuators[j].in(c.actuators[j].held())
	}
	c.problem.update(c.estimator.V, c.r, c.u, outputs)
	for j := range c.actuators {
		if a := &c.actuators[j]; a.asked != a.last {
			c.problem.countFrom(j, a.in(a.asked)-a.in(a.last))
		}
	}
}

func (c *optimal) solve(p *Plan) {
	result := c.solver.Solve(c.x, c.problem.f, c.problem.lower, c.problem.upper)
	p.Status, p.Iterations = result.Status, result.Iterations
	c.left = c.apply
	if result.Status == qp.Optimal && num.AllFinite(c.x) {
		p.bind(c.problem.limits, c.solver, c.multipliers)
		return
	}
	c.left = 1 // try again in the next period
	if result.Status != qp.IterationLimit || !num.AllFinite(c.x) {
		clear(c.x)
		for k := range c.shape.Horizon {
			copy(c.x[k*c.shape.Inputs:], c.u)
		}
	}
}

// publish fills the plan from x. It cuts the inputs to their limits, which the
// solver meets only to its tolerance, and predicts the outputs for what is left.
func (c *optimal) publish(p *Plan) {
	inputs, outputs := c.shape.Inputs, c.shape.Outputs
	for j := range c.actuators {
		a := &c.actuators[j]
		low, high, move := a.bounds()
		before, center, scale := a.held(), a.out(0), a.scale/a.gain
		for k := j; k < len(p.Inputs); k += inputs {
			planned := c.x[k]*scale + center
			before = num.Clamp(num.Clamp(planned, before-move, before+move), low, high)
			if p.Inputs[k] = before; before != planned {
				c.x[k] = (before - center) / scale
			}
		}
	}
	copy(p.Outputs, c.problem.free)
	dense.MulAdd(p.Outputs, c.problem.fromPlan, c.x)
	for i, estimate := range c.estimator.NewestOutput() {
		center, scale := c.units.Center[inputs+i], c.units.Scale[inputs+i]
		p.Estimate[i] = estimate*scale + center
		for k := i; k < len(p.Outputs); k += outputs {
			p.Outputs[k] = p.Outputs[k]*scale + center
		}
	}
}
