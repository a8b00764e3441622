package yardstick

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/linear/pid"
)

// Transfer is the strictly proper transfer function exp(−Delay·s)·Num(s)/Den(s).
// The coefficients start at the highest power of s.
type Transfer struct {
	Num, Den []float64
	Delay    float64
}

// lagged returns gain·exp(−delay·s)/Π(1 + lag·s).
func lagged(gain, delay float64, lags ...float64) Transfer {
	t := Transfer{Num: []float64{gain}, Den: []float64{1}, Delay: delay}
	for _, lag := range lags {
		if lag > 0 {
			t = t.over(lag, 1)
		}
	}
	return t
}

// over returns t divided by a polynomial.
func (t Transfer) over(factor ...float64) Transfer {
	den := make([]float64, len(t.Den)+len(factor)-1)
	for i, a := range t.Den {
		for j, b := range factor {
			den[i+j] += a * b
		}
	}
	t.Den = den
	return t
}

// gain is the static gain: infinite for an integrator.
func (t Transfer) gain() float64 { return t.Num[len(t.Num)-1] / t.Den[len(t.Den)-1] }

// system is dx/dt = a·x + b·u(t − delay), y = cᵀx.
type system struct {
	a     *mat.Dense
	b, c  *mat.VecDense
	delay float64
}

// system returns the controllable canonical form, with state i scaled by unit⁻ⁱ
// so that the matrix is balanced for times of about unit.
func (t Transfer) system(unit float64) system {
	n := len(t.Den) - 1
	s := system{a: mat.NewDense(n, n, nil), b: mat.NewVecDense(n, nil), c: mat.NewVecDense(n, nil), delay: t.Delay}
	numerator := append(make([]float64, n-len(t.Num)), t.Num...)
	s.b.SetVec(0, 1)
	for i := range n {
		scale := math.Pow(unit, float64(i)) / t.Den[0]
		s.a.Set(0, i, -t.Den[i+1]*scale)
		s.c.SetVec(i, numerator[i]*scale)
		if i > 0 {
			s.a.Set(i, i-1, 1/unit)
		}
	}
	return s
}

// hold returns Φ and Γ of x(t) = Φ·x(0) + Γ·u for a constant u: [Φ Γ; 0 1] = exp([a b; 0 0]·t).
func (s system) hold(t float64) (phi *mat.Dense, gamma *mat.VecDense) {
	n := s.b.Len()
	joint := mat.NewDense(n+1, n+1, nil)
	joint.Slice(0, n, 0, n+1).(*mat.Dense).Augment(s.a, s.b)
	joint.Scale(t, joint)
	var exp mat.Dense
	exp.Exp(joint)
	return mat.DenseCopyOf(exp.Slice(0, n, 0, n)), mat.VecDenseCopyOf(exp.ColView(n).(*mat.VecDense).SliceVec(0, n))
}

// sample returns the difference equation that is exact for held inputs. Its
// poles are those of Φ. Its numerator follows from the pulse response g, as
// B = (1 + A)·g, and a fraction of a period in the delay makes it one term longer.
func (s system) sample(period float64) pid.Process {
	const slack = 1e-9 // of a period: a delay of 1 is 5 periods of 0.2, not 4.99…
	whole := math.Floor(s.delay/period + slack)
	phi, _ := s.hold(period)
	p := pid.Process{A: characteristic(phi), Delay: int(whole), Period: period}

	var pulse []float64
	var before float64
	for k := range len(p.A) + 1 {
		_, x := s.hold((whole+float64(k+1))*period - s.delay)
		step := mat.Dot(s.c, x)
		pulse, before = append(pulse, step-before), step
	}
	p.B = slices.Clone(pulse)
	for k := range p.B {
		for i := range k {
			p.B[k] += p.A[i] * pulse[k-1-i]
		}
	}
	return p
}

// characteristic returns c of det(zI − Φ) = zⁿ + c[0]·zⁿ⁻¹ + … + c[n−1], by the
// recursion of Faddeev and LeVerrier.
func characteristic(phi *mat.Dense) []float64 {
	n, _ := phi.Dims()
	c, m := make([]float64, n), mat.DenseCopyOf(phi)
	for k := range c {
		c[k] = -mat.Trace(m) / float64(k+1)
		for i := range n {
			m.Set(i, i, m.At(i, i)+c[k])
		}
		m.Mul(phi, m)
	}
	return c
}

// apparentDelay returns where the steepest tangent of the step response crosses
// zero. It looks no further than span behind the true delay.
func (t Transfer) apparentDelay(span float64) float64 {
	const points = 4000
	dt := span / points
	s := t.system(span / 100)
	phi, gamma := s.hold(dt)
	x, next := mat.NewVecDense(s.b.Len(), nil), mat.NewVecDense(s.b.Len(), nil)
	var steepest, crossing, before float64
	for k := 1; k <= points; k++ {
		next.MulVec(phi, x)
		x.AddVec(next, gamma)
		y := mat.Dot(s.c, x)
		if slope := (y - before) / dt; slope > steepest {
			steepest, crossing = slope, float64(k)*dt-y/slope
		}
		before = y
	}
	return t.Delay + crossing
}
