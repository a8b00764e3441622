package control

import (
	"math"
	"slices"
	"testing"
	"time"
)

// benchSize is a square plant with its horizons and the length of its run.
type benchSize struct {
	name                             string
	channels, past, horizon, samples int
}

var benchSizes = []benchSize{{"small", 1, 3, 5, 100}, {"medium", 2, 6, 20, 300}, {"large", 4, 8, 30, 1000}}

// recording is a closed loop in which limits of all three kinds are often active.
type recording struct {
	controller *Controller
	y, r       [][]float64
	limited    int // steps with an active limit
}

func record(b *testing.B, size benchSize, runs int) *recording {
	b.Helper()
	p := randomPlant(1, size.channels, size.channels, 2*size.channels).noisy(0.002, 0.02)
	var data []Run
	for range runs {
		data = append(data, p.collect(1, size.samples)...)
	}
	m, _ := mustBuild(b, data, Options{Past: size.past, Horizon: size.horizon})
	s := m.Settings().limited(1, 0.3)
	for i, scale := range m.Scale[m.Inputs:] {
		s.Outputs[i].Min, s.Outputs[i].Max = -1.2*scale, 1.2*scale
	}
	rec := &recording{controller: mustStart(b, m, s)}
	for k := range 400 {
		y, r := p.read(), make([]float64, m.Outputs*m.Horizon)
		for i := range r {
			output := i % m.Outputs
			r[i] = math.Copysign(1.5*m.Scale[m.Inputs+output], math.Sin(float64(k+i/m.Outputs)/12+float64(output)))
		}
		u := rec.controller.Step(y, r).First()
		rec.limited += min(len(rec.controller.solver.Active(nil)), 1)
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
		b.Run(size.name, func(b *testing.B) {
			rec := record(b, size, 1)
			b.ReportAllocs()
			for k := 0; b.Loop(); k++ {
				rec.step(k)
			}
			b.ReportMetric(100*float64(rec.limited)/float64(len(rec.y)), "%limited")
		})
	}
}

// BenchmarkMoreData reports the time of a step after 100 different runs over
// that after one. The two take turns, and the fastest pass of each counts.
func BenchmarkMoreData(b *testing.B) {
	recordings := []*recording{record(b, benchSizes[1], 1), record(b, benchSizes[1], 100)}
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
