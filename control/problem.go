package control

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/qp"
)

// Weights relative to the largest of the user's, in scaled units.
const (
	// softWeight prices the square of an output's distance beyond its limit. A
	// setpoint past a limit pulls the output over by a thousandth of the way.
	softWeight = 1e3
	// leastWeight on the moves keeps the optimum unique when an input has no
	// weight, and no effect within the horizon.
	leastWeight = 1e-9
)

// problem is the online QP in x = (u_f, e):
//
//	minimise ½·xᵀ·H·x + fᵀ·x  subject to  lower ≤ A·x ≤ upper
//
// H and A never change. f and the bounds follow θ and the reference.
type problem struct {
	qp.Problem
	f, lower, upper []float64
	// free is the part of y_f that θ alone predicts.
	free []float64

	// f = onTheta·θ + onReference·r
	onTheta, onReference *mat.Dense
	fromTheta, fromPlan  *mat.Dense // the two halves of future
	// onMove is each input's weight on its first move, in the units of H.
	onMove []float64
	limits []limit
	// earlier maps each row of A to the same limit one sample earlier, or to −1.
	earlier []int
}

func newProblem(p *predictor.Map, s Settings) *problem {
	at := p.At
	q := &problem{
		f:         make([]float64, at.Size-at.Uf),
		free:      make([]float64, p.Shape.Outputs*p.Shape.Horizon),
		fromTheta: dense.Columns(p.Future, 0, at.Uf),
		fromPlan:  dense.Columns(p.Future, at.Uf, at.Size),
	}
	unit := q.setCost(p, s)
	q.setLimits(p, s, softWeight*unit)
	return q
}

// setCost writes the cost as ‖terms·v − (r, 0)‖², from which H and f follow. It
// returns the largest weight, after the scaling that brings H's diagonal to at most 1.
func (q *problem) setCost(p *predictor.Map, s Settings) (unit float64) {
	at, planned, predicted := p.At, p.Shape.Inputs*p.Shape.Horizon, p.Shape.Outputs*p.Shape.Horizon
	for j, in := range s.Inputs {
		unit = max(unit, max(in.Weight, in.MoveWeight)*p.Units.Scale[j]*p.Units.Scale[j])
	}
	root := make([]float64, p.Shape.Outputs)
	for i, out := range s.Outputs {
		root[i] = math.Sqrt(out.Weight) * p.Units.Scale[p.Shape.Inputs+i]
		unit = max(unit, root[i]*root[i])
	}
	if unit == 0 {
		unit = 1
	}

	terms := mat.NewDense(predicted+2*planned, at.Size, nil)
	for i := range predicted {
		floats.ScaleTo(terms.RawRowView(i), root[i%p.Shape.Outputs], p.Future.RawRowView(i))
	}
	for i := range planned {
		j := i % p.Shape.Inputs
		size, move := terms.RawRowView(predicted+i), terms.RawRowView(predicted+planned+i)
		w := math.Sqrt(s.Inputs[j].Weight)
		size[at.Uf+i], size[at.One] = w*p.Units.Scale[j], w*p.Units.Center[j]
		moveWeight := s.Inputs[j].MoveWeight * p.Units.Scale[j] * p.Units.Scale[j]
		w = math.Sqrt(max(moveWeight, leastWeight*unit-size[at.Uf+i]*size[at.Uf+i]))
		before := at.Uf + i - p.Shape.Inputs
		if i < p.Shape.Inputs {
			before = at.One - p.Shape.Inputs + j
			q.onMove = append(q.onMove, w*w)
		}
		move[at.Uf+i], move[before] = w, -w
	}
	if p.Penalty != nil {
		var all mat.Dense
		all.Stack(terms, p.Penalty)
		terms = &all
	}

	onPlan := dense.Columns(terms, at.Uf, at.Size)
	q.H, q.onTheta, q.onReference = new(mat.SymDense), new(mat.Dense), mat.NewDense(len(q.f), predicted, nil)
	q.H.SymOuterK(1, onPlan.T())
	largest := 0.0
	for i := range q.f {
		largest = max(largest, q.H.At(i, i))
	}
	q.H.ScaleSym(1/largest, q.H)
	floats.Scale(1/largest, q.onMove)
	q.onTheta.Mul(onPlan.T(), dense.Columns(terms, 0, at.Uf))
	q.onTheta.Scale(1/largest, q.onTheta)
	q.onReference.Apply(func(i, j int, _ float64) float64 {
		return -root[j%p.Shape.Outputs] * onPlan.At(j, i) / largest
	}, q.onReference)
	return unit / largest
}

