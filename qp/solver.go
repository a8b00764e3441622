package qp

import (
	"cmp"
	"fmt"
	"math"
)

// Settings adjusts a Solver. The zero value is the default.
type Settings struct {
	// MaxIterations bounds the work of one solve. If it is 0, the limit is
	// 100 + 10·(variables + rows), which only a failing solve comes near.
	MaxIterations int
}

// Solver solves one [Problem] for changing f and bounds. One goroutine at a time
// may use it. Its methods allocate nothing, and panic on arguments of the wrong
// size.
type Solver struct {
	constants
	workingSet
	maxIterations int

	// The present solve.
	f, lower, upper []float64
	equalities      int       // rows with lower = upper
	free            []float64 // x₀, the optimum without rows
	freeValues      []float64 // Ax₀
	freeSize        float64   // Σ reachⱼ·|fⱼ|: the size of the terms of x₀
	x, values       []float64 // the iterate, and Ax
	iterations      int
	precise         bool // whether points are refined

	target  []float64 // per member: the multiplier that holds it at its bound
	shares  []float64 // per member: its share in a row that is about to enter
	scratch refinement
}

// New prepares a Solver, in time O((n+m)²·n) and memory O((n+m)²) for n variables
// and m rows. It keeps no reference to p.
func New(p Problem, settings Settings) (*Solver, error) {
	if settings.MaxIterations < 0 {
		return nil, fmt.Errorf("qp: MaxIterations is %d, want a positive limit, or 0 for the default", settings.MaxIterations)
	}
	c, err := newConstants(p)
	if err != nil {
		return nil, err
	}
	n, m := c.n, c.m
	s := &Solver{
		constants: c, workingSet: newWorkingSet(m),
		maxIterations: cmp.Or(settings.MaxIterations, 100+10*(n+m)),
		f:             vector(n), lower: vector(m), upper: vector(m),
		free: vector(n), freeValues: vector(m), x: vector(n), values: vector(m),
		target: vector(m), shares: vector(m), scratch: newRefinement(n, m),
	}
	return s, nil
}

// Solve writes the minimiser to x. An infinite bound is no bound, and a row whose
// bounds are equal is an equality; both may change from one solve to the next.
// What x holds when the status is not Optimal is told at [Status].
func (s *Solver) Solve(x, f, lower, upper []float64) Result {
	if len(x) != s.n || len(f) != s.n || len(lower) != s.m || len(upper) != s.m {
		panic(fmt.Sprintf("qp: x, f, lower and upper have lengths %d, %d, %d and %d, want %d, %[5]d, %d and %[6]d",
			len(x), len(f), len(lower), len(upper), s.n, s.m))
	}
	s.iterations = 0
	status := s.load(f, lower, upper)
	switch status {
	case Optimal:
		s.warmStart()
		status = s.iterate()
	case Infeasible:
		s.Reset()
	default:
		return Result{Status: status}
	}
	if status != Optimal && !s.salvage() {
		return Result{InvalidInput, s.iterations}
	}
	copy(x, s.x)
	return Result{status, s.iterations}
}

// load takes in the data of a solve and finds the optimum without rows. It
// returns Optimal unless the data alone rule that out.
func (s *Solver) load(f, lower, upper []float64) Status {
	size := 0.0
	for j, v := range f {
		s.f[j] = v
		size += s.reach[j] * math.Abs(v)
	}
	if !finite(size * s.maxReach) {
		return InvalidInput
	}
	s.freeSize = size
	s.descent.combine(s.free, nil, s.every, f)
	s.columns.multiply(s.freeValues, s.free)

	copy(s.lower, lower)
	copy(s.upper, upper)
	status := Optimal
	s.equalities = 0
	for i, lo := range lower {
		switch up := upper[i]; {
		case lo < up:
		case math.IsNaN(lo) || math.IsNaN(up):
			return InvalidInput
		case finite(lo-up) && lo-up <= conflictTolerance*max(math.Abs(up), s.norm[i]):
			s.lower[i] = up
			s.equalities++
		default:
			status = Infeasible
		}
	}
	return status
}

// salvage sets x to the last iterate of a solve that failed, and
// reports whether it is finite.
func (s *Solver) salvage() bool {
	s.push.combine(s.x, s.free, s.members, s.multipliers)
	if finite(largest(s.x)) {
		return true
	}
	s.Reset()
	return false
}

// Active appends the rows of the last solve's working set to dst[:0], in
// ascending order. These are the soft rows that are violated and a linearly
// independent set of hard rows at their bounds: of a repeated row, one copy.
func (s *Solver) Active(dst []int) []int {
	dst = dst[:0]
	for i, side := range s.side {
		if side != 0 {
			dst = append(dst, i)
		}
	}
	return dst
}

// Multipliers writes the last solve's λ, one per row, such that Hx + f + Aᵀλ = 0.
// It is positive at an upper bound, negative at a lower one and zero elsewhere.
func (s *Solver) Multipliers(dst []float64) {
	if len(dst) != s.m {
		panic(fmt.Sprintf("qp: dst has length %d, want %d, one per row", len(dst), s.m))
	}
	clear(dst)
	for j, i := range s.members {
		dst[i] = s.multipliers[j]
	}
}
