package bend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/fit"
	"deepcbridge/internal/linear/plant"
)

// model is a curved plant with all that is fitted.
type model struct {
	// inputs has a shape for each driving channel. Those of disturbances stay straight.
	inputs  []shape
	outputs []output
	// score is the sum of the logarithms of the outputs' variances, plus the price of the parameters.
	score float64
	// white keeps the errors from getting a colour.
	white bool
}

// output is one equation, with its curves.
type output struct {
	equation plant.Equation
	// bend is h. restoring is ρ, unless it has no knots: then ρ is h.
	bend, restoring shape
	// lead is τ, which counts with a restoring curve from the second order on.
	lead float64
	// starts has a row for each segment: the states at its beginning, and then its offset c.
	starts [][]float64
	// frame holds the scale of the states, and calming what is fed back from the
	// readings into them so that a plant that is unstable does not run away.
	frame   plant.Chain
	calming []float64

	colour   colour
	variance float64
}

// colour is that of what the model misses in w: e·(1 − zero/q)/(1 − pole/q), for a
// white e. With a pole of 1 it is a drift beneath the sensor's noise.
type colour struct{ pole, zero float64 }

var colours = []colour{{}, {0.7, 0}, {0.9, 0.6}, {1, 0.93}, {1, 0.8}, {1, 0.6}, {1, 0.3}, {1, 0}}

func (o *output) leads() bool { return o.restoring.logs != nil && o.equation.A.Degree() > 1 }

// order returns the highest of the equations.
func (m *model) order() (order int) {
	for _, o := range m.outputs {
		order = max(order, o.equation.A.Degree())
	}
	return order
}

func (m *model) clone() *model {
	c := &model{inputs: slices.Clone(m.inputs), outputs: slices.Clone(m.outputs), score: m.score}
	for _, s := range c.shapes() {
		s.logs = slices.Clone(s.logs)
	}
	for i := range c.outputs {
		o := &c.outputs[i]
		o.equation, o.starts = o.equation.Clone(), slices.Clone(o.starts)
		for k, row := range o.starts {
			o.starts[k] = slices.Clone(row)
		}
	}
	return c
}

// shapes lists those of the inputs, and then each output's bend and restoring.
func (m *model) shapes() (list []*shape) {
	for j := range m.inputs {
		list = append(list, &m.inputs[j])
	}
	for i := range m.outputs {
		list = append(list, &m.outputs[i].bend, &m.outputs[i].restoring)
	}
	return list
}

// data are the segments of a fit.
type data struct {
	segments []fit.Segment
	// skip is the number of samples at the start of each that only fill the dead times.
	skip int
	// first has the place of each segment in a row of errors, and at last the row's length.
	first []int
	// leak is the slowest decay per sample that is simulated without calming.
	leak float64
}

func (d *data) samples() int { return d.first[len(d.segments)] }

// setEquation gives an output a new equation, with each segment starting at rest at its first reading.
func (d *data) setEquation(m *model, i int, e plant.Equation) {
	o := &m.outputs[i]
	o.equation, o.frame, o.starts, o.lead = e, e.Chain(), nil, 0
	calmed := plant.Equation{A: e.A.Calmed(d.leak)}.ChainLike(o.frame)
	o.calming = floats.SubTo(make([]float64, o.frame.Len()), calmed.Back, o.frame.Back)
	bend, driving := o.bend.curveOrNone(), d.linear(m)
	for at, s := range d.segments {
		var y float64
		if k := slices.IndexFunc(s.Y[i][d.skip:], num.Finite); k >= 0 {
			y = s.Y[i][d.skip+k]
		}
		var v []float64
		for j, path := range e.Paths {
			v = append(v, driving[at][j][max(d.skip-1-path.Delay, 0)])
		}
		start := make([]float64, o.frame.Len()+1)
		o.frame.Rest(start, bend.At(y), v)
		start[o.frame.Len()] = e.Offset
		o.starts = append(o.starts, start)
	}
}