// setLimits gives A a row for each limit at each sample.
func (q *problem) setLimits(p *predictor.Map, s Settings, soft float64) {
	add := func(kind limitKind, channel int, low, high float64, always bool) {
		if !always && math.IsInf(low, -1) && math.IsInf(high, 1) {
			return
		}
		for k := range p.Shape.Horizon {
			earlier := len(q.limits) - 1
			if k == 0 {
				earlier = -1
			}
			q.limits, q.earlier = append(q.limits, limit{kind, k, channel, low, high}), append(q.earlier, earlier)
		}
	}
	for j, in := range s.Inputs {
		// Conditioning on the applied input needs its row, limited or not.
		add(inputLimit, j, p.Units.In(j, in.Min), p.Units.In(j, in.Max), p.Next != nil)
		add(moveLimit, j, -in.MaxMove/p.Units.Scale[j], in.MaxMove/p.Units.Scale[j], false)
	}
	for i, out := range s.Outputs {
		add(outputLimit, i, p.Units.In(p.Shape.Inputs+i, out.Min), p.Units.In(p.Shape.Inputs+i, out.Max), false)
	}
	rows := len(q.limits)
	if rows == 0 {
		return
	}
	q.A, q.Soft = mat.NewDense(rows, len(q.f), nil), make([]float64, rows)
	q.lower, q.upper = make([]float64, rows), make([]float64, rows)
	for i, l := range q.limits {
		q.lower[i], q.upper[i] = l.low, l.high
		if l.kind == outputLimit {
			q.A.SetRow(i, q.fromPlan.RawRowView(l.sample*p.Shape.Outputs+l.channel))
			q.Soft[i] = soft
			continue
		}
		q.A.Set(i, l.sample*p.Shape.Inputs+l.channel, 1)
		if l.kind == moveLimit && l.sample > 0 {
			q.A.Set(i, (l.sample-1)*p.Shape.Inputs+l.channel, -1)
		}
	}
}

// update sets f and the bounds for the parameters in v, the reference r, and the
// input from which the first move counts.
func (q *problem) update(v, r, last []float64, outputs int) {
	dense.Mul(q.free, q.fromTheta, v)
	dense.Mul(q.f, q.onTheta, v)
	dense.MulAdd(q.f, q.onReference, r)
	for i := range q.limits {
		switch l := &q.limits[i]; {
		case l.kind == outputLimit:
			free := q.free[l.sample*outputs+l.channel]
			q.lower[i], q.upper[i] = l.low-free, l.high-free
		case l.kind == moveLimit && l.sample == 0:
			q.lower[i], q.upper[i] = l.low+last[l.channel], l.high+last[l.channel]
		}
	}
}

// countFrom follows update. It prices an input's first move from a value that lies
// that far above the one in θ, as a relay's share does above its state.
func (q *problem) countFrom(input int, above float64) { q.f[input] -= q.onMove[input] * above }

// limitInputs sets the rows of the inputs to the limits that are now in force.
func (q *problem) limitInputs(actuators []actuator) {
	for i := range q.limits {
		switch l := &q.limits[i]; l.kind {
		case inputLimit:
			low, high, _ := actuators[l.channel].bounds()
			l.low, l.high = actuators[l.channel].in(low), actuators[l.channel].in(high)
		case moveLimit:
			l.low, l.high = -actuators[l.channel].pace(), actuators[l.channel].pace()
		default:
			continue
		}
		q.lower[i], q.upper[i] = q.limits[i].low, q.limits[i].high
	}
}
