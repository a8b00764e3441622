package study

import (
	"gonum.org/v1/gonum/mat"

	"deepcbridge/io/emulator"
)

// kalman is the Kalman filter of a true model with an offset d on its inputs:
//
//	[x; d]⁺ = [A B; 0 I]·[x; d] + [B; 0]·u + noise,    y = [C 0]·[x; d] + Y + v.
//
// d starts at −U, which lets u stand in engineering units. The start is known
// exactly, so the covariance starts at zero.
type kalman struct {
	a, b, c *mat.Dense
	level   []float64 // Y
	q       *mat.Dense
	r       []float64

	x *mat.VecDense
	p *mat.Dense

	vector mat.VecDense
	matrix mat.Dense
}

// disturbance is what a filter assumes to act on each input, as variances per period.
type disturbance struct {
	// drift is the step of the offset's random walk; jitter is white.
	drift, jitter float64
}

func newKalman(m emulator.Model, d disturbance) *kalman {
	states, inputs := m.B.Dims()
	n := states + inputs
	f := &kalman{
		a: mat.NewDense(n, n, nil), b: mat.NewDense(n, inputs, nil), c: mat.NewDense(len(m.Y), n, nil),
		level: m.Y, q: mat.NewDense(n, n, nil), r: m.SensorNoise,
		x: mat.NewVecDense(n, nil), p: mat.NewDense(n, n, nil),
	}
	f.a.Slice(0, states, 0, n).(*mat.Dense).Augment(m.A, m.B)
	f.b.Copy(m.B)
	f.c.Copy(m.C)
	f.q.Mul(f.b, f.b.T())
	f.q.Scale(d.jitter, f.q)
	for i, variance := range m.ProcessNoise {
		f.q.Set(i, i, f.q.At(i, i)+variance)
	}
	for i, u := range m.U {
		f.a.Set(states+i, states+i, 1)
		f.q.Set(states+i, states+i, d.drift)
		f.x.SetVec(states+i, -u)
	}
	return f
}

// correct takes in the readings one by one, which is exact since their noises are independent.
func (f *kalman) correct(y []float64) {
	for i := range y {
		c, pc := f.c.RowView(i), &f.vector
		pc.MulVec(f.p, c)
		s := mat.Dot(c, pc) + f.r[i]
		if s <= 0 {
			continue // without noise there is nothing to learn
		}
		f.x.AddScaledVec(f.x, (y[i]-f.level[i]-mat.Dot(c, f.x))/s, pc)
		f.p.RankOne(f.p, -1/s, pc, pc)
	}
}

// advance moves the estimate on by a period under u, and leaves the covariance.
func (f *kalman) advance(u *mat.VecDense) {
	f.vector.MulVec(f.a, f.x)
	f.x.MulVec(f.b, u)
	f.x.AddVec(f.x, &f.vector)
}

// predict is advance, with P ← A·P·Aᵀ + Q.
func (f *kalman) predict(u *mat.VecDense) {
	f.advance(u)
	f.matrix.Mul(f.a, f.p)
	f.p.Mul(&f.matrix, f.a.T())
	f.p.Add(f.p, f.q)
}
