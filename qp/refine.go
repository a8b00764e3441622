package qp

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// refinement is the scratch space for solves of the working set's KKT system,
//
//	Hx + A_Wᵀλ = −f
//	A_W x − λ/soft = b
type refinement struct {
	gradient, before []float64 // per variable
	values           []float64 // per row
	correction       []float64 // per member
	x, f, lambda, b  []float64 // a system other than the solve's own
}

func newRefinement(n, m int) refinement {
	return refinement{
		gradient: vector(n), before: vector(n), values: vector(m), correction: vector(m),
		x: vector(n), f: vector(n), lambda: vector(m), b: vector(m),
	}
}

// estimate solves the KKT system once, with the stored inverses.
func (s *Solver) estimate(x, lambda, f, b []float64) {
	clear(lambda[:len(s.members)])
	s.descent.combine(x, nil, s.every, f)
	s.hold(x, lambda, b)
}

// hold corrects λ, and x with it, so that the members lie at b.
func (s *Solver) hold(x, lambda, b []float64) {
	if len(s.members) == 0 {
		return
	}
	d := s.memberResiduals(x, lambda, b)
	s.factors.solve(d)
	floats.Add(lambda[:len(d)], d)
	s.push.combine(x, x, s.members, d)
}

// memberResiduals returns A_W x − λ/soft − b.
func (s *Solver) memberResiduals(x, lambda, b []float64) []float64 {
	values, d := s.scratch.values, s.scratch.correction[:len(s.members)]
	s.columns.multiply(values, x)
	for j, i := range s.members {
		d[j] = values[i] - s.compliance[i]*lambda[j] - b[j]
	}
	return d
}

// gradient returns Hx + f + A_Wᵀλ.
func (s *Solver) gradient(x, lambda, f []float64) []float64 {
	g := s.scratch.gradient
	s.hessian.combine(g, f, s.every, x)
	s.rows.combine(g, g, s.members, lambda)
	return g
}

// refine solves the KKT system, and corrects the result by its residuals until
// that no longer helps.
func (s *Solver) refine(x, lambda, f, b []float64) {
	s.estimate(x, lambda, f, b)
	before, last := s.scratch.before, math.Inf(1)
	for range maxRefinements {
		copy(before, x)
		s.descent.combine(x, x, s.every, s.gradient(x, lambda, f))
		// H⁻¹ magnifies the gradient's rounding errors; the first hold takes
		// that out of the members, and the second its own error.
		s.hold(x, lambda, b)
		s.hold(x, lambda, b)
		floats.Sub(before, x)
		change := largest(before)
		if change <= settled*largest(x) || !(change < last) {
			return
		}
		last = change
	}
}

// refinePivot refines s.shares for a row that is about to enter, and returns
// its pivot as a sum of squares, free of cancellation: with Hx + A_Wᵀr = a and
// A_W x = r/soft, it is xᵀHx + Σ r²/soft + 1/soft of the row itself.
func (s *Solver) refinePivot(row int) float64 {
	w := &s.scratch
	floats.ScaleTo(w.f, -1, s.rows.row(row))
	clear(w.b)
	s.refine(w.x, s.shares, w.f, w.b)
	s.hessian.combine(w.gradient, nil, s.every, w.x)
	pivot := floats.Dot(w.x, w.gradient) + s.compliance[row]
	for j, i := range s.members {
		pivot += s.compliance[i] * s.shares[j] * s.shares[j]
	}
	return pivot
}

// verified reports whether x and the multipliers solve the KKT system.
func (s *Solver) verified() bool {
	// An x that should be zero is rounding error, and sets no scale.
	top := largest(s.x) + fastTolerance*s.freeSize*s.maxReach
	for j, d := range s.memberResiduals(s.x, s.multipliers, s.bounds) {
		i := s.members[j]
		if !(math.Abs(d) <= residualTolerance*(s.norm[i]*top+math.Abs(s.bounds[j]))) {
			return false
		}
	}
	force := s.force(s.multipliers, top)
	return finite(force) && largest(s.gradient(s.x, s.multipliers, s.f)) <= residualTolerance*force
}

// force returns the size of the terms of the gradient, given ‖x‖∞.
func (s *Solver) force(lambda []float64, top float64) float64 {
	size := largest(s.f) + s.maxHessian*top
	for j, i := range s.members {
		size += math.Abs(lambda[j]) * s.norm[i]
	}
	return size
}
