package control

import (
	"slices"

	"gonum.org/v1/gonum/mat"
)

// layout gives the place of each part of the vector
//
//	v = (z, δ, u_p, 1, u_f, e)
//
// on which all predictions depend linearly. The filter's state is (z, δ): the
// past outputs and the offsets. With u_p and 1 it makes the parameters θ. The
// QP chooses x = (u_f, e), where e is the part of g that moves the predicted
// outputs and nothing else; only Ridge has one.
type layout struct {
	offset, up, one, uf, e, size int
}

func newLayout(s shape, offsets, slack int) layout {
	var l layout
	l.offset = s.outputs * s.past
	l.up = l.offset + offsets
	l.one = l.up + s.inputs*s.past
	l.uf = l.one + 1
	l.e = l.uf + s.inputs*s.horizon
	l.size = l.e + slack
	return l
}

// states returns the size of the filter's state.
func (l layout) states() int { return l.up }

// predictor is the DeePC problem with g eliminated: each matrix acts on v.
type predictor struct {
	shape
	scaling
	at layout

	// future gives y_f = Yf·g.
	future *mat.Dense
	// step gives the next state from θ and the first input alone.
	step *mat.Dense
	// next gives the next state M·g from the whole plan, and the regularizer's
	// cost is ‖penalty·v‖². Both are nil for Projection, where later inputs do
	// not bear on the next state and every g that is allowed is free.
	next, penalty *mat.Dense
}

// newPredictor eliminates g from the model's problem. Projection is always
// affine, and agrees with itself on steady states; Ridge only if centred.
func newPredictor(m *Model, centred bool) *predictor {
	if m.Regularizer == Ridge {
		return m.ridge(centred)
	}
	return m.projection()
}

// known returns the rows of the Hankel matrix that (z, u_p, 1, u_f) stand for.
func (s shape) known() []int { return slices.Concat(s.yp(), s.up(), s.ones(), s.uf()) }

// floor returns columns that give the factor l full rank. Data without noise
// have less; the columns are too small to be noticed otherwise.
func floor(l *mat.Dense) *mat.DiagDense {
	rows, _ := l.Dims()
	return mat.NewDiagDense(rows, slices.Repeat([]float64{1e-7 * l.At(0, 0)}, rows))
}

// shifted returns the map to the next window of outputs: those of past less the
// oldest, over the first of future. A nil past stands for z itself.
func (s shape) shifted(past, future *mat.Dense) *mat.Dense {
	_, columns := future.Dims()
	kept := s.outputs * (s.past - 1)
	next := mat.NewDense(kept+s.outputs, columns, nil)
	for i := range kept {
		if past == nil {
			next.Set(i, i+s.outputs, 1)
		} else {
			next.SetRow(i, past.RawRowView(i+s.outputs))
		}
	}
	for i := range s.outputs {
		next.SetRow(kept+i, future.RawRowView(i))
	}
	return next
}

// setPast puts the pairs of a past into v.
func (p *predictor) setPast(v, pairs []float64) {
	for k := range p.past {
		pair := pairs[k*p.width():][:p.width()]
		copy(v[p.at.up+k*p.inputs:], pair[:p.inputs])
		copy(v[k*p.outputs:], pair[p.inputs:])
	}
}

// setPlan puts the inputs of a horizon's pairs into v.
func (p *predictor) setPlan(v, pairs []float64) {
	for k := range p.horizon {
		copy(v[p.at.uf+k*p.inputs:][:p.inputs], pairs[k*p.width():])
	}
}

// moveOn gives v its next state, and makes the first planned input the newest of the past.
func (p *predictor) moveOn(v, state []float64) {
	copy(v, state)
	copy(v[p.at.up:], v[p.at.up+p.inputs:p.at.one])
	copy(v[p.at.one-p.inputs:p.at.one], v[p.at.uf:])
}
