package margin

import (
	"deepcbridge/control/internal/dense"
	"deepcbridge/internal/linear/plant"
)

// Play runs the law on the plant from rest, with a load on the inputs and without limits or noise.
// It calls visit with the
// outputs of each sample, until that returns false.
func (l *Law) Play(p *plant.Simulator, load []float64, visit func(y []float64) bool) {
	at, channels := l.Map.At, l.Map.Shape.Inputs
	v, state := make([]float64, at.Uf+channels), make([]float64, at.States())
	inputs := len(load)
	u, driven, innovation := v[at.Uf:][:inputs], make([]float64, inputs), make([]float64, len(l.Measured))
	step := dense.NewSparse(l.Step)
	for p.Reset(); visit(p.Y); {
		for i, measured := range l.Measured {
			innovation[i] = p.Y[i] - v[measured]
		}
		dense.MulAdd(v[:at.States()], l.Gain, innovation)
		dense.Mul(u, l.Feedback, v)
		for j := range driven {
			driven[j] = u[j] + load[j]
		}
		p.Step(driven)
		step.Mul(state, v)
		l.Map.MoveOn(v, state)
	}
}
