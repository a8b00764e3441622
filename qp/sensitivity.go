package qp

import (
	"fmt"

	"gonum.org/v1/gonum/mat"
)

// Sensitivity sets dst (n×k) to ∂x/∂θ at the last solution, for k parameters θ.
// It takes df = ∂f/∂θ (n×k) and dbounds = ∂b/∂θ (rows×k), where b is the bound at
// which a row is active; a nil dbounds is zero. It solves
//
//	H·∂x + A_Wᵀ·∂λ = −∂f
//	A_W·∂x − ∂λ/soft = ∂b
//
// on the active set W. The result holds for as long as that set stands; where the
// set is about to change, it is the derivative on one side.
func (s *Solver) Sensitivity(dst, df, dbounds *mat.Dense) {
	_, k := df.Dims()
	checkDims("df", df, s.n, k)
	checkDims("dst", dst, s.n, k)
	if dbounds != nil {
		checkDims("dbounds", dbounds, s.m, k)
	}
	if s.stale {
		s.refactor(true)
	}
	w := &s.scratch
	clear(w.b)
	from, to := df.RawMatrix(), dst.RawMatrix()
	for c := range k {
		for j := range s.n {
			w.f[j] = from.Data[j*from.Stride+c]
		}
		if dbounds != nil {
			for j, i := range s.members {
				w.b[j] = dbounds.At(i, c)
			}
		}
		if s.precise {
			s.refine(w.x, w.lambda, w.f, w.b)
		} else {
			s.estimate(w.x, w.lambda, w.f, w.b)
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
