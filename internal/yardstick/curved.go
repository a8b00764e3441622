package yardstick

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
)

// state is that of a curved plant. None has more than three.
type state [3]float64

// curve is a nonlinear plant with one input and one output, which rises with it.
type curve struct {
	states int
	rate   func(x state, u float64) state
	output func(x state) float64
	// rest returns the equilibrium under u.
	rest func(u float64) state
	// substeps is the number of Runge–Kutta steps in a period.
	substeps int
}

// Curved returns the plants whose gain depends on the operating point.
func Curved() []Plant { return []Plant{Valve(), Cone(), PH()} }

func (c *curve) plant(name string, period, responseTime float64, in Input, noise, load float64, setpoints ...float64) Plant {
	p := Plant{
		Name: name, Period: period, ResponseTime: responseTime, curve: c, Load: []float64{load},
		Inputs: []Input{in}, Outputs: []Output{{Rest: c.steady(in.Center), Noise: noise}},
	}
	for _, r := range setpoints {
		p.Task.Setpoints = append(p.Task.Setpoints, []float64{r})
	}
	return p
}

// Valve is an equal-percentage valve, of rangeability 30, ahead of three lags.
func Valve() Plant {
	flow := func(u float64) float64 { return 100 * math.Pow(30, u/100-1) }
	c := &curve{
		states: 3, substeps: 2,
		rate: func(x state, u float64) state {
			return state{(flow(u) - x[0]) / 3, (x[0] - x[1]) / 12, (x[1] - x[2]) / 5}
		},
		output: func(x state) float64 { return x[2] },
		rest:   func(u float64) state { return state{flow(u), flow(u), flow(u)} },
	}
	return c.plant("valve", 1, 20, Input{Min: 0, Max: 100, Center: 55, Amplitude: 35}, 0.1, -5, 20, 65, 8, 40)
}

// Cone is the level of a conical tank. The states are the inflow and the level.
func Cone() Plant {
	c := &curve{
		states: 2, substeps: 4,
		rate: func(x state, u float64) state {
			q, h := x[0], max(x[1], 0)
			return state{(u - q) / 6, (max(q, 0) - 10*math.Sqrt(h)) / (4 + 0.15*h*h)}
		},
		output: func(x state) float64 { return x[1] },
		rest:   func(u float64) state { return state{u, u * u / 100} },
	}
	return c.plant("cone", 2, 100, Input{Min: 5, Max: 100, Center: 50, Amplitude: 28}, 0.1, -6, 25, 48, 12, 30)
}

// PH is the neutralisation tank of Henson and Seborg (1994), into which an acid,
// a buffer and a base flow. The states are the level and two reaction invariants.
func PH() Plant {
	const area, outlet, head, exponent = 207, 4.586, 11.5, 0.607
	// inflow returns the sum of the flows, and the invariants of their mixture.
	inflow := func(base float64) (q, a, b float64) {
		const acid, buffer = 16.6, 0.55
		q = acid + buffer + base
		return q, (3e-3*acid - 3e-2*buffer - 3.05e-3*base) / q, (3e-2*buffer + 5e-5*base) / q
	}
	c := &curve{
		states: 3, substeps: 1,
		rate: func(x state, u float64) state {
			q, a, b := inflow(u)
			renewal := q / (area * x[0])
			return state{(q - outlet*math.Pow(x[0]+head, exponent)) / area, renewal * (a - x[1]), renewal * (b - x[2])}
		},
		output: func(x state) float64 { return acidity(x[1], x[2]) },
		rest: func(u float64) state {
			q, a, b := inflow(u)
			return state{math.Pow(q/outlet, 1/exponent) - head, a, b}
		},
	}
	return c.plant("ph", 5, 90, Input{Min: 10, Max: 22, Center: 15.6, Amplitude: 3.5}, 0.02, -0.5, 7, 8.5, 9.7, 6.2)
}

// The dissociation constants of carbonic acid.
var carbonic1, carbonic2 = math.Pow(10, -6.35), math.Pow(10, -10.25)

// acidity returns the pH at which the charges balance, by bisection on log [H⁺].
func acidity(wa, wb float64) float64 {
	low, high := 1e-14, 1.0
	for range 48 {
		h := math.Sqrt(low * high)
		if wa+1e-14/h-h+wb*(1+2*carbonic2/h)/(1+h/carbonic1+carbonic2/h) > 0 {
			low = h
		} else {
			high = h
		}
	}
	return -math.Log10(low)
}

// Bath is a linear plant whose gain triples during its task.
func Bath() Plant {
	return Plant{
		Name: "bath", Period: 1, ResponseTime: 20,
		Inputs:  []Input{{Min: 0, Max: 100, Center: 50, Amplitude: 15}},
		Outputs: []Output{{Rest: 50, Noise: 0.1}},
		G:       [][]Transfer{{lagged(1, 0, 4, 10, 6)}},
		Task:    Task{Setpoints: slices.Repeat([][]float64{{55}, {45}}, 3), Drift: 3},
	}
}

// Local returns a curved plant as the local test sees it. Tests of the result
// go through the task's setpoints as far as the one given, counted from 0, and
// take place there, under a load that would move the output by three times its noise.
func (p Plant) Local(setpoint int) Plant {
	p.approach = p.Task.Setpoints[:setpoint+1]
	gain := fd.Derivative(p.curve.steady, p.operatingInput(), &fd.Settings{Formula: fd.Central, Step: 1e-4})
	p.Load = []float64{3 * p.Outputs[0].Noise / gain}
	return p
}

// operatingInput returns the input that holds a curved plant where it is tested.
func (p Plant) operatingInput() float64 {
	low, high, r := p.Inputs[0].Min, p.Inputs[0].Max, p.operatingPoint()[0]
	for range 50 {
		if u := (low + high) / 2; p.curve.steady(u) < r {
			low = u
		} else {
			high = u
		}
	}
	return low
}

func (c *curve) steady(u float64) float64 { return c.output(c.rest(u)) }

// linearize returns the plant's behaviour near its rest under u, by central differences.
func (c *curve) linearize(u float64) system {
	const share = 1e-5 // of each variable, by which it is moved
	n, x := c.states, c.rest(u)
	s := system{a: mat.NewDense(n, n, nil), b: mat.NewVecDense(n, nil), c: mat.NewVecDense(n, nil)}
	for j := range n {
		above, below := x, x
		above[j], below[j] = x[j]*(1+share), x[j]*(1-share)
		width := above[j] - below[j]
		s.c.SetVec(j, (c.output(above)-c.output(below))/width)
		s.b.SetVec(j, (c.rate(x, u*(1+share))[j]-c.rate(x, u*(1-share))[j])/(2*share*u))
		for i := range n {
			s.a.Set(i, j, (c.rate(above, u)[i]-c.rate(below, u)[i])/width)
		}
	}
	return s
}

// advance returns the state after a period under u, by the classical Runge–Kutta rule.
func (c *curve) advance(x state, u, period float64) state {
	h := period / float64(c.substeps)
	for range c.substeps {
		k1 := c.rate(x, u)
		k2 := c.rate(x.plus(h/2, k1), u)
		k3 := c.rate(x.plus(h/2, k2), u)
		k4 := c.rate(x.plus(h, k3), u)
		x = x.plus(h/6, k1).plus(h/3, k2).plus(h/3, k3).plus(h/6, k4)
	}
	return x
}

func (x state) plus(h float64, rate state) state {
	return state{x[0] + h*rate[0], x[1] + h*rate[1], x[2] + h*rate[2]}
}
