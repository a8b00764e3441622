package qp_test

import (
	"flag"
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/testing/testenv"
	"deepcbridge/qp"
)

var effort = flag.Int("effort", 1, "run the seeded tests this many times as long")

// forSeeds runs a property on that many seeds, and stops at the fifth failure.
func forSeeds(t *testing.T, seeds int, property func(r random) error) {
	t.Helper()
	failures := 0
	for seed := range seeds * *effort {
		if err := property(seeded(seed)); err != nil {
			t.Errorf("seed %d: %v", seed, err)
			if failures++; failures == 5 {
				return
			}
		}
	}
}

// solveAndCheck solves, and demands the optimality conditions.
func solveAndCheck(p qp.Problem, in instance, s *qp.Solver) ([]float64, error) {
	x := make([]float64, len(in.f))
	if result := s.Solve(x, in.f, in.lower, in.upper); result.Status != qp.Optimal {
		return nil, fmt.Errorf("%v after %d iterations", result.Status, result.Iterations)
	}
	return x, checkKKT(p, in, s, x, 1e-8)
}

func near(x, want []float64, tolerance float64) error {
	if miss := floats.Distance(x, want, inf); !(miss <= tolerance*max(floats.Norm(want, inf), 1)) {
		return fmt.Errorf("x is %.3g from the optimum", miss)
	}
	return nil
}

// findsPlanted solves unrelated instances in a row, so that all but the first
// start from a wrong working set, which is at times scrambled as well.
func findsPlanted(t *testing.T, r random, p qp.Problem, tolerance float64) error {
	t.Helper()
	s := newSolver(t, p)
	m, _ := p.A.Dims()
	for k := range 4 {
		in := r.plant(p)
		x, err := solveAndCheck(p, in, s)
		if err == nil {
			err = near(x, in.x, tolerance)
		}
		if err != nil {
			return fmt.Errorf("solve %d: %w", k, err)
		}
		if r.IntN(2) == 0 {
			to := make([]int, m)
			for i := range to {
				to[i] = r.IntN(m+1) - 1
			}
			s.Shift(to)
		}
	}
	return nil
}

func (r random) degenerateProblem(condition float64) qp.Problem {
	n := 1 + r.IntN(12)
	return qp.Problem{H: r.hessian(n, condition), A: r.degenerateRows(1+r.IntN(4*n), n)}
}

func TestDegenerate(t *testing.T) {
	forSeeds(t, 2000, func(r random) error {
		return findsPlanted(t, r, r.degenerateProblem(r.decades(0, 4)), 1e-7)
	})
}

func TestSoftRows(t *testing.T) {
	forSeeds(t, 2000, func(r random) error {
		p := r.degenerateProblem(r.decades(0, 4))
		p.Soft = r.softWeights(p.A.RawMatrix().Rows, -2, 6)
		return findsPlanted(t, r, p, 1e-6)
	})
}

func TestBadlyScaledRowsAndCost(t *testing.T) {
	forSeeds(t, 2000, func(r random) error {
		p := r.degenerateProblem(100)
		in := r.plant(p)
		for i := range in.lower {
			scale := r.decades(-12, 12)
			floats.Scale(scale, p.A.RawRowView(i))
			in.lower[i] *= scale
			in.upper[i] *= scale
		}
		scale := r.decades(-12, 12)
		p.H.ScaleSym(scale, p.H)
		floats.Scale(scale, in.f)
		x, err := solveAndCheck(p, in, newSolver(t, p))
		if err != nil {
			return err
		}
		return near(x, in.x, 1e-7)
	})
}

func TestIllConditioned(t *testing.T) {
	forSeeds(t, 1000, func(r random) error {
		condition := r.decades(4, 12)
		// Rounding f alone moves the optimum by ε·condition.
		return findsPlanted(t, r, r.degenerateProblem(condition), max(1e-7, 1e-13*condition))
	})
}

