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
// samples agree, on the gain that the data support over the whole horizon.
func steadyColumns(l *mat.Dense, s shape) *mat.Dense {
	constant := s.constants()
	var predicted mat.Dense
	predicted.Mul(project(s, l, floor(l)), pick(constant, s.known(), indices(0, s.width()+1)))

	// A steady state w = (1, u, y) has drift·w = 0.
	drift := mat.NewDense(s.outputs, s.width()+1, nil)
	for i, row := range s.yf() {
		for j := range s.width() + 1 {
			drift.Set(i%s.outputs, j, drift.At(i%s.outputs, j)+predicted.At(i, j)-constant.At(row, j))
		}
	}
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
