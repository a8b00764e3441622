package qp_test

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/testing/testenv"
	"deepcbridge/qp"
)

// sequence is a file of problems that share H and A, with another solver's answers.
type sequence struct {
	name    string
	problem qp.Problem
	steps   []instance
	shift   []int // nil if the file does not say how its rows follow in time
}

// sequences reads every JSON file in the folder named by QP_CASES.
func sequences(tb testing.TB) []sequence {
	tb.Helper()
	dir := os.Getenv("QP_CASES")
	if dir == "" {
		dir = testenv.Shared(tb, "qp")
	} else if _, err := os.Stat(dir); err != nil && !filepath.IsAbs(dir) {
		dir = filepath.Join(testenv.Root(tb), dir) // tests run in qp/, their user seldom does
	}
	files, err := os.ReadDir(dir)
	if err != nil {
		tb.Fatal(err)
	}
	var all []sequence
	for _, file := range files {
		if strings.EqualFold(filepath.Ext(file.Name()), ".json") {
			all = append(all, readSequence(tb, filepath.Join(dir, file.Name())))
		}
	}
	if len(all) == 0 {
		tb.Fatalf("%s holds no JSON file", dir)
	}
	return all
}

func readSequence(tb testing.TB, path string) sequence {
	tb.Helper()
	var file struct {
		H, A  [][]float64
		Block int
		Steps []struct {
			F, X         []float64
			Lower, Upper []*float64
		}
	}
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &file)
	}
	if err != nil || len(file.H) == 0 || len(file.Steps) == 0 {
		tb.Fatalf("%s holds no sequence of problems: %v", path, err)
	}
	n, m := len(file.H), len(file.A)
	seq := sequence{name: strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))}
	seq.problem.H = mat.NewSymDense(n, slices.Concat(file.H...))
	if m > 0 {
		seq.problem.A = mat.NewDense(m, n, slices.Concat(file.A...))
	}
	for _, step := range file.Steps {
		seq.steps = append(seq.steps, instance{step.F, bounds(step.Lower, m, -inf), bounds(step.Upper, m, inf), step.X})
	}
	if file.Block > 0 && m > 0 && m%3 == 0 {
		seq.shift = horizonShift(3, m/3, file.Block)
	}
	return seq
}

func bounds(given []*float64, rows int, none float64) []float64 {
	all := slices.Repeat([]float64{none}, rows)
	for i, b := range given {
		if b != nil {
			all[i] = *b
		}
	}
	return all
}

// horizonShift moves each row one sample earlier, for groups of rows in time
// order with block rows to a sample.
func horizonShift(groups, rows, block int) []int {
	to := make([]int, groups*rows)
	for i := range to {
		if to[i] = i - block; i%rows < block {
			to[i] = -1
		}
	}
	return to
}

// start is a way to carry the active set from one solve to the next.
type start struct {
	name  string
	carry func(*qp.Solver)
}

func (seq sequence) starts() []start {
	all := []start{{"cold", (*qp.Solver).Reset}, {"warm", func(*qp.Solver) {}}}
	if seq.shift != nil {
		all = append(all, start{"shifted", func(s *qp.Solver) { s.Shift(seq.shift) }})
	}
	return all
}

func TestReference(t *testing.T) {
	for _, seq := range sequences(t) {
		for _, start := range seq.starts() {
			t.Run(seq.name+"/"+start.name, func(t *testing.T) {
				s := newSolver(t, seq.problem)
				x := make([]float64, len(seq.steps[0].f))
				iterations, worst := 0, 0.0
				for k, step := range seq.steps {
					result := s.Solve(x, step.f, step.lower, step.upper)
					miss := floats.Distance(x, step.x, inf)
					if result.Status != qp.Optimal || !(miss <= 1e-6) {
						t.Errorf("step %d: %v, %.3g from the reference", k, result.Status, miss)
					}
					iterations, worst = iterations+result.Iterations, max(worst, miss)
					start.carry(s)
				}
				t.Logf("%.1f iterations a solve, largest error %.1e", float64(iterations)/float64(len(seq.steps)), worst)
			})
		}
	}
}

// BenchmarkSequence solves each sequence from a cold first step. The mean is over
// whole passes. The slowest solve is the one whose best time over the passes is
// longest, which leaves out interruptions but includes one reading of the clock.
func BenchmarkSequence(b *testing.B) {
	for _, seq := range sequences(b) {
		for _, start := range seq.starts() {
			b.Run(seq.name+"/"+start.name, func(b *testing.B) {
				s := newSolver(b, seq.problem)
				x := make([]float64, len(seq.steps[0].f))
				iterations := 0
				solve := func(step *instance) {
					iterations += s.Solve(x, step.f, step.lower, step.upper).Iterations
					start.carry(s)
				}
				for b.Loop() {
					s.Reset()
					for k := range seq.steps {
						solve(&seq.steps[k])
					}
				}
				solves := float64(b.N * len(seq.steps))
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(b.Elapsed())/solves, "mean-ns/solve")
				b.ReportMetric(float64(iterations)/solves, "iterations/solve")

				best := slices.Repeat([]time.Duration{math.MaxInt64}, len(seq.steps))
				for range min(b.N, 50) {
					s.Reset()
					for k := range seq.steps {
						began := time.Now()
						solve(&seq.steps[k])
						best[k] = min(best[k], time.Since(began))
					}
				}
				b.ReportMetric(float64(slices.Max(best)), "slowest-ns/solve")
			})
		}
	}
}
