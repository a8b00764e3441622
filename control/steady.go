package control

import (
	"math"

	"gonum.org/v1/gonum/mat"
)

// steadyWeight is the weight of a steady state against all the data together.
// What is left of a disagreement about it is the inverse square of this.
const steadyWeight = 1e3

// steadyColumns returns heavy extra columns for the Hankel matrix whose factor
// is l: constant trajectories that span the plant's steady states.
//
// Noise gives each sample of the horizon a slightly different steady-state
// gain. The filter's offset can cancel the error of the first sample only, and
// the others would leave the loop beside its setpoint. With these columns all
// samples agree, on the gain of the last, which has seen the most of the response.
func (m *Model) steadyColumns(l *mat.Dense) *mat.Dense {
	s := m.shape()
	constant, all := s.constants(), indices(0, s.width()+1)
	last := s.outputs * (s.horizon - 1)

	// A steady state w = (1, u, y) has drift·w = 0.
	drift := new(mat.Dense)
	drift.Mul(view(m.project(l, floor(l)), last, last+s.outputs, 0, len(s.known())), pick(constant, s.known(), all))
	drift.Sub(drift, pick(constant, s.yf()[last:], all))
	var steady mat.Dense
	steady.Mul(constant, columns(rightVectors(drift), s.outputs, s.width()+1))
	steady.Scale(steadyWeight*math.Abs(l.At(0, 0)), &steady)
	return &steady
}

// constants returns the matrix that turns (1, u, y) into a Hankel column in which u and y stand still.
func (s shape) constants() *mat.Dense {
	c := mat.NewDense(s.rows(), s.width()+1, nil)
	c.Set(0, 0, 1)
	for row := 1; row < s.rows(); row++ {
		c.Set(row, 1+s.channel(row), 1)
	}
	return c
}