// linear returns v for each segment and driving channel.
func (d *data) linear(m *model) [][][]float64 {
	all := make([][][]float64, len(d.segments))
	for j, s := range m.inputs {
		curve := s.curveOrNone()
		for at, segment := range d.segments {
			v := segment.U[j]
			if !curve.Straight() {
				v = slices.Clone(v)
				for k, u := range v {
					v[k] = curve.At(u)
				}
			}
			all[at] = append(all[at], v)
		}
	}
	return all
}

// simulate sets errors to the readings of an output less what the model predicts
// for them, in standard deviations. A gap has none.
//
// What has been missed so far is carried on in w, and not in y. Else the fit would
// flatten a steep curve, only because it magnifies every miss.
func (d *data) simulate(errors []float64, o *output, i int, driving [][][]float64) {
	const runaway = 1e3
	c, stiffness := o.equation.ChainLike(o.frame), o.equation.A[0]
	bend := o.bend.curve()
	var restoring, push []float64
	if len(o.restoring.logs) > 0 {
		restoring = o.restoring.curve().Y
		push = plant.Equation{A: o.equation.A, Paths: []plant.Path{{B: plant.Present(c.Len()-1, o.lead)}}}.ChainLike(c).Drive[0]
	}
	simulated, predicted, read := walker{values: bend.Y}, walker{values: bend.Y}, walker{values: bend.X}
	calmed, x, unit := floats.Norm(o.calming, 1) > 0, make([]float64, c.Len()), 1/math.Sqrt(o.variance)
	for at, s := range d.segments {
		copy(x, o.starts[at])
		offset, row := c.Push*o.starts[at][c.Len()], errors[d.first[at]:d.first[at+1]]
		var missed, expected float64
		for k := range row {
			w := x[0]
			c.Coast(x)
			x[len(x)-1] += offset
			for j, path := range o.equation.Paths {
				if path.Acts() {
					add(x, driving[at][j][max(d.skip+k-path.Delay, 0)], c.Drive[j])
				}
			}
			if restoring != nil {
				add(x, stiffness*(w-simulated.carry(w, restoring)), push)
			}
			if calmed {
				add(x, missed, o.calming)
			}
			x[0] = num.Clamp(x[0], -runaway, runaway)

			missed, row[k] = expected, 0
			if y := s.Y[i][d.skip+k]; !math.IsNaN(y) {
				missed, row[k] = read.carry(y, bend.Y)-x[0], unit*(y-predicted.carry(x[0]+expected, bend.X))
			}
			expected = o.colour.pole*missed - o.colour.zero*(missed-expected)
		}
	}
}

// add is floats.AddScaled, which for so few values takes longer to call than to do.
func add(x []float64, factor float64, y []float64) {
	for k, v := range y[:len(x)] {
		x[k] += factor * v
	}
}

// price is that of a model's parameters, by Schwarz's criterion.
func (d *data) price(m *model) float64 {
	samples := float64(d.samples())
	return math.Log(samples) / samples * float64(len(d.parameters(m)))
}

// rate finds the colour and the variance of each output's errors, and the model's score.
func (d *data) rate(m *model) {
	const leastVariance = 1e-10
	const instability = 0.3 // the price of a mode that grows or only drifts
	samples := float64(d.samples())
	errors, driving := make([]float64, d.samples()), d.linear(m)
	m.score = d.price(m)
	for i := range m.outputs {
		o := &m.outputs[i]
		trial := *o
		trial.variance, o.variance = 1, math.Inf(1)
		for _, trial.colour = range colours {
			d.simulate(errors, &trial, i, driving)
			if variance := floats.Dot(errors, errors)/samples + leastVariance; variance < o.variance {
				o.colour, o.variance = trial.colour, variance
			}
			if m.white {
				break
			}
		}
		if m.score += math.Log(o.variance); (plant.Plant{o.equation}).Growth() > 1+2*d.leak || o.equation.Drifts(fit.Unresolved*d.leak) {
			m.score += instability
		}
	}
	if math.IsNaN(m.score) {
		m.score = math.Inf(1)
	}
}
