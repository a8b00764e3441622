package plant

import (
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestTheOutlookIsWhatThenHappens(t *testing.T) {
	p := Plant{
		{A: Poly{0.002, 0.1, 1}, Paths: []Path{{Delay: 7, B: Poly{0.004, 0.01, 0}}, {B: Poly{-0.001, 0, 0.3}}}},
		{A: Poly{0, 1}, Paths: []Path{{}, {Delay: 3, B: Poly{0.05, 0.02}}}},
	}
	times := []int{1, 5, 8, 9, 40, 3000}
	s, outlook, random := NewSimulator(p), NewOutlook(p, times), rand.New(rand.NewPCG(1, 2))
	for range 50 {
		s.Step([]float64{random.NormFloat64(), random.NormFloat64()})
	}
	u := []float64{0.7, -0.2}
	foreseen, now := outlook.Hold(s, u), 0
	for k, time := range times {
		for ; now < time; now++ {
			s.Step(u)
		}
		if !floats.EqualApprox(foreseen[k], s.Y, 1e-9) {
			t.Errorf("after %d periods the outputs are %v, and %v was foreseen", time, s.Y, foreseen[k])
		}
	}
}
