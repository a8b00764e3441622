package control

import (
	"slices"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
)

// feedforward runs the loop of a [tune.Lead] beside the real one: the model, driven
// by the disturbances' changes since the start. All its methods accept nil.
type feedforward struct {
	// v is laid out as the observer's, and known is what a lead acts on.
	v, known, state []float64
	// first holds the disturbances at the start.
	first []float64
}

func newFeedforward(regions []*region, o *observer) *feedforward {
	if !slices.ContainsFunc(regions, func(r *region) bool { return r.lead != nil }) {
		return nil
	}
	return &feedforward{
		v: make([]float64, len(o.v)), known: make([]float64, o.at.Uf+len(o.forecast)),
		state: make([]float64, o.at.States()), first: make([]float64, o.model.Disturbances),
	}
}

func (f *feedforward) start(o *observer) {
	if f != nil {
		clear(f.v)
		copy(f.first, o.driving[o.model.Inputs:])
	}
}

// look brings known up to date.
func (f *feedforward) look(o *observer) {
	copy(f.known, f.v[:o.at.Uf])
	for i, first := range f.first {
		for at := i; at < len(o.forecast); at += len(o.driving) - o.model.Inputs {
			f.known[o.at.Uf+at] = o.forecast[at] - first
		}
	}
}

// excuse changes a QP's gradient so that the lead's own moves cost nothing.
func (f *feedforward) excuse(gradient []float64, lead *tune.Lead, o *observer) {
	if lead != nil {
		f.look(o)
		dense.MulAdd(gradient, lead.Gradient, f.known)
	}
}

func (f *feedforward) advance(r *region, o *observer) {
	if r.lead == nil {
		f.start(o)
		return
	}
	f.look(o)
	driving := f.v[o.at.Uf:]
	dense.Mul(driving[:o.model.Inputs], r.lead.First, f.known)
	copy(driving[o.model.Inputs:], f.known[o.at.Uf:][:len(f.first)])
	r.step.Mul(f.state, f.v)
	if r.point.workshop.Map.MoveOn(f.v, f.state); !num.AllFinite(f.state) { // after an absurd reading
		f.start(o)
	}
}