// With an f that is not planted, the optimum without rows is far away, and soft
// rows fight each other and the hard ones.
func TestFarOptimumAndStiffConflicts(t *testing.T) {
	forSeeds(t, 1000, func(r random) error {
		flatness := 12 * r.Float64() // in decades, like the stiffness
		p := r.degenerateProblem(math.Pow(10, flatness))
		m, n := p.A.Dims()
		p.A = p.A.Grow(n, 0).(*mat.Dense)
		p.Soft = append(r.softWeights(m, 0, 15-flatness), make([]float64, n)...)
		for j := range n {
			p.A.Set(m+j, j, 1)
		}
		s := newSolver(t, p)
		for range 3 {
			in := r.plant(p)
			in.f = r.normals(n)
			for j, x := range in.x {
				in.lower[m+j], in.upper[m+j] = x-2*r.Float64(), x+2*r.Float64()
			}
			r.setSoftRowsAtOdds(p, in)
			if _, err := solveAndCheck(p, in, s); err != nil {
				return err
			}
		}
		return nil
	})
}

// Beyond the conditioning that float64 can carry, the solver may give up, but
// it calls nothing wrong optimal and nothing feasible infeasible.
func TestHonestBeyondItsReach(t *testing.T) {
	stalled := 0
	forSeeds(t, 500, func(r random) error {
		p := r.degenerateProblem(1e12)
		p.Soft = r.softWeights(p.A.RawMatrix().Rows, 8, 14)
		s, in := newSolver(t, p), r.plant(p)
		r.setSoftRowsAtOdds(p, in)
		switch status := s.Solve(in.x, in.f, in.lower, in.upper).Status; status {
		case qp.Optimal:
			return checkKKT(p, in, s, in.x, 1e-6)
		case qp.Stalled, qp.IterationLimit:
			stalled++
			return nil
		default:
			return fmt.Errorf("the status is %v", status)
		}
	})
	t.Logf("gave up %d times", stalled)
}

func (r random) setSoftRowsAtOdds(p qp.Problem, in instance) {
	for i, soft := range p.Soft {
		if offset := r.NormFloat64(); soft > 0 {
			in.lower[i] += offset
			in.upper[i] += offset
		}
	}
}

func TestNearlyParallelRows(t *testing.T) {
	forSeeds(t, 1000, func(r random) error {
		p := r.degenerateProblem(r.decades(0, 4))
		m, n := p.A.Dims()
		for i := 1; i < m; i += 2 {
			floats.AddScaledTo(p.A.RawRowView(i), p.A.RawRowView(i-1), r.decades(-15, -3), r.normals(n))
		}
		_, err := solveAndCheck(p, r.plant(p), newSolver(t, p))
		return err
	})
}

func TestInfeasible(t *testing.T) {
	forSeeds(t, 2000, func(r random) error {
		p := r.degenerateProblem(r.decades(0, 8))
		m, n := p.A.Dims()
		p.A = p.A.Grow(1, 0).(*mat.Dense)
		in := r.plant(p)
		// The last row is a positive sum of others, and must exceed that of their
		// upper bounds: a Farkas certificate.
		sum, limit := p.A.RawRowView(m), 0.0
		for range 1 + r.IntN(n) {
			i, share := r.IntN(m), 0.1+r.Float64()
			in.upper[i] = min(in.upper[i], floats.Dot(p.A.RawRowView(i), in.x)+1)
			floats.AddScaled(sum, share, p.A.RawRowView(i))
			limit += share * in.upper[i]
		}
		in.lower[m], in.upper[m] = limit+r.decades(-4, 1), inf
		s, x := newSolver(t, p), make([]float64, n)
		if result := s.Solve(x, in.f, in.lower, in.upper); result.Status != qp.Infeasible || floats.HasNaN(x) {
			return fmt.Errorf("%v with x = %v, want infeasible and a finite x", result.Status, x)
		}
		in.lower[m] = -inf
		_, err := solveAndCheck(p, in, s)
		return err
	})
}

// horizon is predictive control of a lag with dead time: hard limits on inputs
// and moves, which are often tight together, and soft limits on the outputs.
type horizon struct {
	qp.Problem
	response *mat.Dense // from inputs to outputs
}

