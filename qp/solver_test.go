package qp_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/qp"
)

func identity() *mat.SymDense { return mat.NewSymDense(2, []float64{1, 0, 0, 1}) }

// One solver takes every case in turn, so rows change their kind between solves.
func TestKindsOfRows(t *testing.T) {
	// The point nearest to (2, 2), under limits on x₁, x₁ + x₂, nothing, and softly x₂.
	s := newSolver(t, qp.Problem{
		H: identity(), A: mat.NewDense(4, 2, []float64{1, 0, 1, 1, 0, 0, 0, 1}), Soft: []float64{0, 0, 0, 3},
	})
	const huge = math.MaxFloat64
	for _, c := range []struct {
		name         string
		row          int
		lower, upper float64
		status       qp.Status
		x            []float64
		multiplier   float64
	}{
		{"slack", 0, -5, 5, qp.Optimal, []float64{2, 2}, 0},
		{"upper", 0, -5, 1, qp.Optimal, []float64{1, 2}, 1},
		{"largest float for no bound", 0, -huge, huge, qp.Optimal, []float64{2, 2}, 0},
		{"lower", 0, 3, inf, qp.Optimal, []float64{3, 2}, -1},
		{"equality that pulls up", 1, 6, 6, qp.Optimal, []float64{3, 3}, -1},
		{"equality that pulls down", 1, 2, 2, qp.Optimal, []float64{1, 1}, 1},
		{"equality opened", 1, 2, inf, qp.Optimal, []float64{2, 2}, 0},
		{"bounds crossed by rounding", 1, 2 + 1e-15, 2, qp.Optimal, []float64{1, 1}, 1},
		{"bounds crossed", 1, 3, 2, qp.Infeasible, nil, 0},
		{"infinite equality", 1, inf, inf, qp.Infeasible, nil, 0},
		{"zero row", 2, 0, 0, qp.Optimal, []float64{2, 2}, 0},
		{"zero row off by rounding", 2, -inf, -1e-16, qp.Optimal, []float64{2, 2}, 0},
		{"zero row violated", 2, 0.001, 1, qp.Infeasible, nil, 0},
		{"soft upper", 3, -inf, 0, qp.Optimal, []float64{2, 0.5}, 1.5},
		{"soft equality", 3, 6, 6, qp.Optimal, []float64{2, 5}, -3},
		{"NaN", 3, math.NaN(), 1, qp.InvalidInput, []float64{0, 0}, 0},
		{"soft slack", 3, 1, 3, qp.Optimal, []float64{2, 2}, 0},
	} {
		lower, upper := slices.Repeat([]float64{-inf}, 4), slices.Repeat([]float64{inf}, 4)
		lower[c.row], upper[c.row] = c.lower, c.upper
		x, lambda := make([]float64, 2), make([]float64, 4)
		result := s.Solve(x, []float64{-2, -2}, lower, upper)
		if result.Status != c.status || c.x != nil && !floats.EqualApprox(x, c.x, 1e-12) {
			t.Errorf("%s: %v at %v, want %v at %v", c.name, result.Status, x, c.status, c.x)
		}
		if s.Multipliers(lambda); c.status == qp.Optimal && math.Abs(lambda[c.row]-c.multiplier) > 1e-12 {
			t.Errorf("%s: multiplier %v, want %v", c.name, lambda[c.row], c.multiplier)
		}
	}
}

func TestNoRows(t *testing.T) {
	s, x := newSolver(t, qp.Problem{H: mat.NewSymDense(2, []float64{2, 1, 1, 2})}), make([]float64, 2)
	s.Shift(nil)
	if result := s.Solve(x, []float64{-4, -5}, nil, nil); result != (qp.Result{}) || near(x, []float64{1, 2}, 1e-14) != nil {
		t.Errorf("%+v at %v, want optimal at [1 2]", result, x)
	}
}

