package control

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/internal/base/num"
	"deepcbridge/qp"
)

// Controller is DeePC with an extended Kalman filter. In each period call
// [Controller.Step] with the readings, write the plan's first input, and call
// [Controller.Applied] with what the plant got. Neither allocates. One
// goroutine at a time may use it.
type Controller struct {
	shape     hankel.Shape
	units     hankel.Scaling
	estimator *predictor.Estimator
	limits    []Input
	apply     int

	problem     *problem
	solver      *qp.Solver
	conditioner *conditioner // nil if the next state does not depend on the QP
	resting     *mat.Dense   // nil without offsets

	started bool      // the filter has had a whole reading
	left    int       // inputs of the last solve that are yet to be applied
	last    []float64 // the input that the plant has, in engineering units
	x       []float64 // the plan, scaled
	plan    Plan

	u, y, r, window []float64 // scaled scratch
}

// Plan is the controller's view of the present and the horizon, in engineering units.
type Plan struct {
	// Inputs holds u_k … u_{k+Horizon−1}, and Outputs the predicted
	// y_{k+1} … y_{k+Horizon}, sample after sample.
	Inputs, Outputs []float64
	// Estimate is the filtered y_k.
	Estimate []float64
	// Status tells how the solve ended. At the iteration limit, Inputs is the
	// last iterate, cut to the limits; after any other failure it holds the
	// last input.
	Status     qp.Status
	Iterations int

	inputs int
}

// First returns u_k. It is finite and within the hard limits whatever the
// Status, and within the move limits unless the last input lay outside the former.
func (p *Plan) First() []float64 { return p.Inputs[:p.inputs] }

// New returns a controller for a plant at rest under the mean inputs of the
// data. Call [Controller.Reset] if the plant has others.
func New(m *Model, s Settings) (*Controller, error) {
	e, err := s.estimator(m)
	if err != nil {
		return nil, err
	}
	planned, predicted := m.Inputs*m.Horizon, m.Outputs*m.Horizon
	c := &Controller{
		shape: e.Map.Shape, units: e.Map.Units, estimator: e,
		limits:  slices.Clone(s.Inputs),
		apply:   max(s.Apply, 1),
		problem: newProblem(e.Map, s),
		last:    slices.Clone(m.Center[:m.Inputs]),
		x:       make([]float64, e.Map.At.Size-e.Map.At.Uf),
		plan: Plan{
			Inputs: make([]float64, planned), Outputs: make([]float64, predicted),
			Estimate: make([]float64, m.Outputs), inputs: m.Inputs,
		},
		u: make([]float64, m.Inputs), y: make([]float64, m.Outputs), r: make([]float64, predicted),
		window: make([]float64, e.Map.Shape.Width()*m.Past),
	}
	if s.OffsetFree {
		c.resting = e.Map.RestingOffsets()
	}
	budget := qp.Settings{MaxIterations: s.MaxIterations}
	if c.solver, err = qp.New(c.problem.Problem, budget); err == nil && e.Map.Next != nil {
		c.conditioner, err = newConditioner(e.Map, c.problem, budget)
	}
	if err != nil {
		return nil, fmt.Errorf("the weights give no solvable problem: %w; raise the move weights", err)
	}
	return c, nil
}

// Reset forgets the past. At the next whole reading the plant is taken to be at
// rest under the inputs u, so control starts from them without a bump.
func (c *Controller) Reset(u []float64) {
	c.remember(u)
	c.started, c.left = false, 0
	c.solver.Reset()
}

// Step takes the readings y_k, in which NaN is missing, and plans the inputs.
// The reference r has one value per output, held over the horizon, or one for
// each of y_{k+1} … y_{k+Horizon}. An output whose reference is NaN is asked to
// stay where it is. The plan is valid until the next Step.
func (c *Controller) Step(y, r []float64) *Plan {
	if len(y) != c.shape.Outputs || (len(r) != c.shape.Outputs && len(r) != len(c.r)) {
		panic(fmt.Sprintf("control: %d readings and %d references, want %d and either %[3]d or %d", len(y), len(r), c.shape.Outputs, len(c.r)))
	}
	c.observe(y)
	if !c.started {
		return c.wait(y)
	}
	c.pose(r)
	c.plan.Status, c.plan.Iterations = qp.Optimal, 0
	if c.left == 0 {
		c.solve()
	} else {
		copy(c.x, c.x[c.shape.Inputs:c.shape.Inputs*c.shape.Horizon])
	}
	c.left--
	c.publish()
	return &c.plan
}

// Applied tells the controller what the plant got after the last Step. That may
// be anything: the plan, rounded; an operator's choice; another controller's.
func (c *Controller) Applied(u []float64) {
	c.remember(u)
	if !c.started {
		return
	}
	for j, v := range c.last {
		c.u[j] = c.units.In(j, v)
	}
	if c.conditioner != nil && c.conditioner.predict(c.estimator, c.problem, c.u) {
		c.estimator.AdvanceTo(c.conditioner.state, c.conditioner.jacobian)
	} else {
		c.estimator.Advance(c.u)
	}
	c.solver.Shift(c.problem.earlier)
}

