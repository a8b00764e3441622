package bend

import (
	"math"
	"math/rand/v2"
	"testing"

	"deepcbridge/internal/linear/fit"
)

// tank returns a run of a tank whose valve and outflow are the given curves.
func tank(valve, outflow func(float64) float64) []fit.Segment {
	const samples, noise = 1500, 0.003
	random, level := rand.New(rand.NewPCG(1, 0)), 0.0
	s := fit.Segment{U: [][]float64{make([]float64, samples)}, Y: [][]float64{make([]float64, samples)}, Weight: 1}
	for k := range samples {
		if s.U[0][k] = s.U[0][max(k-1, 0)]; k%25 == 0 {
			s.U[0][k] = 2*random.Float64() - 1
		}
		level += 0.08 * (valve(s.U[0][k]) - outflow(level))
		s.Y[0][k] = level + noise*random.NormFloat64()
	}
	for f := range s.Cuts {
		s.Cuts[f] = f * samples / fit.Folds
	}
	return []fit.Segment{s}
}

func find(t *testing.T, segments []fit.Segment) *Result {
	t.Helper()
	linear, err := fit.Outputs(t.Context(), segments, fit.Options{})
	if err != nil {
		t.Fatal(err)
	}
	r, err := Find(t.Context(), segments, linear, 1)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func straight(x float64) float64 { return x }

func TestAStraightPlantHasNoCurves(t *testing.T) {
	if r := find(t, tank(straight, straight)); r != nil {
		t.Errorf("got %+v", r)
	}
}

func TestFindsTheValveAndTheOutflow(t *testing.T) {
	r := find(t, tank(func(u float64) float64 { return (math.Exp(u) - 1) / 2 }, func(y float64) float64 { return 1 - math.Exp(-y) }))
	if r == nil || len(r.Outputs[0].X) > 0 {
		t.Fatalf("got %+v, want curves but none on the sensor", r)
	}
	if ratio := r.Inputs[0].Slope(0.7) / r.Inputs[0].Slope(-0.7); math.Abs(ratio/math.Exp(1.4)-1) > 0.06 {
		t.Errorf("the valve's slope varies by %.2f", ratio)
	}
	e := r.Equations[0].Equation
	for _, y := range []float64{-0.15, 0.2, 0.6} {
		if rate, want := e.A[0]+r.Restoring[0].Slope(y), 0.08*math.Exp(-y); math.Abs(rate/want-1) > 0.08 {
			t.Errorf("at %v the level settles at the rate %.4f, want %.4f", y, rate, want)
		}
	}
}

func TestBeyondTheDataACurveErrsTowardsMoreGain(t *testing.T) {
	s := shape{low: 0, high: 1, logs: []float64{0, 2}, risky: 1}
	above, below := s.logSlope(1.2)-s.logSlope(1), s.logSlope(-0.2)-s.logSlope(0)
	if math.Abs(above-0.4) > 1e-9 || math.Abs(below+0.2) > 1e-9 {
		t.Errorf("the slope's logarithm goes on by %v and %v", above, below)
	}
}
