package qp_test

import (
	"fmt"
	"math"
	"math/big"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/qp"
)

var inf = math.Inf(1)

// instance is the data of one solve, with its solution where that is known.
type instance struct{ f, lower, upper, x []float64 }

func newSolver(tb testing.TB, p qp.Problem) *qp.Solver {
	tb.Helper()
	s, err := qp.New(p, qp.Settings{})
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

// random makes problems from a seed.
type random struct{ *rand.Rand }

func seeded(seed int) random { return random{rand.New(rand.NewPCG(uint64(seed), 1))} }

func (r random) normals(n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = r.NormFloat64()
	}
	return v
}

// decades returns a number between 10^lo and 10^hi.
func (r random) decades(lo, hi float64) float64 { return math.Pow(10, lo+(hi-lo)*r.Float64()) }

// hessian has random eigenvectors, and eigenvalues from 1 down to 1/condition.
func (r random) hessian(n int, condition float64) *mat.SymDense {
	var qr mat.QR
	var q mat.Dense
	qr.Factorize(mat.NewDense(n, n, r.normals(n*n)))
	qr.QTo(&q)
	h := mat.NewSymDense(n, nil)
	for j := range n {
		h.SymRankOne(h, math.Pow(condition, -float64(j)/float64(max(n-1, 1))), q.ColView(j))
	}
	return h
}

// degenerateRows mixes dense rows with bounds, differences, zeros, multiples and sums.
func (r random) degenerateRows(m, n int) *mat.Dense {
	a := mat.NewDense(m, n, nil)
	for i := range m {
		row := a.RawRowView(i)
		switch kind := r.IntN(10); {
		case kind == 0:
		case kind == 1 && i > 0:
			floats.ScaleTo(row, float64(r.IntN(4))-1.5, a.RawRowView(r.IntN(i)))
		case kind == 2 && i > 0:
			copy(row, a.RawRowView(r.IntN(i)))
		case kind == 3 && i > 0:
			floats.AddTo(row, a.RawRowView(r.IntN(i)), a.RawRowView(r.IntN(i)))
		case kind <= 5:
			row[r.IntN(n)] = 1
		case kind == 6:
			row[r.IntN(n)]++
			row[r.IntN(n)]--
		default:
			copy(row, r.normals(n))
		}
	}
	return a
}

// softWeights makes about a third of the rows soft, with weights of 10^lo to 10^hi.
func (r random) softWeights(m int, lo, hi float64) []float64 {
	soft := make([]float64, m)
	for i := range soft {
		if r.IntN(3) == 0 {
			soft[i] = r.decades(lo, hi)
		}
	}
	return soft
}

// plant chooses an optimum and its multipliers, and then the data that fit them.
// Most rows are tight, and many of those have no multiplier.
func (r random) plant(p qp.Problem) instance {
	m, n := p.A.Dims()
	in := instance{make([]float64, n), make([]float64, m), make([]float64, m), r.normals(n)}
	mat.NewVecDense(n, in.f).MulVec(p.H, mat.NewVecDense(n, in.x))
	for i := range m {
		row := p.A.RawRowView(i)
		size := max(floats.Norm(row, 2), 1e-12)
		at := floats.Dot(row, in.x)
		lambda := float64(r.IntN(2)) * r.Float64() / size
		below, above := r.room()*size, r.room()*size
		switch r.IntN(7) {
		case 0, 1:
			above = 0
		case 2, 3:
			below, lambda = 0, -lambda
		case 4:
			below, above, lambda = 0, 0, lambda*r.NormFloat64()
		default:
			lambda = 0
		}
		if p.Soft != nil && p.Soft[i] > 0 {
			at -= lambda / p.Soft[i]
		}
		in.lower[i], in.upper[i] = at-below, at+above
		floats.AddScaled(in.f, lambda, row)
	}
	floats.Scale(-1, in.f)
	return in
}

func (r random) room() float64 {
	if r.IntN(3) == 0 {
		return inf
	}
	return 0.01 + r.Float64()
}

// checkKKT tests the optimality conditions, each relative to the size of its terms.
func checkKKT(p qp.Problem, in instance, s *qp.Solver, x []float64, tolerance float64) error {
	n, m := len(x), len(in.lower)
	lambda, gradient := make([]float64, m), make([]float64, n)
	s.Multipliers(lambda)
	mat.NewVecDense(n, gradient).MulVec(p.H, mat.NewVecDense(n, x))
	floats.Add(gradient, in.f)
	top := max(floats.Norm(x, inf), 1)
	force := floats.Norm(in.f, inf) + mat.Norm(p.H, inf)*top
	for i, l := range lambda {
		row := p.A.RawRowView(i)
		floats.AddScaled(gradient, l, row)
		force += math.Abs(l) * floats.Norm(row, inf)
		at := floats.Dot(row, x)
		slack := tolerance * floats.Norm(row, 1) * top
		if p.Soft != nil && p.Soft[i] > 0 {
			at -= l / p.Soft[i]
			slack += tolerance * math.Abs(l/p.Soft[i])
		}
		lower, upper := in.lower[i], in.upper[i]
		if l > 0 {
			lower = upper
		} else if l < 0 {
			upper = lower
		}
		if slack = max(slack, 1e-20); !(at >= lower-slack && at <= upper+slack) {
			return fmt.Errorf("row %d with multiplier %g is at %.15g, outside %.15g..%.15g", i, l, at, lower, upper)
		}
	}
	if residual := floats.Norm(gradient, inf); !(residual <= tolerance*force) {
		return fmt.Errorf("the gradient is %g, from terms of size %g", residual, force)
	}
	return nil
}

// exactOptimum solves the KKT system of the solver's active set by Gauss-Jordan
// elimination with 256 bits, where no condition number in these tests matters.
func exactOptimum(p qp.Problem, in instance, s *qp.Solver) []float64 {
	active, lambda := s.Active(nil), make([]float64, len(in.lower))
	s.Multipliers(lambda)
	n := len(in.f)
	size := n + len(active)
	system := mat.NewDense(size, size+1, nil)
	system.Copy(p.H)
	for j, f := range in.f {
		system.Set(j, size, -f)
	}
	for k, i := range active {
		for j, a := range p.A.RawRowView(i) {
			system.Set(n+k, j, a)
			system.Set(j, n+k, a)
		}
		if p.Soft != nil && p.Soft[i] > 0 {
			system.Set(n+k, n+k, -1/p.Soft[i])
		}
		if system.Set(n+k, size, in.upper[i]); lambda[i] < 0 {
			system.Set(n+k, size, in.lower[i])
		}
	}
	rows := make([][]big.Float, size)
	for i := range rows {
		rows[i] = make([]big.Float, size+1)
		for j := range rows[i] {
			rows[i][j].SetPrec(256).SetFloat64(system.At(i, j))
		}
	}
	var ratio, term big.Float
	for k, pivot := range rows {
		for i, row := range rows {
			if i != k {
				ratio.Quo(&row[k], &pivot[k])
				for j := k; j <= size; j++ {
					row[j].Sub(&row[j], term.Mul(&ratio, &pivot[j]))
				}
			}
		}
	}
	x := make([]float64, n)
	for j := range x {
		x[j], _ = ratio.Quo(&rows[j][size], &rows[j][j]).Float64()
	}
	return x
}
