package plant

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// MaxOrder is the highest degree of a Poly that can filter.
const MaxOrder = 8

// Poly is a polynomial in δ, from its constant term upwards.
type Poly []float64

// Degree returns the highest power.
func (p Poly) Degree() int { return len(p) - 1 }

// At returns the value at δ.
func (p Poly) At(delta complex128) (value complex128) {
	for _, c := range slices.Backward(p) {
		value = value*delta + complex(c, 0)
	}
	return value
}

// Times returns the product with another polynomial.
func (p Poly) Times(other Poly) Poly {
	product := make(Poly, len(p)+len(other)-1)
	for i, a := range p {
		for j, b := range other {
			product[i+j] += a * b
		}
	}
	return product
}

// Over returns the quotient by δ − root, and the remainder.
func (p Poly) Over(root float64) (quotient Poly, remainder float64) {
	quotient = make(Poly, p.Degree())
	for k := p.Degree(); k > 0; k-- {
		remainder = remainder*root + p[k]
		quotient[k-1] = remainder
	}
	return quotient, remainder*root + p[0]
}

// Shifted returns the coefficients of the same polynomial in q = δ + 1.
func (p Poly) Shifted() []float64 {
	q := Poly{}
	for _, c := range slices.Backward(p) {
		q = q.Times(Poly{-1, 1})
		q[0] += c
	}
	return q
}

// Roots returns the roots in δ of a monic polynomial, the largest first.
func (p Poly) Roots() []complex128 {
	n := p.Degree()
	if n == 0 {
		return nil
	}
	companion := mat.NewDense(n, n, nil)
	for k := range n {
		companion.Set(k, 0, -p[n-1-k])
		if k > 0 {
			companion.Set(k-1, k, 1)
		}
	}
	var eigen mat.Eigen
	if !eigen.Factorize(companion, mat.EigenNone) {
		return slices.Repeat([]complex128{cmplx.NaN()}, n)
	}
	roots := eigen.Values(nil)
	slices.SortStableFunc(roots, func(a, b complex128) int { return cmp.Compare(cmplx.Abs(b), cmplx.Abs(a)) })
	return roots
}

// FromRoots returns the monic polynomial with these roots, of which the complex ones come in pairs.
func FromRoots(roots []complex128) Poly {
	c := []complex128{1}
	for _, r := range roots {
		c = slices.Insert(c, 0, 0)
		for k := range len(c) - 1 {
			c[k] -= r * c[k+1]
		}
	}
	p := make(Poly, len(c))
	for k, v := range c {
		p[k] = real(v)
	}
	return p
}

// Growth returns the factor by which the mode of a root grows in one sample.
func Growth(root complex128) float64 { return cmplx.Abs(1 + root) }

// Calmed returns a monic polynomial whose modes all decay by at least leak per
// sample. Those that grow are mirrored at the unit circle, which leaves the
// shape of |p| over frequency as it was.
func (p Poly) Calmed(leak float64) Poly {
	roots, changed := p.Roots(), false
	for i, r := range roots {
		if g := Growth(r); g > 1-leak {
			roots[i], changed = (1+r)*complex(min(1/g, 1-leak)/g, 0)-1, true
		}
	}
	if !changed {
		return p
	}
	return FromRoots(roots)
}

// Filter sets rows[k] to δᵏ·x/p(δ) for k = 0 … Degree, starting from rest. p is monic.
func (p Poly) Filter(rows [][]float64, x []float64) {
	const tiny = 1e-100 // A decay is cut off before it reaches the slow denormal numbers.
	n := p.Degree()
	var state [MaxOrder + 1]float64
	s, lower, last := state[:n+1], p[:n], rows[n][:len(x)]
	for t, top := range x {
		for k, c := range lower {
			top -= c * s[k]
		}
		if math.Abs(top) < tiny {
			top = 0
		}
		s[n], last[t] = top, top
		for k := range lower {
			rows[k][t] = s[k]
			s[k] += s[k+1]
		}
	}
}
