package qp

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Problem is the part of a quadratic program that all solves share.
type Problem struct {
	// H is the Hessian, n×n and positive definite.
	H *mat.SymDense
	// A has one row of n entries per constraint. It may be nil.
	A *mat.Dense
	// Soft is nil or has one weight per row. A row with weight 0 is hard; any
	// other may leave its bounds, at a cost of ½·weight·violation².
	Soft []float64
}

// ErrNotPositiveDefinite is returned by [New] for a Hessian that is indefinite,
// or singular to working precision.
var ErrNotPositiveDefinite = errors.New("qp: H is not positive definite; give every variable some weight")

// size returns the numbers of variables and rows, if p is well formed.
func (p Problem) size() (n, m int, err error) {
	if p.H == nil || p.H.IsEmpty() {
		return 0, 0, errors.New("qp: H is empty; a problem needs at least one variable")
	}
	n = p.H.SymmetricDim()
	if err := checkFinite("H", p.H); err != nil {
		return 0, 0, err
	}
	if p.A != nil && !p.A.IsEmpty() {
		var columns int
		if m, columns = p.A.Dims(); columns != n {
			return 0, 0, fmt.Errorf("qp: A has %d columns, want %d as H has", columns, n)
		}
		if err := checkFinite("A", p.A); err != nil {
			return 0, 0, err
		}
	}
	if p.Soft != nil && len(p.Soft) != m {
		return 0, 0, fmt.Errorf("qp: Soft has %d weights, want %d, one per row of A", len(p.Soft), m)
	}
	for i, w := range p.Soft {
		if w < 0 || !finite(w) {
			return 0, 0, fmt.Errorf("qp: Soft[%d] is %v, want a positive weight, or 0 for a hard row", i, w)
		}
	}
	return n, m, nil
}

func checkFinite(name string, a mat.Matrix) error {
	rows, columns := a.Dims()
	for i := range rows {
		for j := range columns {
			if v := a.At(i, j); !finite(v) {
				return fmt.Errorf("qp: %s[%d,%d] is %v, want a finite number", name, i, j, v)
			}
		}
	}
	return nil
}

// constants holds all that follows from a Problem. Products with H⁻¹ are stored
// negated, so that every use of them is a plain sum.
type constants struct {
	n, m int

	hessian table  // H
	rows    table  // A
	columns panels // A again, laid out for the product Ax
	descent table  // −H⁻¹: how x moves with f
	push    table  // −AH⁻¹: how x moves with each multiplier
	gram    table  // −AH⁻¹Aᵀ: how Ax moves with each multiplier

	compliance []float64 // per row: 1/soft, or 0 if hard
	length     []float64 // per row: √Kᵢᵢ, its length in the metric of H⁻¹; 1 for a hard row of zeros
	norm       []float64 // per row: ‖aᵢ‖₁; 1 for a hard row of zeros
	perLength  []float64 // 1/length
	perNorm    []float64 // 1/norm
	reach      []float64 // per variable: √(H⁻¹)ⱼⱼ
	maxReach   float64
	maxHessian float64 // ‖H‖∞
	every      []int   // 0, 1, … n−1
}

func newConstants(p Problem) (constants, error) {
	n, m, err := p.size()
	if err != nil {
		return constants{}, err
	}
	c := constants{
		n: n, m: m,
		hessian: newTable(n, n), descent: newTable(n, n),
		rows: newTable(m, n), push: newTable(m, n), gram: newTable(m, m),
		compliance: vector(m), length: vector(m), norm: vector(m), perLength: vector(m), perNorm: vector(m),
		reach: vector(n), every: make([]int, n),
		maxHessian: mat.Norm(p.H, math.Inf(1)),
	}
	root, err := inverseRoot(p.H)
	if err != nil {
		return constants{}, err
	}
	c.hessian.view(n, n).Copy(p.H)
	c.descent.setNegatedProduct(root, root)
	for j := range n {
		c.every[j] = j
		c.reach[j] = math.Sqrt(-c.descent.row(j)[j])
	}
	c.maxReach = floats.Max(c.reach)
	if m > 0 {
		var scaled mat.Dense
		scaled.Mul(p.A, root)
		c.rows.view(m, n).Copy(p.A)
		c.push.setNegatedProduct(&scaled, root)
		c.gram.setNegatedProduct(&scaled, &scaled)
		c.columns = newPanels(p.A)
		c.measureRows(p.Soft)
	}
	if !finite(c.maxReach + floats.Sum(c.length) + floats.Sum(c.perNorm)) {
		return constants{}, errors.New("qp: the problem overflows float64; scale H, A and Soft nearer to 1")
	}
	return c, nil
}

// inverseRoot returns R⁻¹, where H = RᵀR.
func inverseRoot(h *mat.SymDense) (*mat.Dense, error) {
	var chol mat.Cholesky
	if !chol.Factorize(h) {
		return nil, ErrNotPositiveDefinite
	}
	var r mat.TriDense
	chol.UTo(&r)
	n := h.SymmetricDim()
	root := mat.NewDense(n, n, nil)
	for j := range n {
		root.Set(j, j, 1)
	}
	blas64.Trsm(blas.Left, blas.NoTrans, 1, r.RawTriangular(), root.RawMatrix())
	for j := range n {
		// Hⱼⱼ·(H⁻¹)ⱼⱼ bounds the condition from below, whatever the variables' scales.
		if row := root.RawRowView(j); h.At(j, j)*floats.Dot(row, row) > maxCondition {
			return nil, ErrNotPositiveDefinite
		}
	}
	return root, nil
}

func (c *constants) measureRows(soft []float64) {
	for i := range c.m {
		c.norm[i] = floats.Norm(c.rows.row(i), 1)
		if soft != nil && soft[i] > 0 {
			c.compliance[i] = 1 / soft[i]
		} else if c.norm[i] == 0 {
			c.norm[i] = 1
		}
		c.length[i] = cmp.Or(math.Sqrt(c.diagonal(i)), 1)
		c.perLength[i], c.perNorm[i] = 1/c.length[i], 1/cmp.Or(c.norm[i], 1)
	}
}

// diagonal returns Kᵢᵢ.
func (c *constants) diagonal(i int) float64 {
	return c.compliance[i] - c.gram.data[i*c.gram.stride+i]
}
