package predictor

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
)

const (
	// OffsetDrift is the variance that an offset gains per sample, in units of
	// the inputs' variance in the data, and offsetDoubt its variance at the start.
	OffsetDrift = 1e-3
	offsetDoubt = 10 * OffsetDrift
	// sensorShare is the size of a sensor's offset against an input's.
	sensorShare = 0.1
)

// WithOffsets returns the map with one offset state per output.
//
// Loads mostly act like a shift of the inputs, so the plant is taken to get
// u + V·δ. Where the inputs cannot explain an error, as with more outputs than
// inputs, the sensors are taken to be off by W·δ. The columns of (V, W) span
// exactly those shifts that a steady plant would betray in its next sample, so
// δ is always detectable, also when the plant integrates.
//
// Every matrix gains the columns of δ, and those that give the next state its rows:
//
//	     z      δ     u_p 1 u_f e
//	z⁺ ┌ past   load  rest        ┐
//	δ⁺ └ 0      I     0           ┘
func (p *Map) WithOffsets() *Map {
	o := offsets{of: p, shift: p.shift()}
	betrayed := dense.View(o.onOutputs(p.Step), p.Newest(), p.At.Offset, 0, p.Shape.Width())
	o.directions = dense.Columns(dense.RightVectors(betrayed), 0, p.Shape.Outputs)

	wide := &Map{
		Shape: p.Shape, Units: p.Units, At: newLayout(p.Shape, p.Shape.Outputs, p.At.Size-p.At.E),
		Future: o.widen(p.Future, o.onOutputs(p.Future)),
		Step:   o.withConstantRows(o.widen(p.Step, o.onOutputs(p.Step))),
	}
	if p.Next != nil {
		wide.Next = o.withConstantRows(o.widen(p.Next, o.onOutputs(p.Next)))
	}
	if p.Penalty != nil {
		wide.Penalty = o.widen(p.Penalty, o.on(p.Penalty))
	}
	return wide
}

// shift returns what the model sees added to v when each input is shifted by
// one, and when each sensor is off by sensorShare: a column for each channel.
func (p *Map) shift() *mat.Dense {
	s := p.Shape
	shift := mat.NewDense(p.At.Size, s.Width(), nil)
	for i, row := range s.Known() {
		switch channel := s.Channel(row); {
		case i == p.At.One:
		case channel < s.Inputs:
			shift.Set(i, channel, 1)
		default:
			shift.Set(i, channel, -sensorShare)
		}
	}
	return shift
}

// offsets is a map on its way to having offset states.
type offsets struct {
	of    *Map
	shift *mat.Dense
	// directions is (V, W): the shift of each channel per offset.
	directions *mat.Dense
}

// on returns the effect of each channel's shift on the rows of a.
func (o offsets) on(a *mat.Dense) *mat.Dense {
	_, given := a.Dims()
	var effect mat.Dense
	effect.Mul(a, dense.View(o.shift, 0, given, 0, o.of.Shape.Width()))
	return &effect
}

// onOutputs is on for rows that are readings, to which a sensor adds its shift again.
func (o offsets) onOutputs(a *mat.Dense) *mat.Dense {
	s, effect := o.of.Shape, o.on(a)
	rows, _ := a.Dims()
	for i := range rows {
		effect.RawRowView(i)[s.Inputs+i%s.Outputs] += sensorShare
	}
	return effect
}

// widen returns (past, load, rest) for a = (past, rest).
func (o offsets) widen(a, effect *mat.Dense) *mat.Dense {
	_, n := a.Dims()
	past, rest := dense.Columns(a, 0, o.of.At.Offset), dense.Columns(a, o.of.At.Offset, n)
	var load mat.Dense
	load.Mul(effect, o.directions)
	return dense.Beside(past, &load, rest)
}

// withConstantRows returns a over the rows δ⁺ = δ.
func (o offsets) withConstantRows(a *mat.Dense) *mat.Dense {
	_, n := a.Dims()
	constant := mat.NewDense(o.of.Shape.Outputs, n, nil)
	for i := range o.of.Shape.Outputs {
		constant.Set(i, o.of.At.Offset+i, 1)
	}
	var all mat.Dense
	all.Stack(a, constant)
	return &all
}

// RestingOffsets returns the matrix that gives the δ under which the next
// sample equals the newest, from θ and the first input with δ = 0.
func (p *Map) RestingOffsets() *mat.Dense {
	first := p.Newest()
	_, n := p.Step.Dims()
	drift := mat.DenseCopyOf(dense.View(p.Step, first, p.At.Offset, 0, n))
	for i := range p.Shape.Outputs {
		row := drift.RawRowView(i)
		row[first+i]--
		floats.Scale(-1, row)
	}
	var rest mat.Dense
	if err := rest.Solve(dense.View(p.Step, first, p.At.Offset, p.At.Offset, p.At.Up), drift); err != nil {
		return mat.NewDense(p.Shape.Outputs, n, nil) // no offset has any effect, so none is needed
	}
	return &rest
}
