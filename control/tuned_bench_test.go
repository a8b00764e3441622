package control_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"deepcbridge/control"
	"deepcbridge/internal/yardstick"
)

// recording is a closed loop in a plant's task.
type recording struct {
	controller *control.Controller
	rest       []float64
	y, r       [][]float64
}

func (b bench) record(tb testing.TB) *recording {
	tb.Helper()
	return b.recordWith(tb, b.options())
}

func (b bench) recordWith(tb testing.TB, o control.Options) *recording {
	tb.Helper()
	m, d, err := control.Build([]control.Run{b.collect(1)}, o)
	if err != nil {
		tb.Fatal(err)
	}
	rec := &recording{rest: b.Centers()}
	if rec.controller, err = control.New(m, d.Settings); err != nil {
		tb.Fatal(err)
	}
	plant := b.Simulator(1)
	for _, r := range b.Task.Setpoints {
		for range b.Periods(4) {
			rec.y, rec.r = append(rec.y, slices.Clone(plant.Read())), append(rec.r, r)
			plant.Step(rec.play(len(rec.y) - 1))
		}
	}
	return rec
}

func (rec *recording) play(k int) []float64 {
	if k == 0 {
		rec.controller.Reset(rec.rest)
	}
	u := rec.controller.Step(rec.y[k], rec.r[k]).First()
	rec.controller.Applied(u)
	return u
}

func (rec *recording) step(k int) { rec.play(k % len(rec.y)) }

// compare reports the time of a step in the first recording over that in the second.
// The two take turns, and the fastest pass of each counts.
func compare(b *testing.B, recordings ...*recording) {
	b.Helper()
	fastest := slices.Repeat([]float64{math.Inf(1)}, 2)
	for b.Loop() {
		for i, rec := range recordings {
			start := time.Now()
			for k := range rec.y {
				rec.step(k)
			}
			fastest[i] = min(fastest[i], float64(time.Since(start))/float64(len(rec.y)))
		}
	}
	b.ReportMetric(fastest[0], "ns/step")
	b.ReportMetric(fastest[0]/fastest[1], "ratio")
}

// BenchmarkTunedStep sets the default step, watch included, beside that of the
// paper's controller with its own defaults and the same limits, on Wood and Berry's column.
func BenchmarkTunedStep(b *testing.B) {
	column := plain(yardstick.WoodBerry())
	column.length = 40
	compare(b, column.record(b), column.recordWith(b, control.Options{Horizon: 20, Settings: func(m *control.Model) control.Settings {
		s := m.Settings()
		for j, in := range column.Inputs {
			s.Inputs[j].Min, s.Inputs[j].Max = in.Min, in.Max
		}
		return s
	}}))
}

// BenchmarkScheduledStep sets a step on the conical tank, which has two curves,
// beside one on a linear plant with as many lags and as long a view.
func BenchmarkScheduledStep(b *testing.B) {
	cone := staircase(yardstick.Cone())
	linear := process([]float64{1}, []float64{1200, 206, 1}, 0, 100)
	linear.Period, linear.Task.Setpoints = cone.Period, [][]float64{{50}, {70}, {35}, {55}}
	compare(b, cone.record(b), linear.record(b))
}

// BenchmarkSmoothing reports what smoothing gains: the error of the raw matrices'
// step response over that of the smoothed ones', from the same run, on the batch.
func BenchmarkSmoothing(b *testing.B) {
	var ratios []float64
	for b.Loop() {
		ratios = nil
		for _, p := range yardstick.Batch() {
			m, _, err := control.Build([]control.Run{plain(p).collect(1)}, control.Options{Horizon: 20, Smoothing: control.RawFirst})
			if err != nil {
				b.Fatal(err)
			}
			raw := *m
			raw.Smoothed = nil
			ratios = append(ratios, stepError(p, &raw)/stepError(p, m))
		}
	}
	slices.Sort(ratios)
	b.ReportMetric(ratios[len(ratios)/10], "lowest-tenth")
	b.ReportMetric(ratios[len(ratios)/2], "median")
}

// stepError returns the RMS error of a model's step response over two response times.
func stepError(p yardstick.Plant, m *control.Model) float64 {
	plant, response := p.Simulator(0), m.StepResponse(0, p.Periods(2))
	var squares float64
	for _, y := range response {
		squares += math.Pow(plant.Truth()[0]-p.Outputs[0].Rest-y[0], 2)
		plant.Step([]float64{p.Inputs[0].Center + 1})
	}
	return math.Sqrt(squares / float64(len(response)))
}
