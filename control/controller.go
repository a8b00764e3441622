package control

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/qp"
)

// Controller is DeePC with an extended Kalman filter. In each period call
// [Controller.Step] with the readings, write the plan's first input, and call
// [Controller.Applied] with what the plant got. Neither allocates. One
// goroutine at a time may use it.
type Controller struct {
	*estimator
	limits []Input
	apply  int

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
		estimator: e,
		limits:    slices.Clone(s.Inputs),
		apply:     max(s.Apply, 1),
		problem:   newProblem(e.predictor, s),
		last:      slices.Clone(m.Center[:m.Inputs]),
		x:         make([]float64, e.at.size-e.at.uf),
		plan: Plan{
			Inputs: make([]float64, planned), Outputs: make([]float64, predicted),
			Estimate: make([]float64, m.Outputs), inputs: m.Inputs,
		},
		u: make([]float64, m.Inputs), y: make([]float64, m.Outputs), r: make([]float64, predicted),
		window: make([]float64, e.width()*m.Past),
	}
	if s.OffsetFree {
		c.resting = e.restingOffsets()
	}
	budget := qp.Settings{MaxIterations: s.MaxIterations}
	if c.solver, err = qp.New(c.problem.Problem, budget); err == nil && e.next != nil {
		c.conditioner, err = newConditioner(e.predictor, c.problem, budget)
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
	if len(y) != c.outputs || (len(r) != c.outputs && len(r) != len(c.r)) {
		panic(fmt.Sprintf("control: %d readings and %d references, want %d and either %[3]d or %d", len(y), len(r), c.outputs, len(c.r)))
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
		copy(c.x, c.x[c.inputs:c.inputs*c.horizon])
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
		c.u[j] = c.in(j, v)
	}
	if c.conditioner != nil && c.conditioner.predict(c.estimator, c.problem, c.u) {
		c.advanceTo(c.state, c.conditioner.jacobian)
	} else {
		c.advance(c.u)
	}
	c.solver.Shift(c.problem.earlier)
}

// Skip lets a period pass in which nothing was read, planned or written.
func (c *Controller) Skip() {
	if c.started {
		c.advance(c.lastInput())
		c.solver.Shift(c.problem.earlier)
	}
	c.left = 0
}

// remember notes the plant's inputs. One that is unknown is taken to be unchanged.
func (c *Controller) remember(u []float64) {
	if len(u) != c.inputs {
		panic(fmt.Sprintf("control: %d inputs, want %d", len(u), c.inputs))
	}
	for j, v := range u {
		if finite(v) {
			c.last[j] = v
		}
	}
}

// observe corrects the filter, or starts it.
func (c *Controller) observe(y []float64) {
	for i, v := range y {
		c.y[i] = c.in(c.inputs+i, v)
	}
	if c.started {
		c.correct(c.y)
		// An absurd reading, or a long gap on an unstable plant, can overflow the state.
		c.started = allFinite(c.v[:c.at.states()])
	}
	if c.started || !allFinite(c.y) {
		return
	}
	for i := range c.window {
		if channel := i % c.width(); channel < c.inputs {
			c.window[i] = c.in(channel, c.last[channel])
		} else {
			c.window[i] = c.y[channel-c.inputs]
		}
	}
	c.start(c.window)
	if c.resting != nil {
		copy(c.v[c.at.uf:], c.lastInput())
		mul(c.y, c.resting, c.v)
		copy(c.v[c.at.offset:], c.y)
		c.restart()
	}
	c.started, c.left = true, 0
}

// wait returns the plan for a filter that cannot start yet: hold the inputs.
func (c *Controller) wait(y []float64) *Plan {
	for i := range c.plan.Inputs {
		c.plan.Inputs[i] = c.held(i % c.inputs)
	}
	for i := range c.plan.Outputs {
		c.plan.Outputs[i] = math.NaN()
	}
	copy(c.plan.Estimate, y)
	c.plan.Status, c.plan.Iterations = qp.Optimal, 0
	return &c.plan
}

// held returns the last value of an input, brought inside its limits.
func (c *Controller) held(j int) float64 { return clamp(c.last[j], c.limits[j].Min, c.limits[j].Max) }

// pose updates the QP for the present state and the reference r.
func (c *Controller) pose(r []float64) {
	for i, estimate := range c.newestOutput() {
		center, inverse := c.center[c.inputs+i], 1/c.scale[c.inputs+i]
		for k := i; k < len(c.r); k += c.outputs {
			target := r[i]
			if len(r) > c.outputs {
				target = r[k]
			}
			if c.r[k] = (target - center) * inverse; !finite(target) {
				c.r[k] = estimate
			}
		}
	}
	for j := range c.u {
		c.u[j] = c.in(j, c.held(j))
	}
	c.problem.update(c.v, c.r, c.u, c.outputs)
}

func (c *Controller) solve() {
	result := c.solver.Solve(c.x, c.problem.f, c.problem.lower, c.problem.upper)
	c.plan.Status, c.plan.Iterations = result.Status, result.Iterations
	c.left = c.apply
	if result.Status == qp.Optimal && allFinite(c.x) {
		return
	}
	c.left = 1 // try again in the next period
	if result.Status != qp.IterationLimit || !allFinite(c.x) {
		clear(c.x)
		for k := range c.horizon {
			copy(c.x[k*c.inputs:], c.u)
		}
	}
}

// publish fills the plan from x. It cuts the inputs to their limits, which the
// solver meets only to its tolerance, and predicts the outputs for what is left.
func (c *Controller) publish() {
	for j, in := range c.limits {
		before, center, scale := c.held(j), c.center[j], c.scale[j]
		for k := j; k < len(c.plan.Inputs); k += c.inputs {
			planned := c.x[k]*scale + center
			before = clamp(clamp(planned, before-in.MaxMove, before+in.MaxMove), in.Min, in.Max)
			if c.plan.Inputs[k] = before; before != planned {
				c.x[k] = (before - center) / scale
			}
		}
	}
	copy(c.plan.Outputs, c.problem.free)
	mulAdd(c.plan.Outputs, c.problem.fromPlan, c.x)
	for i, estimate := range c.newestOutput() {
		center, scale := c.center[c.inputs+i], c.scale[c.inputs+i]
		c.plan.Estimate[i] = estimate*scale + center
		for k := i; k < len(c.plan.Outputs); k += c.outputs {
			c.plan.Outputs[k] = c.plan.Outputs[k]*scale + center
		}
	}
}

func clamp(v, low, high float64) float64 {
	if v < low {
		return low
	}
	if v > high {
		return high
	}
	return v
}

func allFinite(values []float64) bool {
	for _, v := range values {
		if !finite(v) {
			return false
		}
	}
	return true
}
