package margin

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/predictor"
)

// Law is a controller away from its limits, with its filter settled:
//
//	x̂ = x + Gain·(y − C·x)
//	u = Feedback·(x̂, u_p)
//	x⁺ = Step·(x̂, u_p, u)
type Law struct {
	// Map gives the layout, in which Step and Feedback have their columns.
	Map            *predictor.Map
	Step, Feedback *mat.Dense
	// Measured holds the state that each output reads.
	Measured []int
	Gain     *mat.Dense
}

// term is an entry of a matrix that multiplies an input some samples ago.
type term struct {
	row, input, lag int
	value           float64
}

// terms lists the entries of a on the inputs, from that lag on. Most are zero.
func (l *Law) terms(a *mat.Dense, firstLag int) (list []term) {
	inputs, _ := l.Feedback.Dims()
	for row := range a.RawMatrix().Rows {
		for lag := firstLag; lag <= l.Map.Shape.Past; lag++ {
			for j := range inputs {
				if v := a.RawRowView(row)[l.Map.Lagged(j, lag)]; v != 0 {
					list = append(list, term{row, j, lag, v})
				}
			}
		}
	}
	return list
}

// corrected returns (I − Gain·C)·Step: the next x̂, but for the next reading.
func (l *Law) corrected() *mat.Dense {
	next := mat.DenseCopyOf(l.Step)
	for row := range next.RawMatrix().Rows {
		for i, state := range l.Measured {
			floats.AddScaled(next.RawRowView(row), -l.Gain.At(row, i), l.Step.RawRowView(state))
		}
	}
	return next
}

// Settle returns what a Kalman filter settles to: the covariance of its
// prediction, and its gain. The states move by a and gain the covariance process.
//
// It is the doubling algorithm. After step k, P is the covariance after 2ᵏ samples:
//
//	W = I + G·P,   A ← A·W⁻¹·A,   G ← G + A·W⁻¹·G·Aᵀ,   P ← P + Aᵀ·P·W⁻¹·A
//
// from A = aᵀ, G = Cᵀ·R⁻¹·C and P = process.
func Settle(a *mat.Dense, measured []int, process *mat.SymDense, sensor []float64) (*mat.SymDense, *mat.Dense, error) {
	const doublings, settled = 40, 1e-7
	n := process.SymmetricDim()
	at, p, g := mat.DenseCopyOf(a.T()), mat.DenseCopyOf(process), mat.NewDense(n, n, nil)
	for i, state := range measured {
		g.Set(state, state, 1/sensor[i])
	}
	w, work, change, solved := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewDense(n, 2*n, nil)
	overA, overG := dense.Columns(solved, 0, n), dense.Columns(solved, n, 2*n)
	for range doublings {
		w.Mul(g, p)
		for i := range n {
			w.RawRowView(i)[i]++
		}
		overA.Copy(at)
		overG.Copy(g)
		if !dense.Solve(w, solved) {
			return nil, nil, errNoFilter
		}
		work.Mul(at, overG)
		change.Mul(work, at.T())
		g.Add(g, change)
		work.Mul(p, overA)
		change.Mul(at.T(), work)
		p.Add(p, change)
		work.Mul(at, overA)
		at, work = work, at

		done := true
		for i := range n {
			done = done && math.Abs(change.At(i, i)) <= settled*p.At(i, i)
		}
		if done {
			break
		}
	}
	return gainOf(p, measured, sensor)
}

var errNoFilter = errors.New("the filter does not settle")

// gainOf returns p as a symmetric matrix, and the gain P·Cᵀ·(C·P·Cᵀ + R)⁻¹.
func gainOf(p *mat.Dense, measured []int, sensor []float64) (*mat.SymDense, *mat.Dense, error) {
	n, _ := p.Dims()
	innovation, gain := dense.Pick(p, measured, measured), dense.Pick(p, measured, dense.Indices(0, n))
	for i, r := range sensor {
		innovation.RawRowView(i)[i] += r
	}
	if !dense.Solve(innovation, gain) {
		return nil, nil, errNoFilter
	}
	return mat.NewSymDense(n, p.RawMatrix().Data), mat.DenseCopyOf(gain.T()), nil
}