// Skip lets a period pass in which nothing was read, planned or written.
func (c *Controller) Skip() {
	if c.started {
		c.estimator.Advance(c.estimator.LastInput())
		c.solver.Shift(c.problem.earlier)
	}
	c.left = 0
}

// remember notes the plant's inputs. One that is unknown is taken to be unchanged.
func (c *Controller) remember(u []float64) {
	if len(u) != c.shape.Inputs {
		panic(fmt.Sprintf("control: %d inputs, want %d", len(u), c.shape.Inputs))
	}
	for j, v := range u {
		if num.Finite(v) {
			c.last[j] = v
		}
	}
}

// observe corrects the filter, or starts it.
func (c *Controller) observe(y []float64) {
	for i, v := range y {
		c.y[i] = c.units.In(c.shape.Inputs+i, v)
	}
	if c.started {
		c.estimator.Correct(c.y)
		// An absurd reading, or a long gap on an unstable plant, can overflow the state.
		c.started = num.AllFinite(c.estimator.V[:c.estimator.Map.At.States()])
	}
	if c.started || !num.AllFinite(c.y) {
		return
	}
	for i := range c.window {
		if channel := i % c.shape.Width(); channel < c.shape.Inputs {
			c.window[i] = c.units.In(channel, c.last[channel])
		} else {
			c.window[i] = c.y[channel-c.shape.Inputs]
		}
	}
	c.estimator.Start(c.window)
	if c.resting != nil {
		copy(c.estimator.V[c.estimator.Map.At.Uf:], c.estimator.LastInput())
		dense.Mul(c.y, c.resting, c.estimator.V)
		copy(c.estimator.V[c.estimator.Map.At.Offset:], c.y)
		c.estimator.Restart()
	}
	c.started, c.left = true, 0
}

// wait returns the plan for a filter that cannot start yet: hold the inputs.
func (c *Controller) wait(y []float64) *Plan {
	for i := range c.plan.Inputs {
		c.plan.Inputs[i] = c.held(i % c.shape.Inputs)
	}
	for i := range c.plan.Outputs {
		c.plan.Outputs[i] = math.NaN()
	}
	copy(c.plan.Estimate, y)
	c.plan.Status, c.plan.Iterations = qp.Optimal, 0
	return &c.plan
}

// held returns the last value of an input, brought inside its limits.
func (c *Controller) held(j int) float64 {
	return num.Clamp(c.last[j], c.limits[j].Min, c.limits[j].Max)
}

// pose updates the QP for the present state and the reference r.
func (c *Controller) pose(r []float64) {
	for i, estimate := range c.estimator.NewestOutput() {
		center, inverse := c.units.Center[c.shape.Inputs+i], 1/c.units.Scale[c.shape.Inputs+i]
		for k := i; k < len(c.r); k += c.shape.Outputs {
			target := r[i]
			if len(r) > c.shape.Outputs {
				target = r[k]
			}
			if c.r[k] = (target - center) * inverse; !num.Finite(target) {
				c.r[k] = estimate
			}
		}
	}
	for j := range c.u {
		c.u[j] = c.units.In(j, c.held(j))
	}
	c.problem.update(c.estimator.V, c.r, c.u, c.shape.Outputs)
}

func (c *Controller) solve() {
	result := c.solver.Solve(c.x, c.problem.f, c.problem.lower, c.problem.upper)
	c.plan.Status, c.plan.Iterations = result.Status, result.Iterations
	c.left = c.apply
	if result.Status == qp.Optimal && num.AllFinite(c.x) {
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
func (c *Controller) publish() {
	for j, in := range c.limits {
		before, center, scale := c.held(j), c.units.Center[j], c.units.Scale[j]
		for k := j; k < len(c.plan.Inputs); k += c.shape.Inputs {
			planned := c.x[k]*scale + center
			before = num.Clamp(num.Clamp(planned, before-in.MaxMove, before+in.MaxMove), in.Min, in.Max)
			if c.plan.Inputs[k] = before; before != planned {
				c.x[k] = (before - center) / scale
			}
		}
	}
	copy(c.plan.Outputs, c.problem.free)
	dense.MulAdd(c.plan.Outputs, c.problem.fromPlan, c.x)
	for i, estimate := range c.estimator.NewestOutput() {
		center, scale := c.units.Center[c.shape.Inputs+i], c.units.Scale[c.shape.Inputs+i]
		c.plan.Estimate[i] = estimate*scale + center
		for k := i; k < len(c.plan.Outputs); k += c.shape.Outputs {
			c.plan.Outputs[k] = c.plan.Outputs[k]*scale + center
		}
	}
}
