package control

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// offsetDrift is the variance that an offset gains per sample, in units of
	// the inputs' variance in the data, and offsetDoubt its variance at the start.
	offsetDrift = 1e-3
	offsetDoubt = 10 * offsetDrift
	// sensorShare is the size of a sensor's offset against an input's.
	sensorShare = 0.1
)

// withOffsets returns the predictor with one offset state per output.
//
// Loads mostly act like a shift of the inputs, so the plant is taken to get
// u + V·δ. Where the inputs cannot explain an error, as with more outputs than
// inputs, the sensors are taken to be off by W·δ. The columns of (V, W) span
// exactly those shifts that a steady plant would betray in its next sample, so
// δ is always detectable, also when the plant integrates.
func (p *predictor) withOffsets() *predictor {
	s, at := p.shape, p.at
	// shift[j]·(V, W)·δ is what the data-based model sees added to v[j].
	shift := mat.NewDense(at.size, s.width(), nil)
	for j, row := range s.known() {
		if c := s.channel(row); row > 0 && c < s.inputs {
			shift.Set(j, c, 1)
		} else if row > 0 {
			shift.Set(j, c, -sensorShare)
		}
	}
	// effect returns a's response to (V, W)·δ. The sensors add their shift again to an output.
	effect := func(a *mat.Dense, isOutput bool) *mat.Dense {
		rows, n := a.Dims()
		var e mat.Dense
		e.Mul(a, view(shift, 0, n, 0, s.width()))
		for i := 0; isOutput && i < rows; i++ {
			e.RawRowView(i)[s.inputs+i%s.outputs] += sensorShare
		}
		return &e
	}
	newest := view(effect(p.step, true), at.offset-s.outputs, at.offset, 0, s.width())
	directions := columns(rightVectors(newest), 0, s.outputs)

	// widen gives a the columns of δ and, if it maps to the next state, the rows δ⁺ = δ.
	widen := func(a *mat.Dense, isOutput bool, offsetRows int) *mat.Dense {
		if a == nil {
			return nil
		}
		rows, n := a.Dims()
		var middle mat.Dense
		middle.Mul(effect(a, isOutput), directions)
		wide := mat.NewDense(rows+offsetRows, n+s.outputs, nil)
		for i := range rows {
			dst, src := wide.RawRowView(i), a.RawRowView(i)
			copy(dst, src[:at.offset])
			copy(dst[at.offset:], middle.RawRowView(i))
			copy(dst[at.offset+s.outputs:], src[at.offset:])
		}
		for i := range offsetRows {
			wide.Set(rows+i, at.offset+i, 1)
		}
		return wide
	}
	return &predictor{
		shape: s, scaling: p.scaling, at: newLayout(s, s.outputs, at.size-at.e),
		future:  widen(p.future, true, 0),
		penalty: widen(p.penalty, false, 0),
		step:    widen(p.step, true, s.outputs),
		next:    widen(p.next, true, s.outputs),
	}
}

// restingOffsets returns the matrix that gives the δ under which the next
// sample equals the newest, from θ and the first input with δ = 0.
func (p *predictor) restingOffsets() *mat.Dense {
	first := p.at.offset - p.outputs
	_, n := p.step.Dims()
	drift := mat.DenseCopyOf(view(p.step, first, p.at.offset, 0, n))
	for i := range p.outputs {
		row := drift.RawRowView(i)
		row[first+i]--
		floats.Scale(-1, row)
	}
	var rest mat.Dense
	if err := rest.Solve(view(p.step, first, p.at.offset, p.at.offset, p.at.up), drift); err != nil {
		return mat.NewDense(p.outputs, n, nil) // no offset has any effect, so none is needed
	}
	return &rest
}
