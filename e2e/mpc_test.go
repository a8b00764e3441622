package e2e

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// lag is the transfer function gain·e^(−delay·s) / (1 + time·s).
type lag struct{ gain, time, delay float64 }

// step returns its response t seconds after a unit step.
func (l lag) step(t float64) float64 { return l.gain * (1 - math.Exp(-max(t-l.delay, 0)/l.time)) }

// trueMPC is dynamic matrix control with the true step responses, and without noise or limits.
// It shares no code with the product.
type trueMPC struct {
	// paths has a row for each output, and disturbance an element.
	paths       [][]lag
	disturbance []lag
	period      float64
	horizon     int
	// The outputs' weights are 1.
	moveWeight float64
}

// feedback returns K of Δu = −K·(predicted errors): the first rows of (GᵀG + moveWeight·I)⁻¹·Gᵀ.
func (c trueMPC) feedback(t *testing.T) mat.Matrix {
	t.Helper()
	outputs, inputs := len(c.paths), len(c.paths[0])
	g := mat.NewDense(c.horizon*outputs, c.horizon*inputs, nil)
	g.Apply(func(row, column int, _ float64) float64 {
		return c.paths[row%outputs][column%inputs].step(float64(row/outputs+1-column/inputs) * c.period)
	}, g)
	var h, k mat.Dense
	h.Mul(g.T(), g)
	for i := range c.horizon * inputs {
		h.Set(i, i, h.At(i, i)+c.moveWeight)
	}
	if err := k.Solve(&h, g.T()); err != nil {
		t.Fatal(err)
	}
	return k.Slice(0, inputs, 0, c.horizon*outputs)
}

// iae returns the outputs' summed IAE over that many samples after a step in the disturbance.
func (c trueMPC) iae(t *testing.T, size float64, samples int) (iae float64) {
	t.Helper()
	outputs, feedback := len(c.paths), c.feedback(t)
	// y is the course that the outputs take if nothing moves again.
	y := make([]float64, (samples+1+c.horizon)*outputs)
	for at := range y {
		y[at] = size * c.disturbance[at%outputs].step(float64(at/outputs)*c.period)
	}
	var move mat.VecDense
	for k := range samples {
		now := y[k*outputs:]
		move.MulVec(feedback, mat.NewVecDense(c.horizon*outputs, now[outputs:][:c.horizon*outputs]))
		for at := range now {
			for j, path := range c.paths[at%outputs] {
				now[at] -= move.AtVec(j) * path.step(float64(at/outputs)*c.period)
			}
		}
		for _, e := range now[:outputs] {
			iae += math.Abs(e) * c.period
		}
	}
	return iae
}
