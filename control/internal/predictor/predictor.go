package predictor

import (
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
)

// Layout gives the place of each part of the vector
//
//	v = (z, δ, u_p, 1, u_f, e)
//
// on which all predictions depend linearly. The filter's state is (z, δ): the
// past outputs and the offsets. With u_p and 1 it makes the parameters θ. The
// QP chooses x = (u_f, e), where e is the part of g that moves the predicted
// outputs and nothing else; only Ridge has one.
type Layout struct {
	Offset, Up, One, Uf, E, Size int
}

func newLayout(s hankel.Shape, offsets, slack int) Layout {
	var l Layout
	l.Offset = s.Outputs * s.Past
	l.Up = l.Offset + offsets
	l.One = l.Up + s.Inputs*s.Past
	l.Uf = l.One + 1
	l.E = l.Uf + s.Inputs*s.Horizon
	l.Size = l.E + slack
	return l
}

// States returns the size of the filter's state.
func (l Layout) States() int { return l.Up }

// Predictor is a way to predict from Hankel matrices.
type Predictor interface {
	// Eliminate solves for g, once, and returns what is left.
	Eliminate() *Map
}

// Map is the DeePC problem with g eliminated: each matrix acts on v.
type Map struct {
	Shape hankel.Shape
	Units hankel.Scaling
	At    Layout

	// Future gives y_f = Yf·g.
	Future *mat.Dense
	// Step gives the next state from θ and the first input alone.
	Step *mat.Dense
	// Next gives the next state M·g from the whole plan, and the regularizer's
	// cost is ‖Penalty·v‖². Both are nil unless later inputs bear on the next
	// state, as they do with Ridge.
	Next, Penalty *mat.Dense
}

// Newest returns the place in v of the first of the newest outputs. The others follow it.
func (p *Map) Newest() int { return p.At.Offset - p.Shape.Outputs }

// TrustReadings makes the next state keep the older outputs of z as they are,
// for a filter that is off.
func (p *Map) TrustReadings() {
	prediction := dense.View(p.Step, p.Newest(), p.At.Offset, 0, p.At.Uf+p.Shape.Inputs)
	p.Next, p.Step = nil, shifted(p.Shape, nil, prediction)
}

// shifted returns the map to the next window of outputs: those of past less the
// oldest, over the first of future. A nil past stands for z itself.
func shifted(s hankel.Shape, past, future *mat.Dense) *mat.Dense {
	_, columns := future.Dims()
	kept := s.Outputs * (s.Past - 1)
	next := mat.NewDense(kept+s.Outputs, columns, nil)
	for i := range kept {
		if past == nil {
			next.Set(i, i+s.Outputs, 1)
		} else {
			next.SetRow(i, past.RawRowView(i+s.Outputs))
		}
	}
	for i := range s.Outputs {
		next.SetRow(kept+i, future.RawRowView(i))
	}
	return next
}

// SetPast puts the pairs of a past into v.
func (p *Map) SetPast(v, pairs []float64) {
	for k := range p.Shape.Past {
		pair := pairs[k*p.Shape.Width():][:p.Shape.Width()]
		copy(v[p.At.Up+k*p.Shape.Inputs:], pair[:p.Shape.Inputs])
		copy(v[k*p.Shape.Outputs:], pair[p.Shape.Inputs:])
	}
}

// SetPlan puts the inputs of a horizon's pairs into v.
func (p *Map) SetPlan(v, pairs []float64) {
	for k := range p.Shape.Horizon {
		copy(v[p.At.Uf+k*p.Shape.Inputs:][:p.Shape.Inputs], pairs[k*p.Shape.Width():])
	}
}

// MoveOn gives v its next state, and makes the first planned input the newest of the past.
func (p *Map) MoveOn(v, state []float64) {
	copy(v, state)
	copy(v[p.At.Up:], v[p.At.Up+p.Shape.Inputs:p.At.One])
	copy(v[p.At.One-p.Shape.Inputs:p.At.One], v[p.At.Uf:])
}
