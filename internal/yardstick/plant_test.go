package yardstick

import (
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
)

var wholeBatch = sync.OnceValue(Batch)

func named(t *testing.T, name string) Plant {
	t.Helper()
	batch := wholeBatch()
	i := slices.IndexFunc(batch, func(p Plant) bool { return p.Name == name })
	if i < 0 {
		t.Fatalf("the batch has no %q", name)
	}
	return batch[i]
}

func near(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }

func TestASampleCoversTheBatch(t *testing.T) {
	batch := wholeBatch()
	names, families := map[string]bool{}, map[string]bool{}
	for _, p := range Sample(batch, 1000, 1) {
		names[p.Name] = true
	}
	for _, p := range Sample(batch, 45, 1) {
		families[strings.Fields(p.Name)[0]] = true
	}
	if len(batch) != 133 || len(names) != 133 || len(families) != 9 {
		t.Errorf("%d processes have %d names, and a third of them cover %v", len(batch), len(names), families)
	}
}

func TestProcessesAreSampledExactly(t *testing.T) {
	twoLags := func(t float64) float64 { return 1 - (1+t)*math.Exp(-t) }
	threeLags := func(t float64) float64 { return twoLags(t) - t*t/2*math.Exp(-t) }
	for name, c := range map[string]struct {
		period, delay float64
		step          func(t float64) float64
	}{
		"P1 T=0.02": {0.2, 1, func(t float64) float64 { return 1 - math.Exp(-t/0.02) }},
		"P1 T=1000": {10.01, 1, func(t float64) float64 { return 1 - math.Exp(-t/1000) }},
		// The steepest tangent of two lags T crosses zero at (3 − e)·T, and of three at (9 − e²)/2·T.
		"P2 T=2":   {(1 + 2*(3-math.E)) / 5, 1, func(t float64) float64 { return twoLags(t / 2) }},
		"P4 n=3":   {(9 - math.E*math.E) / 10, 0, threeLags},
		"P6 L=0.3": {0.2, 0.3, func(t float64) float64 { return 0.1 * (t - 0.7*(1-math.Exp(-t/0.7))) }},
		// With α = 1 the slope is (t² − t)·exp(−t), which is steepest at t = (3 + √5)/2.
		"P8 a=1": {0.3708, 0, func(t float64) float64 { return threeLags(t) - t*t/2*math.Exp(-t) }},
	} {
		p := named(t, name)
		if !near(p.Period, c.period, 1e-3) {
			t.Errorf("%s: the period is %v, want %v", name, p.Period, c.period)
		}
		s := p.Simulator(0)
		for k := range p.Periods(5) {
			if want := 50 + c.step(max(0, float64(k)*p.Period-c.delay)); math.Abs(s.Read()[0]-want) > 1e-8 {
				t.Fatalf("%s: sample %d is %v, want %v", name, k, s.Read()[0], want)
			}
			s.Step([]float64{51})
		}
	}
}

func TestCurvedPlantsStartAtRest(t *testing.T) {
	for i, want := range []float64{21.64, 25, 7.03} {
		p := Curved()[i]
		s := p.Simulator(0)
		for range 100 {
			s.Step(p.Centers())
		}
		if y := s.Truth()[0]; !near(y, p.Outputs[0].Rest, 1e-9) || !near(y, want, 1e-3) {
			t.Errorf("%s goes from %v to %v, and should stay at %v", p.Name, p.Outputs[0].Rest, y, want)
		}
	}
}
