package control

import (
	"cmp"
	"fmt"
	"math"

	"deepcbridge/internal/base/num"
	"deepcbridge/qp"
)

// Controller is DeePC with an extended Kalman filter. In each period call
// [Controller.Step] with the readings, write the plan's first input, and call
// [Controller.Applied] with what the plant got. Neither allocates. One
// goroutine at a time may use it.
type Controller struct {
	engine engine
	// actuators are the engine's own.
	actuators    []actuator
	disturbances int
	started      bool // the filter has had a whole reading
	plan         Plan
	history      *history // nil unless the loop is watched
	watch        *watch   // likewise
}

// engine is a filter and a QP on one kind of Hankel matrix. Values are in engineering units.
type engine interface {
	horizon() int
	inputs() []actuator
	// relimit takes note of a change to the actuators' limits or gains.
	relimit()
	// measure takes the disturbances, and their forecast if there is one.
	measure(d []float64)
	// reset forgets the last solve.
	reset()
	// start takes the plant to be at rest at y, if that is a whole reading.
	start(y []float64) bool
	// correct filters a reading, and reports whether the state is still finite.
	correct(y []float64) bool
	plan(p *Plan, r []float64)
	// advance moves on by one sample under the actuators' last values. planned says that plan was called in it.
	advance(planned bool)
	// inherit takes over the state of another engine, if they have the same model.
	inherit(from engine) bool
}

// New returns a controller for a plant at rest under the mean inputs of the
// data. Call [Controller.Reset] if the plant has others.
func New(m *Model, s Settings) (c *Controller, err error) {
	if m, err = m.fitFor(s); err != nil {
		return nil, err
	}
	c = &Controller{disturbances: m.disturbances()}
	if s.Robust != nil {
		c.engine, err = newRobust(m, s)
	} else {
		c.engine, err = newOptimal(m, s)
	}
	if err != nil {
		return nil, err
	}
	horizon := c.engine.horizon()
	c.actuators = c.engine.inputs()
	c.plan = Plan{
		Inputs: make([]float64, m.Inputs*horizon), Outputs: make([]float64, m.Outputs*horizon), Estimate: make([]float64, m.Outputs),
		Spread: m.spread(horizon), Binding: make([]Limit, 0, 3*m.Inputs+2*m.Outputs), inputs: m.Inputs,
	}
	if s.Watch != Unwatched {
		c.history = newHistory(m, s)
		if c.watch, err = newWatch(m, s); err != nil {
			return nil, fmt.Errorf("the loop cannot be watched: %w; give adapt = \"off\", or build from better data", err)
		}
		c.plan.Health = c.watch.health
	}
	return c, nil
}

// Horizon returns the number of samples in a plan, and in a previewed reference.
func (c *Controller) Horizon() int { return c.engine.horizon() }

// Reset forgets the past. At the next whole reading the plant is taken to be at
// rest under the inputs u, so control starts from them without a bump.
func (c *Controller) Reset(u []float64) {
	c.remember(u)
	c.started = false
	c.engine.reset()
	c.history.clear()
	c.watch.reset()
}

// Measured takes the disturbances that were read with the next Step's readings,
// in which NaN is missing. Their forecast for each sample of the horizon may
// follow, with NaN where there is none.
func (c *Controller) Measured(d []float64) {
	if len(d) != c.disturbances && len(d) != c.disturbances*(1+c.Horizon()) {
		panic(fmt.Sprintf("control: %d disturbances, want %d or %d", len(d), c.disturbances, c.disturbances*(1+c.Horizon())))
	}
	c.engine.measure(d)
	c.history.measure(d[:c.disturbances])
}

// Hold makes the plans keep each input at its value in u, and frees those that are NaN.
func (c *Controller) Hold(u []float64) {
	c.mustHaveInputs(u)
	changed := false
	for j, v := range u {
		if a := &c.actuators[j]; cmp.Compare(a.pinned, v) != 0 && !math.IsInf(v, 0) {
			a.pinned, changed = v, true
		}
	}
	if changed {
		c.engine.relimit()
	}
}

// Step takes the readings y_k, in which NaN is missing, and plans the inputs.
// The reference r has one value per output, held over the horizon, or one for
// each of y_{k+1} … y_{k+Horizon}. An output whose reference is NaN is asked to
// stay where it is. The plan is valid until the next Step.
func (c *Controller) Step(y, r []float64) *Plan {
	outputs, previewed := len(c.plan.Estimate), len(c.plan.Outputs)
	if len(y) != outputs || (len(r) != outputs && len(r) != previewed) {
		panic(fmt.Sprintf("control: %d readings and %d references, want %d and either %[3]d or %d", len(y), len(r), outputs, previewed))
	}
	c.history.read(y)
	if !c.observe(y) {
		return c.wait(y)
	}
	if c.watch.read(c, y, r); !c.started { // The watch has had the filter start anew.
		return c.wait(y)
	}
	c.engine.plan(&c.plan, r)
	return &c.plan
}

// observe corrects the filter, or starts it. It reports whether the filter runs.
func (c *Controller) observe(y []float64) bool {
	// An absurd reading, or a long gap on an unstable plant, can overflow the state.
	c.started = c.started && c.engine.correct(y) || c.engine.start(y)
	return c.started
}

// Applied tells the controller what the plant got after the last Step. That may
// be anything: the plan, rounded; an operator's choice; another controller's.
func (c *Controller) Applied(u []float64) {
	c.remember(u)
	c.pass(true)
}

// Asked says, after Applied, that the inputs were asked to be u. The next
// moves count from there. It is for relays, which give only their two ends in turn.
func (c *Controller) Asked(u []float64) {
	c.mustHaveInputs(u)
	for j, v := range u {
		if num.Finite(v) {
			c.actuators[j].asked = v
		}
	}
}

// Skip lets a period pass in which nothing was read, planned or written.
func (c *Controller) Skip() { c.pass(false) }

func (c *Controller) pass(planned bool) {
	if c.started {
		c.engine.advance(planned)
		c.watch.advance(c, planned)
		c.history.pass(c.actuators)
	}
}

func (c *Controller) mustHaveInputs(u []float64) {
	if len(u) != len(c.actuators) {
		panic(fmt.Sprintf("control: %d inputs, want %d", len(u), len(c.actuators)))
	}
}

// remember notes the plant's inputs. One that is unknown is taken to be unchanged.
func (c *Controller) remember(u []float64) {
	c.mustHaveInputs(u)
	for j, v := range u {
		if num.Finite(v) {
			c.actuators[j].last, c.actuators[j].asked = v, v
		}
	}
}

// wait returns the plan for a filter that cannot start yet: hold the inputs.
func (c *Controller) wait(y []float64) *Plan {
	p := &c.plan
	for i := range p.Inputs {
		p.Inputs[i] = c.actuators[i%len(c.actuators)].held()
	}
	num.Fill(p.Outputs, math.NaN())
	copy(p.Estimate, y)
	p.Status, p.Iterations, p.Binding = qp.Optimal, 0, p.Binding[:0]
	return p
}
