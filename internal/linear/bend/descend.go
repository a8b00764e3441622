package bend

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/base/num"
)

// everywhere is the output or the segment of a parameter that bears on all.
const everywhere = -1

// parameter is a value of a model that is fitted.
type parameter struct {
	value *float64
	// size is how far it might be off, as a first guess.
	size float64
	// output and segment are those whose errors it bears on.
	output, segment int
}

// parameters lists those of the equations first, output by output, then the knots, and then the starts.
func (d *data) parameters(m *model) (list []parameter) {
	for i := range m.outputs {
		if list = append(list, d.coefficients(m, i)...); m.outputs[i].leads() {
			const usual = 3 // periods
			list = append(list, parameter{&m.outputs[i].lead, usual, i, everywhere})
		}
	}
	for _, s := range m.shapes() {
		for k := 1; k < len(s.logs); k++ {
			list = append(list, parameter{&s.logs[k], 1, everywhere, everywhere})
		}
	}
	for i, o := range m.outputs {
		for at, start := range o.starts {
			for k := range start {
				list = append(list, parameter{&start[k], 1, i, at})
			}
			list[len(list)-1].size = o.equation.A.Calmed(d.leak)[0]
		}
	}
	return list
}

// coefficients lists those of an output's denominator and numerators.
func (d *data) coefficients(m *model, i int) (list []parameter) {
	e := m.outputs[i].equation
	sizes := e.A.Calmed(d.leak)
	for k := range e.A.Degree() {
		list = append(list, parameter{&e.A[k], sizes[k], i, everywhere})
	}
	for _, path := range e.Paths {
		for k := range path.B {
			list = append(list, parameter{&path.B[k], sizes[k], i, everywhere})
		}
	}
	return list
}

// errors returns the errors of all outputs, one after the other, and at
// last the roughness of the curves, which decides where the data say nothing.
func (d *data) errors(m *model) (errors []float64) {
	const usualBend = 1.5 // of the logarithm of a slope, from knot to knot
	errors = make([]float64, len(m.outputs)*d.samples())
	driving := d.linear(m)
	for i := range m.outputs {
		d.simulate(errors[i*d.samples():], &m.outputs[i], i, driving)
	}
	for _, s := range m.shapes() {
		for k := 2; k < len(s.logs); k++ {
			errors = append(errors, (s.logs[k]-2*s.logs[k-1]+s.logs[k-2])/usualBend)
		}
	}
	return errors
}

// column is the derivative of the errors by a parameter, per unit of its size. It is zero outside its values.
type column struct {
	first  int
	values []float64
}

// dot returns the product of two columns over the rows from..to−1.
func (c column) dot(other column, from, to int) float64 {
	from, to = max(from, c.first, other.first), min(to, c.first+len(c.values), other.first+len(other.values))
	if from >= to {
		return 0
	}
	return floats.Dot(c.values[from-c.first:to-c.first], other.values[from-other.first:to-other.first])
}

// jacobian returns a column for each parameter, by forward differences.
func (d *data) jacobian(m *model, parameters []parameter, errors []float64) []column {
	const step = 1e-6
	columns, driving := make([]column, len(parameters)), d.linear(m)
	for at, p := range parameters {
		before, c := *p.value, &columns[at]
		*p.value += step * p.size
		switch {
		case p.output == everywhere:
			c.values = d.errors(m)
		case p.segment == everywhere:
			c.first, c.values = p.output*d.samples(), make([]float64, d.samples())
			d.simulate(c.values, &m.outputs[p.output], p.output, driving)
		default:
			alone, o := d.only(p.segment), m.outputs[p.output]
			o.starts = o.starts[p.segment:]
			c.first, c.values = p.output*d.samples()+d.first[p.segment], make([]float64, alone.samples())
			alone.simulate(c.values, &o, p.output, driving[p.segment:])
		}
		*p.value = before
		floats.Sub(c.values, errors[c.first:][:len(c.values)])
		floats.Scale(1/step, c.values)
	}
	return columns
}

// only returns the data of one segment.
func (d *data) only(segment int) *data {
	return &data{segments: d.segments[segment:][:1], skip: d.skip, first: []int{0, d.first[segment+1] - d.first[segment]}}
}

// normal returns JᵀJ and Jᵀe over the rows from..to−1.
func normal(columns []column, errors []float64, from, to int) (*mat.SymDense, *mat.VecDense) {
	products, gradient := mat.NewSymDense(len(columns), nil), mat.NewVecDense(len(columns), nil)
	for a, c := range columns {
		gradient.SetVec(a, c.dot(column{0, errors}, from, to))
		for b, other := range columns[:a+1] {
			products.SetSym(a, b, c.dot(other, from, to))
		}
	}
	return products, gradient
}

// solve returns the step of least squares, with that damping on the diagonal and that prior on each parameter.
func solve(products *mat.SymDense, gradient *mat.VecDense, damping, prior float64) ([]float64, bool) {
	n := gradient.Len()
	damped := mat.NewSymDense(n, nil)
	damped.CopySym(products)
	for k := range n {
		damped.SetSym(k, k, products.At(k, k)*(1+damping)+prior)
	}
	var cholesky mat.Cholesky
	if !cholesky.Factorize(damped) {
		return nil, false
	}
	step := mat.NewVecDense(n, nil)
	_ = cholesky.SolveVecTo(step, gradient) // It only warns of the condition, and a poor step is not taken.
	step.ScaleVec(-1, step)
	return step.RawVector().Data, num.AllFinite(step.RawVector().Data)
}

// descend fits the model by at most that many steps of Levenberg and Marquardt, and rates it.
func (d *data) descend(m *model, steps int) {
	const (
		tries, prior = 7, 0.01
		settled      = 3e-3 // share of the squares that a step removes
	)
	d.rate(m)
	parameters, damping := d.parameters(m), 1e-5
	before := make([]float64, len(parameters))
	for gained := 1.0; steps > 0 && gained > settled && num.Finite(m.score); steps-- {
		errors := d.errors(m)
		products, gradient := normal(d.jacobian(m, parameters, errors), errors, 0, len(errors))
		for k, p := range parameters {
			before[k] = *p.value
		}
		gained = 0
		for try := 0; try < tries && !(gained > 0); try++ {
			if step, ok := solve(products, gradient, damping, prior); ok {
				for k, p := range parameters {
					*p.value = before[k] + step[k]*p.size
				}
				now := d.errors(m)
				gained = 1 - floats.Dot(now, now)/floats.Dot(errors, errors)
			}
			damping *= 10
		}
		if damping /= 100; !(gained > 0) {
			for k, p := range parameters {
				*p.value = before[k]
			}
		}
		score := m.score
		d.rate(m)
		gained = max(gained, score-m.score)
	}
}
