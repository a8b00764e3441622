package qp

import (
	"math"
	"unsafe"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"
)

const (
	lanes      = 4  // float64 values in a vector register
	panelWidth = 16 // rows of A in a panel
)

// padded rounds n up to whole vector registers, so that no kernel has a tail.
func padded(n int) int { return (n + lanes - 1) &^ (lanes - 1) }

// vector returns padded(n) zeros that start on a cache line.
func vector(n int) []float64 {
	const line = 8
	v := make([]float64, padded(n)+line)
	skip := int(-uintptr(unsafe.Pointer(&v[0])) / 8 % line)
	return v[skip : skip+padded(n) : skip+padded(n)]
}

// table is a row-major matrix whose rows are padded with zeros.
type table struct {
	data   []float64
	stride int
}

func newTable(rows, columns int) table {
	return table{vector(rows * padded(columns)), padded(columns)}
}

func (t *table) row(i int) []float64 { return t.data[i*t.stride:][:t.stride] }

// combine sets dst = base + Σ weights[j]·(row rows[j]). A nil base is zero, and dst
// may be base.
func (t *table) combine(dst, base []float64, rows []int, weights []float64) {
	combine(t, dst, base, rows, weights)
}

// view returns the table's corner as a matrix that shares its storage.
func (t *table) view(rows, columns int) *mat.Dense {
	var d mat.Dense
	d.SetRawMatrix(blas64.General{Rows: rows, Cols: columns, Stride: t.stride, Data: t.data})
	return &d
}

// setNegatedProduct sets t = −abᵀ.
func (t *table) setNegatedProduct(a, b *mat.Dense) {
	x, y := a.RawMatrix(), b.RawMatrix()
	blas64.Gemm(blas.NoTrans, blas.Trans, -1, x, y, 0, t.view(x.Rows, y.Rows).RawMatrix())
}

// panels holds a matrix as groups of rows, each transposed and cut to the
// columns in which it is not zero. Limits on inputs, moves and causal outputs
// are diagonal, banded and triangular, so most of A is never touched.
type panels []panel

type panel struct {
	table
	first int   // the first column kept
	every []int // 0, 1, …, one per column kept
}

func newPanels(a *mat.Dense) panels {
	m, n := a.Dims()
	var all panels
	for top := 0; top < m; top += panelWidth {
		bottom := min(top+panelWidth, m)
		first, last := n-1, 0
		for i := top; i < bottom; i++ {
			for j, v := range a.RawRowView(i) {
				if v != 0 {
					first, last = min(first, j), max(last, j)
				}
			}
		}
		kept := max(last-first+1, 1)
		p := panel{newTable(kept, bottom-top), first, make([]int, kept)}
		p.view(kept, bottom-top).Copy(a.Slice(top, bottom, first, first+kept).T())
		for j := range p.every {
			p.every[j] = j
		}
		all = append(all, p)
	}
	return all
}

// multiply sets dst = Ax.
func (all panels) multiply(dst, x []float64) {
	for i := range all {
		p := &all[i]
		p.combine(dst[i*panelWidth:], nil, p.every, x[p.first:])
	}
}

// largest returns ‖v‖∞, or NaN if v holds one.
func largest(v []float64) float64 {
	// Without their signs, floats order as their bits do, with NaN on top.
	var top uint64
	for _, x := range v {
		top = max(top, math.Float64bits(x)<<1)
	}
	return math.Float64frombits(top >> 1)
}
