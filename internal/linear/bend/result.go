package bend

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/fit"
	"deepcbridge/internal/linear/plant"
)

// straightened returns the segments in v and w.
func (d *data) straightened(m *model) []fit.Segment {
	segments := slices.Clone(d.segments)
	for at, driving := range d.linear(m) {
		s := &segments[at]
		s.U, s.Y = driving, slices.Clone(s.Y)
		for i, o := range m.outputs {
			bend := o.bend.curveOrNone()
			s.Y[i] = slices.Clone(s.Y[i])
			for k, y := range s.Y[i] {
				s.Y[i][k] = bend.At(y)
			}
		}
	}
	return segments
}

// offset returns the mean of the segments' offsets.
func (o *output) offset() (mean float64) {
	for _, start := range o.starts {
		mean += start[len(start)-1] / float64(len(o.starts))
	}
	return mean
}

func (d *data) result(m *model, inputs int) *Result {
	r, segments := &Result{}, d.straightened(m)
	for _, s := range m.inputs[:inputs] {
		r.Inputs = append(r.Inputs, s.curveOrNone())
	}
	for i := range m.outputs {
		o := &m.outputs[i]
		o.equation.Offset = o.offset()
		var restoring plant.Curve
		if o.restoring.logs != nil {
			restoring = plant.Curve{X: o.bend.curve().Y, Y: o.restoring.curve().Y}
			floats.Sub(restoring.Y, restoring.X)
			floats.Scale(o.equation.A[0], restoring.Y)
		}
		if r.Leads = append(r.Leads, 0); o.leads() {
			r.Leads[i] = o.lead
		}
		r.Outputs, r.Restoring = append(r.Outputs, o.bend.curveOrNone()), append(r.Restoring, restoring)
		r.Equations = append(r.Equations, fit.Result{
			Equation: o.equation, Factor: fit.Factor(segments, i, o.equation), HeldOut: d.heldOut(m, i), Noise: d.noise(m, i),
		})
	}
	return r
}

// heldOut returns an output's equation as it would be without each fold, for the same curves.
func (d *data) heldOut(m *model, i int) (equations [fit.Folds]plant.Equation) {
	const (
		left  = 0.02 // of a fold stays, in case it alone shows some part of the response
		prior = 25   // holds each coefficient to about a fifth of its size
	)
	starts := slices.DeleteFunc(d.parameters(m), func(p parameter) bool { return p.output != i || p.segment == everywhere })
	parameters := append(d.coefficients(m, i), starts...)
	errors := d.errors(m)
	columns := d.jacobian(m, parameters, errors)
	for f := range equations {
		products, gradient := normal(columns, errors, 0, len(errors))
		gradient.Zero() // The fit has settled.
		for at, s := range d.segments {
			first := i*d.samples() + d.first[at] - d.skip
			part, pull := normal(columns, errors, first+max(s.Cuts[f], d.skip), first+s.Cuts[f+1])
			part.ScaleSym(left-1, part)
			products.AddSym(products, part)
			gradient.AddScaledVec(gradient, left-1, pull)
		}
		other := m.clone()
		if step, ok := solve(products, gradient, 1e-12, prior); ok {
			for k, p := range d.coefficients(other, i) {
				*p.value += step[k] * p.size
			}
		}
		equations[f] = m.outputs[i].equation.Beyond(other.outputs[i].equation, 1)
	}
	return equations
}

// noise returns that of an output's sensor. What the curves cannot follow comes in
// smooth bursts, which the roughness of the errors leaves out.
func (d *data) noise(m *model, i int) float64 {
	const least = 0.5 // of all that is unexplained; a coarse sensor is mostly not rough at all
	o, errors, all := m.outputs[i], make([]float64, d.samples()), math.Sqrt(m.outputs[i].variance)
	if o.colour == (colour{}) {
		return all
	}
	o.colour, o.variance = colour{}, 1
	d.simulate(errors, &o, i, d.linear(m))
	return num.Clamp(fit.Roughness(errors), least*all, all)
}
