package emulator

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Model is a plant's true behaviour over one period, without its limits:
//
//	x⁺ = A·x + B·(u − U) + w,    y = C·x + Y + v.
//
// It is exact for the linear plants, and for the others it is the linearisation
// at their starting point. It leaves out measured disturbances, dead zones and
// any factor on the gain.
type Model struct {
	A, B, C *mat.Dense
	// U and Y are the inputs and outputs at the equilibrium x = 0.
	U, Y []float64
	// ProcessNoise and SensorNoise are the variances of w and v. Rounding by a
	// sensor counts as noise, with a twelfth of its step squared.
	ProcessNoise, SensorNoise []float64
}

// Model returns the model that a designer who knew the plant would use.
func (d *Device) Model() Model {
	p := d.plant
	m := Model{U: slices.Clone(p.rest), Y: slices.Clone(p.offset)}
	m.A, m.B = p.motion.linearize(p.start, p.rest)
	states, _ := m.A.Dims()
	m.C = mat.NewDense(len(m.Y), states, nil)
	m.C.Copy(p.c)
	if _, local := p.motion.(*nonlinear); local {
		for i := range m.Y {
			m.Y[i] += floats.Dot(p.c.RawRowView(i), p.start)
		}
	}
	m.ProcessNoise = make([]float64, states)
	for i, sigma := range d.processSigma {
		m.ProcessNoise[i] = sigma * sigma
	}
	for i, sigma := range d.sensorSigma {
		m.SensorNoise = append(m.SensorNoise, sigma*sigma+d.resolution[i]*d.resolution[i]/12)
	}
	return m
}
