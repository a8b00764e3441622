package control

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"
)

// benchSize is a square plant with its horizons and the length of its run.
type benchSize struct {
	name                             string
	channels, past, horizon, samples int
}

var benchSizes = []benchSize{{"small", 1, 3, 5, 100}, {"medium", 2, 6, 20, 300}, {"large", 4, 8, 30, 1000}}

// coupledPlant is n copies of the paper's plant, each of which also feels its neighbour's input.
func coupledPlant(n int) *truePlant {
	one, p := paperPlant(1), paperPlant(1).noisy(0, 0.05)
	coupling := identity(n)
	for i := 0; n > 1 && i < n; i++ {
		coupling.Set(i, (i+1)%n, 0.3)
	}
	p.a, p.b, p.c, p.x = new(mat.Dense), new(mat.Dense), new(mat.Dense), mat.NewVecDense(2*n, nil)
	p.a.Kronecker(identity(n), one.a)
	p.b.Kronecker(coupling, one.b)
	p.c.Kronecker(identity(n), one.c)
	return p
}

// recording is a closed loop that follows a sine against limits of all three kinds.
type recording struct {
	controller *Controller
	y, r       [][]float64
	limited    int // steps with an active limit
}

func record(b *testing.B, size benchSize, runs int, regularizer Regularizer) *recording {
	b.Helper()
	p := coupledPlant(size.channels)
	var data []Run
	for range runs {
		data = append(data, p.collect(1, size.samples)...)
	}
	m, _ := mustBuild(b, data, Options{Past: size.past, Horizon: size.horizon, Regularizer: regularizer, LambdaY: 100, LambdaG: 10})
	s := weighted(m, 1, 0).limited(0.45, 0.25)
	s.OffsetFree = regularizer == Projection
	for i := range s.Outputs {
		s.Outputs[i].Min, s.Outputs[i].Max = -9, 4.5
	}
	rec := &recording{controller: mustStart(b, m, s)}
	for k := range 100 {
		y, r := p.read(), wave(k, m.Horizon, m.Outputs, 5)
		u := rec.controller.Step(y, r).First()
		rec.limited += min(len(rec.controller.optimal().solver.Active(nil)), 1)
		rec.controller.Applied(u)
		p.write(u)
		rec.y, rec.r = append(rec.y, y), append(rec.r, r)
	}
	return rec
}

// step repeats step k of the recording.
func (rec *recording) step(k int) {
	if k %= len(rec.y); k == 0 {
		rec.controller.Reset(make([]float64, len(rec.y[0])))
	}
	rec.controller.Applied(rec.controller.Step(rec.y[k], rec.r[k]).First())
}

// BenchmarkStep times a whole step: filter, QP and plan.
func BenchmarkStep(b *testing.B) {
	for _, size := range benchSizes {
		for _, regularizer := range []Regularizer{Projection, Ridge} {
			b.Run(fmt.Sprint(size.name, "/", regularizer), func(b *testing.B) {
				rec := record(b, size, 1, regularizer)
				for k := 0; b.Loop(); k++ {
					rec.step(k)
				}
				b.ReportMetric(100*float64(rec.limited)/float64(len(rec.y)), "%limited")
			})
		}
	}
}

// BenchmarkMoreData reports the time of a step after 100 different runs over
// that after one. The two take turns, and the fastest pass of each counts.
func BenchmarkMoreData(b *testing.B) {
	recordings := []*recording{record(b, benchSizes[1], 1, Projection), record(b, benchSizes[1], 100, Projection)}
	fastest := slices.Repeat([]time.Duration{math.MaxInt64}, 2)
	for b.Loop() {
		for i, rec := range recordings {
			start := time.Now()
			for k := range rec.y {
				rec.step(k)
			}
			fastest[i] = min(fastest[i], time.Since(start))
		}
	}
	b.ReportMetric(float64(fastest[1])/float64(fastest[0]), "ratio")
}