func TestNewRefuses(t *testing.T) {
	row := mat.NewDense(1, 2, []float64{1, 1})
	for want, p := range map[string]qp.Problem{
		"H is empty":          {},
		"H[0,1] is NaN":       {H: mat.NewSymDense(2, []float64{1, math.NaN(), 0, 1})},
		"3 columns, want 2":   {H: identity(), A: mat.NewDense(1, 3, nil)},
		"A[0,1] is +Inf":      {H: identity(), A: mat.NewDense(1, 2, []float64{0, inf})},
		"2 weights, want 1":   {H: identity(), A: row, Soft: []float64{1, 1}},
		"Soft[0] is -1, want": {H: identity(), A: row, Soft: []float64{-1}},
		"overflows":           {H: identity(), A: mat.NewDense(1, 2, []float64{1e200, 0})},
	} {
		if _, err := qp.New(p, qp.Settings{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
	for _, corner := range []float64{0, 1, 1 + 0x1p-52} {
		_, err := qp.New(qp.Problem{H: mat.NewSymDense(2, []float64{1, 1, 1, corner})}, qp.Settings{})
		if !errors.Is(err, qp.ErrNotPositiveDefinite) {
			t.Errorf("H = [1 1; 1 %v]: got %v", corner, err)
		}
	}
	if _, err := qp.New(qp.Problem{H: identity()}, qp.Settings{MaxIterations: -1}); err == nil {
		t.Error("a negative MaxIterations was taken")
	}
}

func TestWarmStartAndShift(t *testing.T) {
	const n = 6
	p := qp.Problem{H: mat.NewSymDense(n, nil), A: mat.NewDense(n, n, nil)}
	for j := range n {
		p.H.SetSym(j, j, 1)
		p.A.Set(j, j, 1)
	}
	s, x := newSolver(t, p), make([]float64, n)
	pull := []float64{2, 0, -2, 2, 0, -2, 0}
	expect := func(name string, f []float64, iterations int, active ...int) {
		t.Helper()
		result := s.Solve(x, f, slices.Repeat([]float64{-1}, n), slices.Repeat([]float64{1}, n))
		if got := s.Active(nil); result != (qp.Result{Iterations: iterations}) || !slices.Equal(got, active) {
			t.Errorf("%s: %+v with rows %v, want %d iterations and %v", name, result, got, iterations, active)
		}
	}
	expect("cold", pull[:n], 4, 0, 2, 3, 5)
	expect("again", pull[:n], 0, 0, 2, 3, 5)
	s.Shift(horizonShift(1, n, 1))
	expect("shifted", pull[1:], 0, 1, 2, 4)
	s.Reset()
	expect("reset", pull[1:], 3, 1, 2, 4)
}

func TestIterationLimitResumes(t *testing.T) {
	h := seeded(3).horizon(20, 0.01, 1e3)
	in, x := h.instance(2, -0.8, -1), make([]float64, 20)
	s, err := qp.New(h.Problem, qp.Settings{MaxIterations: 3})
	if err != nil {
		t.Fatal(err)
	}
	for solves := 1; ; solves++ {
		result := s.Solve(x, in.f, in.lower, in.upper)
		if result.Status == qp.Optimal && solves > 3 {
			break
		}
		if result != (qp.Result{Status: qp.IterationLimit, Iterations: 3}) || floats.HasNaN(x) || solves == 100 {
			t.Fatalf("solve %d: %+v at %v", solves, result, x)
		}
	}
	if err := checkKKT(h.Problem, in, s, x, 1e-8); err != nil {
		t.Error(err)
	}
}

// Absurd data never yield a NaN, nor spoil the solve that follows.
func TestRecoversFromAbsurdData(t *testing.T) {
	absurd := []float64{math.NaN(), inf, -inf, math.MaxFloat64, -math.MaxFloat64, 1e300, -1e150, 1e30, 5e-324}
	forSeeds(t, 2000, func(r random) error {
		p := r.degenerateProblem(100)
		p.Soft = r.softWeights(p.A.RawMatrix().Rows, 0, 4)
		s, in := newSolver(t, p), r.plant(p)
		for range 1 + r.IntN(3) {
			v := [][]float64{in.f, in.lower, in.upper}[r.IntN(3)]
			v[r.IntN(len(v))] = absurd[r.IntN(len(absurd))]
		}
		if result := s.Solve(in.x, in.f, in.lower, in.upper); floats.HasNaN(in.x) || floats.Norm(in.x, inf) == inf {
			return fmt.Errorf("%v at %v", result.Status, in.x)
		}
		_, err := solveAndCheck(p, r.plant(p), s)
		return err
	})
}

func TestSensitivityMatchesFiniteDifferences(t *testing.T) {
	const k, step = 3, 1e-6
	forSeeds(t, 300, func(r random) error {
		n := 1 + r.IntN(10)
		m := 1 + r.IntN(2*n)
		p := qp.Problem{H: r.hessian(n, 100), A: mat.NewDense(m, n, r.normals(m*n)), Soft: r.softWeights(m, -1, 9)}
		df, dbounds := mat.NewDense(n, k, r.normals(n*k)), mat.NewDense(m, k, r.normals(m*k))
		f, room := r.normals(n), r.decades(-1, 3) // from many active rows to none
		equality, given := r.IntN(2) == 0, df
		if r.IntN(3) == 0 {
			df.Zero()
			given = nil
		}
		s := newSolver(t, p)
		solve := func(c int, theta float64) []float64 {
			in := instance{f: slices.Clone(f)}
			floats.AddScaled(in.f, theta, mat.Col(nil, c, df))
			for i := range m {
				in.lower = append(in.lower, theta*dbounds.At(i, c)-room)
				in.upper = append(in.upper, theta*dbounds.At(i, c)+room)
			}
			if equality {
				in.lower[0] = theta * dbounds.At(0, c)
				in.upper[0] = in.lower[0]
			}
			x, err := solveAndCheck(p, in, s)
			if err != nil {
				t.Fatal(err)
			}
			return x
		}
		solve(0, 0)
		got := mat.NewDense(n, k, nil)
		s.Sensitivity(got, given, dbounds)
		for c := range k {
			want := solve(c, step)
			floats.Sub(want, solve(c, -step))
			floats.Scale(0.5/step, want)
			if err := near(mat.Col(nil, c, got), want, 1e-4); err != nil {
				return fmt.Errorf("parameter %d: %w", c, err)
			}
		}
		return nil
	})
}

// An equality binds the derivative even when the free optimum happens to meet it.
func TestSensitivityKeepsIdleEquality(t *testing.T) {
	s := newSolver(t, qp.Problem{H: identity(), A: mat.NewDense(1, 2, []float64{1, 0})})
	s.Solve(make([]float64, 2), []float64{-1, -1}, []float64{1}, []float64{1})
	got := mat.NewDense(2, 1, nil)
	s.Sensitivity(got, mat.NewDense(2, 1, []float64{1, 1}), nil)
	if !slices.Equal(got.RawMatrix().Data, []float64{0, -1}) {
		t.Errorf("got %v, want [0 -1]", got.RawMatrix().Data)
	}
}

func TestNoAllocation(t *testing.T) {
	const n = 12
	for _, stiffness := range []float64{1e2, 1e12} { // the fast mode, and the precise one
		h := seeded(4).horizon(n, 1e-3, stiffness)
		s := newSolver(t, h.Problem)
		instances := []instance{h.instance(1, 0.9, 1), h.instance(-1, -0.9, 0), h.instance(0, 0, 5), h.instance(math.NaN(), 0, 0)}
		x, lambda, active, to := make([]float64, n), make([]float64, 3*n), make([]int, 3*n), horizonShift(3, n, 1)
		dx, df, dbounds := mat.NewDense(n, 2, nil), mat.NewDense(n, 2, nil), mat.NewDense(3*n, 2, nil)
		allocations := testing.AllocsPerRun(1, func() {
			for _, in := range instances {
				s.Solve(x, in.f, in.lower, in.upper)
				s.Sensitivity(dx, df, dbounds)
				s.Multipliers(lambda)
				s.Active(active)
				s.Shift(to)
			}
			s.Reset()
		})
		if allocations != 0 {
			t.Errorf("stiffness %g: %v allocations", stiffness, allocations)
		}
	}
}
