package qp

import (
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Sensitivity sets dst (n×k) to ∂x/∂θ at the last solution, for k parameters θ.
// It takes df = ∂f/∂θ (n×k) and dbounds = ∂b/∂θ (rows×k), where b is the bound at
// which a row is active; a nil one is zero. It solves
//
//	H·∂x + A_Wᵀ·∂λ = −∂f
//	A_W·∂x − ∂λ/soft = ∂b
//
// on the active set W. The result holds for as long as that set stands; where the
// set is about to change, it is the derivative on one side.
//
// A nil df is much the fastest. A constant df can be made nil: with X the result
// for an empty active set, pass dbounds − A·X, and add X to dst.
func (s *Solver) Sensitivity(dst, df, dbounds *mat.Dense) {
	_, k := dst.Dims()
	checkDims("dst", dst, s.n, k)
	if df != nil {
		checkDims("df", df, s.n, k)
	}
	if dbounds != nil {
		checkDims("dbounds", dbounds, s.m, k)
	}
	if s.stale {
		s.refactor(true)
	}
	w := &s.scratch
	clear(w.f)
	clear(w.b)
	to := dst.RawMatrix()
	for c := range k {
		for j := 0; df != nil && j < s.n; j++ {
			w.f[j] = df.At(j, c)
		}
		for j := 0; dbounds != nil && j < len(s.members); j++ {
			w.b[j] = dbounds.At(s.members[j], c)
		}
		switch lambda := w.lambda[:len(s.members)]; {
		case s.precise:
			s.refine(w.x, w.lambda, w.f, w.b)
		case df != nil:
			s.estimate(w.x, w.lambda, w.f, w.b)
		default: // K·λ = −b
			floats.ScaleTo(lambda, -1, w.b[:len(lambda)])
			s.factors.solve(lambda)
			s.push.combine(w.x, nil, s.members, lambda)
		}
		for j, v := range w.x[:s.n] {
			to.Data[j*to.Stride+c] = v
		}
	}
}

func checkDims(name string, a *mat.Dense, rows, columns int) {
	if r, c := a.Dims(); r != rows || c != columns {
		panic(fmt.Sprintf("qp: %s is %d×%d, want %d×%d", name, r, c, rows, columns))
	}
}
