package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/dense"
	"deepcbridge/internal/base/num"
	"deepcbridge/qp"
)

// planner poses and solves the robust controller's QP.
type planner struct {
	// By node and output: the course without a plan, the reference, and scratch.
	free, reference, errors []float64
	// By knot and input: the unknowns, the QP's gradient, and the plan in engineering units.
	x, f, knots []float64
	// By input: where it is, and where it is to rest.
	last, homes []float64
	// The soft limits, by output.
	low, high []float64
	spans     []float64
	// preview is the number of samples of a reference that are heeded.
	preview int
	// rested is the share that rest last gave.
	rest   rest
	rested float64
	steady *steady // nil if the setpoints can be taken as they come
}

func newPlanner(c *robust, s Settings) (planner, error) {
	nodes, unknowns := c.region.fromPlan.Dims()
	inputs := len(s.Inputs)
	zeros := func(n int) []float64 { return make([]float64, n) }
	p := planner{
		free: zeros(nodes), reference: zeros(nodes), errors: zeros(nodes),
		x: zeros(unknowns), f: zeros(unknowns), knots: zeros(unknowns),
		last: zeros(inputs), homes: zeros(inputs), spans: c.grid.KnotSpans(), rest: rest{reference: zeros(nodes)},
	}
	// A spare input has little to hold it, and would leave its target for a step that is far off.
	if p.preview = c.samples; slices.ContainsFunc(s.Inputs, func(in Input) bool { return in.HasTarget }) {
		delay := c.model.Plant().LongestDelay()
		p.preview = min(c.samples, delay+1+(c.grid.View()-delay)/4)
	}
	for i, out := range s.Outputs {
		p.low, p.high = append(p.low, c.linear(i, out.Min)), append(p.high, c.linear(i, out.Max))
	}
	var err error
	p.steady, err = newSteady(c, s)
	return p, err
}

func (p *planner) plan(c *robust, plan *Plan, r []float64) {
	region, o := c.region, c.observer
	dense.Mul(p.free, region.fromTheta, o.v)
	if region.fromForecast != nil {
		dense.MulAdd(p.free, region.fromForecast, o.forecast)
	}
	for j := range c.actuators {
		a := &c.actuators[j]
		p.last[j], p.homes[j] = a.in(a.held()), a.in(a.limits.Target)
	}
	if p.aim(c, r); region.leeway != nil {
		p.rested = p.rest.share(c, p.reference)
	}
	c.easing.ease(p.reference, o.estimate)
	p.steady.settle(c, p)
	p.setGradient(c)
	p.setBounds(c)

	result := region.solver.Solve(p.x, p.f, region.lower, region.upper)
	plan.Status, plan.Iterations, plan.Binding = result.Status, result.Iterations, plan.Binding[:0]
	switch usable := num.AllFinite(p.x); {
	case usable && result.Status == qp.Optimal:
		plan.bind(region.limits, region.solver, region.multipliers)
		p.explain(c, plan, r)
	case !usable || result.Status != qp.IterationLimit:
		for at := 0; at < len(p.x); at += len(p.last) {
			copy(p.x[at:], p.last)
		}
	}
	p.publish(c, plan)
}

// aim sets the reference at the nodes. A setpoint beyond a soft limit stops at it.
func (p *planner) aim(c *robust, r []float64) {
	outputs := len(c.outputs)
	for i := range outputs {
		before, linear := math.NaN(), 0.0
		for node, sample := range c.grid.Nodes {
			target := r[i]
			if len(r) > outputs {
				target = r[(min(sample, p.preview)-1)*outputs+i]
			}
			if target != before {
				if before, linear = target, c.linear(i, target); !num.Finite(target) {
					linear = c.observer.estimate[i]
				}
				linear = num.Clamp(linear, p.low[i], p.high[i])
			}
			p.reference[node*outputs+i] = linear
		}
	}
}

// explain adds the limits that bind although no row of the QP does: those that cut a setpoint short.
func (p *planner) explain(c *robust, plan *Plan, r []float64) {
	for i, out := range c.outputs {
		if out.Weight > 0 && (r[i] < out.Min || r[i] > out.Max) {
			plan.note(outputLimit, i, r[i] > out.Max)
		}
	}
	p.steady.explain(plan)
}