func (r random) horizon(n int, moveWeight, stiffness float64) horizon {
	a := mat.NewDense(3*n, n, nil)
	pole, delay := 0.5+0.49*r.Float64(), r.IntN(3)
	soft := make([]float64, 3*n)
	for i := range n {
		a.Set(i, i, 1)
		a.Set(n+i, i, 1)
		if i > 0 {
			a.Set(n+i, i-1, -1)
		}
		for j := 0; j <= i-delay; j++ {
			age := float64(i - delay - j)
			a.Set(2*n+i, j, (1-pole)*(1-pole)*(age+1)*math.Pow(pole, age))
		}
		soft[2*n+i] = stiffness
	}
	response := a.Slice(2*n, 3*n, 0, n).(*mat.Dense)
	h := mat.NewSymDense(n, nil)
	h.SymOuterK(1, response.T())
	h.SymRankK(h, moveWeight, a.Slice(n, 2*n, 0, n).T())
	return horizon{qp.Problem{H: h, A: a, Soft: soft}, response}
}

// instance tracks a setpoint from an output that starts at level and decays.
func (h horizon) instance(setpoint, level, previous float64) instance {
	n := h.H.SymmetricDim()
	in := instance{f: make([]float64, n)}
	in.upper = slices.Concat(slices.Repeat([]float64{1}, n), slices.Repeat([]float64{0.25}, n), slices.Repeat([]float64{0.5}, n))
	in.lower = floats.ScaleTo(make([]float64, 3*n), -1, in.upper)
	in.lower[n] += previous
	in.upper[n] += previous
	for i := range n {
		free := level * math.Pow(0.95, float64(i))
		floats.AddScaled(in.f, free-setpoint, h.response.RawRowView(i))
		in.lower[2*n+i] -= free
		in.upper[2*n+i] -= free
	}
	return in
}

func TestTinyMoveWeightsAndStiffLimits(t *testing.T) {
	forSeeds(t, 200, func(r random) error {
		n := 3 + r.IntN(20)
		moveWeight, stiffness := r.decades(-10, 0), r.decades(0, 10)
		h := r.horizon(n, moveWeight, stiffness)
		s := newSolver(t, h.Problem)
		for k := range 6 {
			in := h.instance(r.NormFloat64(), r.NormFloat64(), float64(r.IntN(9)-4)/4)
			x, err := solveAndCheck(h.Problem, in, s)
			if err == nil && k%3 == 0 {
				err = near(x, exactOptimum(h.Problem, in, s), 1e-6)
			}
			if err != nil {
				return fmt.Errorf("move weight %.1e, stiffness %.1e, solve %d: %w", moveWeight, stiffness, k, err)
			}
			s.Shift(horizonShift(3, n, 1))
		}
		return nil
	})
}

// The working set changes all the time and is never reset, yet the answers stay
// those of a new solver.
func TestNoDrift(t *testing.T) {
	r := seeded(1)
	h := r.horizon(8, 1e-3, 1e3)
	instances := make([]instance, 1000)
	for k := range instances {
		phase := 2 * math.Pi * float64(k) / float64(len(instances))
		in := h.instance(math.Sin(7*phase), 0.8*math.Sin(31*phase), math.Cos(13*phase))
		var err error
		if in.x, err = solveAndCheck(h.Problem, in, newSolver(t, h.Problem)); err != nil {
			t.Fatal(err)
		}
		instances[k] = in
	}
	solves := 1_000_000 * *effort
	if testing.Short() || testenv.Race {
		solves = 20_000
	}
	s, x := newSolver(t, h.Problem), make([]float64, 8)
	for k := range solves {
		in := &instances[k%len(instances)]
		result := s.Solve(x, in.f, in.lower, in.upper)
		if err := near(x, in.x, 1e-8); err != nil || result.Status != qp.Optimal {
			t.Fatalf("solve %d: %v: %v", k, result.Status, err)
		}
	}
}
