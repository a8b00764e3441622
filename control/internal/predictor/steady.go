package predictor

import (
	"math"

	"deepcbridge/control/internal/dense"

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
func (d Data) steadyColumns(l *mat.Dense) *mat.Dense {
	s := d.Shape
	constant, all := s.Constants(), dense.Indices(0, s.Width()+1)
	last := s.Outputs * (s.Horizon - 1)

	// A steady state w = (1, u, y) has drift·w = 0.
	drift := new(mat.Dense)
	drift.Mul(dense.View(d.project(l, floor(l)), last, last+s.Outputs, 0, len(s.Known())), dense.Pick(constant, s.Known(), all))
	drift.Sub(drift, dense.Pick(constant, s.Yf()[last:], all))
	var steady mat.Dense
	steady.Mul(constant, dense.Columns(dense.RightVectors(drift), s.Outputs, s.Width()+1))
	steady.Scale(steadyWeight*math.Abs(l.At(0, 0)), &steady)
	return &steady
}
