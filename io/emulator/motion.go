package emulator

import (
	"time"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// motion carries a plant's state over one period.
type motion interface {
	// step overwrites x with the state one period later, with u held and the
	// process noise w added at the end.
	step(x, u, w []float64)
	// linearize returns ∂x⁺/∂x and ∂x⁺/∂u at an equilibrium. It may add states
	// after the plant's own.
	linearize(x, u []float64) (a, b *mat.Dense)
}

// sample turns dx/dt = a·x + b·u, with u held for t, into x⁺ = ad·x + bd·u:
//
//	[ad bd; 0 I] = exp([a b; 0 0]·t)
func sample(a, b *mat.Dense, t time.Duration) (ad, bd *mat.Dense) {
	n, m := b.Dims()
	joint := mat.NewDense(n+m, n+m, nil)
	joint.Slice(0, n, 0, n+m).(*mat.Dense).Augment(a, b)
	joint.Scale(t.Seconds(), joint)
	var exp mat.Dense
	exp.Exp(joint)
	return mat.DenseCopyOf(exp.Slice(0, n, 0, n)), mat.DenseCopyOf(exp.Slice(0, n, n, n+m))
}

// linear is the motion x⁺ = a·x + b·u.
type linear struct {
	a, b *mat.Dense
	next []float64
}

func newLinear(a, b *mat.Dense) *linear {
	return &linear{a: a, b: b, next: make([]float64, a.RawMatrix().Rows)}
}

func (l *linear) step(x, u, w []float64) {
	for i := range x {
		l.next[i] = floats.Dot(l.a.RawRowView(i), x) + floats.Dot(l.b.RawRowView(i), u) + w[i]
	}
	copy(x, l.next)
}

func (l *linear) linearize(_, _ []float64) (a, b *mat.Dense) {
	return mat.DenseCopyOf(l.a), mat.DenseCopyOf(l.b)
}

// delayed is a linear motion whose one input arrives late, by d whole periods
// and a part of one. Each period then sees the end of one input and the start of
// the next:
//
//	x⁺ = a·x + b₀·u[k−d−1] + b₁·u[k−d]
type delayed struct {
	arrived *linear // its inputs are u[k−d−1] and u[k−d]
	d       int
	sent    []float64 // the last inputs, oldest first; those before the start are zero
}

// sampler returns ad and bd of x(t) = ad·x(0) + bd·u, for an input that is held.
type sampler func(t time.Duration) (ad, bd *mat.Dense)

func newDelayed(over sampler, period, delay time.Duration) *delayed {
	ad, whole := over(period)
	_, b1 := over(period - delay%period)
	var b0, both mat.Dense
	b0.Sub(whole, b1)
	both.Augment(&b0, b1)
	return &delayed{arrived: newLinear(ad, &both), d: int(delay / period)}
}

func (l *delayed) step(x, u, w []float64) {
	l.sent = append(l.sent, u[0])
	var arriving [2]float64
	switch len(l.sent) {
	case l.d + 1:
		arriving[1] = l.sent[0]
	case l.d + 2:
		copy(arriving[:], l.sent)
		l.sent = l.sent[1:]
	}
	l.arrived.step(x, arriving[:], w)
}

// linearize adds the states u[k−d−1] … u[k−1].
func (l *delayed) linearize(x, _ []float64) (a, b *mat.Dense) {
	n := len(x)
	size := n + l.d + 1
	joint := mat.NewDense(size, size+1, nil) // [a b], whose last column takes u[k]
	joint.Slice(0, n, 0, n+2).(*mat.Dense).Augment(l.arrived.a, l.arrived.b)
	for i := n; i < size; i++ {
		joint.Set(i, i+1, 1)
	}
	return mat.DenseCopyOf(joint.Slice(0, size, 0, size)), mat.DenseCopyOf(joint.Slice(0, size, size, size+1))
}

// nonlinear is the motion dx/dt = rate(x, u), by the classical Runge–Kutta rule.
type nonlinear struct {
	rate func(dx, x, u []float64)
	// confine puts a state that has passed a physical stop back on it.
	confine      func(x []float64)
	period       time.Duration
	substeps     int
	slope, trial []float64
	sum          []float64
}

func newNonlinear(states int, rate func(dx, x, u []float64), confine func(x []float64), period, longestStep time.Duration) *nonlinear {
	return &nonlinear{
		rate: rate, confine: confine, period: period, substeps: int((period-1)/longestStep) + 1,
		slope: make([]float64, states), trial: make([]float64, states), sum: make([]float64, states),
	}
}

func (n *nonlinear) step(x, u, w []float64) {
	h := n.period.Seconds() / float64(n.substeps)
	for range n.substeps {
		n.rate(n.slope, x, u)
		copy(n.sum, n.slope)
		for _, stage := range [3]struct{ at, weight float64 }{{0.5, 2}, {0.5, 2}, {1, 1}} {
			floats.AddScaledTo(n.trial, x, stage.at*h, n.slope)
			n.rate(n.slope, n.trial, u)
			floats.AddScaled(n.sum, stage.weight, n.slope)
		}
		floats.AddScaled(x, h/6, n.sum)
		n.confine(x)
	}
	floats.Add(x, w)
	n.confine(x)
}

func (n *nonlinear) linearize(x, u []float64) (a, b *mat.Dense) {
	a, b = mat.NewDense(len(x), len(x), nil), mat.NewDense(len(x), len(u), nil)
	central := &fd.JacobianSettings{Formula: fd.Central}
	fd.Jacobian(a, func(dx, x []float64) { n.rate(dx, x, u) }, x, central)
	fd.Jacobian(b, func(dx, u []float64) { n.rate(dx, x, u) }, u, central)
	return sample(a, b, n.period)
}
