package margin

import (
	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/dense"
	"deepcbridge/internal/linear/plant"
)

// Trial is a step that a loop at rest has to answer.
type Trial struct {
	// Load is added to the inputs.
	Load []float64
	// Demand, if not nil, is what a new setpoint adds to the inputs that the law asks for.
	Demand []float64
}

// Play runs the law on the plant, without limits or noise. It calls visit with the
// outputs of each sample, until that returns false.
func (l *Law) Play(p *plant.Simulator, t Trial, visit func(y []float64) bool) {
	at, channels := l.Map.At, l.Map.Shape.Inputs
	v, state := make([]float64, at.Uf+channels), make([]float64, at.States())
	inputs := len(t.Load)
	u, driven, innovation := v[at.Uf:][:inputs], make([]float64, inputs), make([]float64, len(l.Measured))
	step := dense.NewSparse(l.Step)
	for p.Reset(); visit(p.Y); {
		for i, measured := range l.Measured {
			innovation[i] = p.Y[i] - v[measured]
		}
		dense.MulAdd(v[:at.States()], l.Gain, innovation)
		dense.Mul(u, l.Feedback, v)
		if t.Demand != nil {
			floats.Add(u, t.Demand)
		}
		for j := range driven {
			driven[j] = u[j] + t.Load[j]
		}
		p.Step(driven)
		step.Mul(state, v)
		l.Map.MoveOn(v, state)
	}
}