func (p *planner) setGradient(c *robust) {
	region, inputs := c.region, len(p.last)
	floats.SubTo(p.errors, p.free, p.reference)
	dense.Mul(p.f, region.onError, p.errors)
	c.feedforward.excuse(p.f, region.lead, c.observer)
	for j, last := range p.last {
		p.f[j] -= region.move[j] * last
		if region.homing[j] == 0 && region.sizing[j] == 0 {
			continue
		}
		pull := region.homing[j]*p.homes[j] + region.sizing[j]*c.actuators[j].in(0)
		for knot, span := range p.spans {
			p.f[knot*inputs+j] -= span * pull
		}
	}
}

func (p *planner) setBounds(c *robust) {
	region, outputs, knots := c.region, len(c.outputs), c.grid.Knots
	var low, high, pace float64 // of the input whose rows these are
	for i := range region.limits {
		switch l := &region.limits[i]; l.kind {
		case inputLimit:
			if a := &c.actuators[l.channel]; l.sample == 0 {
				low, high, _ = a.bounds()
				low, high, pace = a.in(low), a.in(high), a.pace()
			}
			region.lower[i], region.upper[i] = low, high
		case moveLimit:
			if a := &c.actuators[l.channel]; l.sample == 0 {
				_, _, move := a.bounds()
				region.lower[i], region.upper[i] = a.in(a.held()-move), a.in(a.held()+move)
			} else {
				region.upper[i] = pace * float64(knots[l.sample]-knots[l.sample-1])
				region.lower[i] = -region.upper[i]
			}
		case outputLimit:
			free, leeway := p.free[l.sample*outputs+l.channel], region.leewayAt(l.sample, l.channel, p.rested)
			region.lower[i], region.upper[i] = p.low[l.channel]-leeway-free, p.high[l.channel]+leeway-free
		case bandLimit:
			at := l.sample*outputs + l.channel
			below, above := c.band(l.channel, p.reference[at])
			region.lower[i], region.upper[i] = below-p.free[at], above-p.free[at]
		}
	}
}

// band returns the edges of an output's band around a linear setpoint.
func (c *robust) band(output int, setpoint float64) (low, high float64) {
	y, band := c.engineering(output, setpoint), c.outputs[output].Band
	if band == 0 {
		return setpoint, setpoint
	}
	return c.linear(output, y-band), c.linear(output, y+band)
}

// publish fills the plan from x. It cuts the inputs to their limits, which the
// solver meets only to its tolerance, and predicts the outputs for what is left.
func (p *planner) publish(c *robust, plan *Plan) {
	inputs, outputs := len(c.actuators), len(c.outputs)
	for j := range c.actuators {
		a := &c.actuators[j]
		before, then := a.held(), -1
		for knot, sample := range c.grid.Knots {
			at := knot*inputs + j
			planned := a.out(p.x[at])
			if before, then = a.reach(planned, before, sample-then), sample; before != planned {
				p.x[at] = a.in(before)
			}
			p.knots[at] = before
		}
	}
	interpolate(plan.Inputs, p.knots, c.grid.Knots, inputs)

	copy(p.errors, p.free)
	dense.MulAdd(p.errors, c.region.fromPlan, p.x)
	for i := range outputs {
		channel := c.model.Driving() + i
		curve, center, scale := c.model.Curve(channel), c.model.Center[channel], c.model.Scale[channel]
		plan.Estimate[i] = curve.Inverse(c.observer.estimate[i])*scale + center
		for at := i; at < len(p.errors); at += outputs {
			p.errors[at] = curve.Inverse(p.errors[at])*scale + center
		}
	}
	interpolate(plan.Outputs, p.errors, c.grid.Nodes, outputs)
}

// interpolate fills dst with a row of that width for each sample from the first
// point on: straight from point to point, and level after the last.
func interpolate(dst, values []float64, points []int, width int) {
	for c := range width {
		at := c
		for i, point := range points {
			v, slope, end := values[i*width+c], 0.0, len(dst)
			if i+1 < len(points) {
				samples := points[i+1] - point
				slope, end = (values[(i+1)*width+c]-v)/float64(samples), min(at+samples*width, end)
			}
			for k := 0.0; at < end; at += width {
				dst[at] = v + k*slope
				k++
			}
		}
	}
}
