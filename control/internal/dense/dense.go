// Package dense holds the few matrix operations that gonum lacks, or does too slowly at these sizes.
package dense

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/lapack/lapack64"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/base/num"
)

// Columns returns a view of the columns from..to−1 of a.
func Columns(a *mat.Dense, from, to int) *mat.Dense {
	rows, _ := a.Dims()
	return View(a, 0, rows, from, to)
}

// View returns a view of the rows top..bottom−1 and the columns left..right−1 of a.
func View(a *mat.Dense, top, bottom, left, right int) *mat.Dense {
	var v mat.Dense
	raw := a.RawMatrix()
	v.SetRawMatrix(blas64.General{Rows: bottom - top, Cols: right - left, Stride: raw.Stride, Data: raw.Data[top*raw.Stride+left:]})
	return &v
}

// MulAdd adds a·x to dst. It takes four rows at a time, which at these sizes is
// faster than a BLAS call.
func MulAdd(dst []float64, a *mat.Dense, x []float64) {
	raw := a.RawMatrix()
	x = x[:raw.Cols]
	row := func(i int) []float64 { return raw.Data[i*raw.Stride:][:len(x)] }
	i := 0
	for ; i+3 < raw.Rows; i += 4 {
		r0, r1, r2, r3 := row(i), row(i+1), row(i+2), row(i+3)
		var s0, s1, s2, s3 float64
		for j, v := range x {
			s0, s1, s2, s3 = s0+r0[j]*v, s1+r1[j]*v, s2+r2[j]*v, s3+r3[j]*v
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = dst[i]+s0, dst[i+1]+s1, dst[i+2]+s2, dst[i+3]+s3
	}
	if i+1 < raw.Rows {
		upper, lower := row(i), row(i+1)
		var s, t float64
		for j, v := range x {
			s, t = s+upper[j]*v, t+lower[j]*v
		}
		dst[i], dst[i+1], i = dst[i]+s, dst[i+1]+t, i+2
	}
	if i < raw.Rows {
		sum := dst[i]
		for j, v := range row(i) {
			sum += v * x[j]
		}
		dst[i] = sum
	}
}

// Mul sets dst = a·x.
func Mul(dst []float64, a *mat.Dense, x []float64) {
	clear(dst)
	MulAdd(dst, a, x)
}

// Divide sets b = b·L⁻¹ for a lower triangular L.
func Divide(b, l *mat.Dense) {
	raw := l.RawMatrix()
	lower := blas64.Triangular{Uplo: blas.Lower, Diag: blas.NonUnit, N: raw.Rows, Stride: raw.Stride, Data: raw.Data}
	blas64.Trsm(blas.Right, blas.NoTrans, 1, lower, b.RawMatrix())
}

// Pick returns the given rows and columns of a.
func Pick(a mat.Matrix, rows, columns []int) *mat.Dense {
	dst := mat.NewDense(len(rows), len(columns), nil)
	for i, row := range rows {
		for j, column := range columns {
			dst.Set(i, j, a.At(row, column))
		}
	}
	return dst
}

// Indices returns from..to−1.
func Indices(from, to int) []int {
	s := make([]int, to-from)
	for i := range s {
		s[i] = from + i
	}
	return s
}

// RightVectors returns V of a = U·Σ·Vᵀ. For a wide a of full rank, the first
// columns span its rows and the rest its null space.
func RightVectors(a *mat.Dense) *mat.Dense {
	var svd mat.SVD
	if !svd.Factorize(a, mat.SVDFullV) {
		panic("control: the singular value decomposition of a small matrix did not converge")
	}
	var v mat.Dense
	svd.VTo(&v)
	return &v
}

// Beside returns the blocks side by side.
func Beside(blocks ...*mat.Dense) *mat.Dense {
	rows, total := blocks[0].RawMatrix().Rows, 0
	for _, b := range blocks {
		total += b.RawMatrix().Cols
	}
	all, left := mat.NewDense(rows, total, nil), 0
	for _, b := range blocks {
		right := left + b.RawMatrix().Cols
		Columns(all, left, right).Copy(b)
		left = right
	}
	return all
}

// Solve sets b = a⁻¹·b, and spoils a. It reports false if the result is not finite.
// Unlike gonum's own, it neither allocates much nor estimates the condition.
func Solve(a, b *mat.Dense) bool {
	pivots := make([]int, a.RawMatrix().Rows)
	if !lapack64.Getrf(a.RawMatrix(), pivots) {
		return false
	}
	lapack64.Getrs(blas.NoTrans, a.RawMatrix(), b.RawMatrix(), pivots)
	return num.Finite(mat.Sum(b))
}

// Sparse is a matrix as a list of the entries that are not zero.
type Sparse []entry

type entry struct {
	row, column int
	value       float64
}

// NewSparse lists the entries of a.
func NewSparse(a *mat.Dense) (s Sparse) {
	for i := range a.RawMatrix().Rows {
		for j, v := range a.RawRowView(i) {
			if v != 0 {
				s = append(s, entry{i, j, v})
			}
		}
	}
	return s
}

// Mul sets dst = s·x.
func (s Sparse) Mul(dst, x []float64) {
	clear(dst)
	for _, e := range s {
		dst[e.row] += e.value * x[e.column]
	}
}

// Identity returns the n×n identity.
func Identity(n int) *mat.Dense {
	a := mat.NewDense(n, n, nil)
	for i := range n {
		a.Set(i, i, 1)
	}
	return a
}
