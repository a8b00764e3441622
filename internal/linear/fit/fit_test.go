package fit

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/linear/plant"
)

// sampled returns the equation with unit gain, these poles in q, and that dead time.
func sampled(delay int, poles ...float64) plant.Equation {
	a := plant.Poly{1}
	for _, pole := range poles {
		a = a.Times(plant.Poly{1 - pole, 1})
	}
	b := make(plant.Poly, len(a))
	b[0], b[1] = a[0], a[0]
	return plant.Equation{A: a, Paths: []plant.Path{{Delay: delay, B: b}}}
}

// segment returns an equation's response to random levels, from a start that is not at rest.
func segment(e plant.Equation, samples int, noise float64, seed uint64) Segment {
	const unseen = 300
	random, simulator := rand.New(rand.NewPCG(seed, 0)), plant.NewSimulator(plant.Plant{e})
	s, u := Segment{U: make([][]float64, len(e.Paths)), Y: make([][]float64, 1), Weight: 1}, make([]float64, len(e.Paths))
	for k := range unseen + samples {
		for j := range u {
			if random.IntN(12) == 0 {
				u[j] = random.NormFloat64()
			}
		}
		if simulator.Step(u); k < unseen {
			continue
		}
		for j, v := range u {
			s.U[j] = append(s.U[j], v)
		}
		s.Y[0] = append(s.Y[0], simulator.Y[0]+0.7+noise*random.NormFloat64())
	}
	for f := range s.Cuts {
		s.Cuts[f] = f * samples / Folds
	}
	return s
}

func fitted(t *testing.T, segments ...Segment) Result {
	t.Helper()
	results, err := Outputs(t.Context(), segments, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return results[0]
}

// stepError returns the largest difference of two step responses, as a share of the true one's largest value.
func stepError(got, want plant.Equation, channel int) float64 {
	const samples = 300
	truth := want.StepResponse(channel, samples)
	return floats.Distance(got.StepResponse(channel, samples), truth, math.Inf(1)) / floats.Norm(truth, math.Inf(1))
}

func TestFindsOrderDeadTimeAndNoise(t *testing.T) {
	integrator := sampled(3, 1, 0.8)
	integrator.Paths[0].B = plant.Poly{0.004, 0.004, 0}
	for name, e := range map[string]plant.Equation{
		"one lag": sampled(0, 0.9), "a long dead time": sampled(150, 0.8), "three lags": sampled(2, 0.95, 0.9, 0.8), "an integrator": integrator,
		"a resonance": {A: plant.Poly{0.05, 0.1, 1}, Paths: []plant.Path{{Delay: 4, B: plant.Poly{-0.05, -0.05, 0}}}},
	} {
		r := fitted(t, segment(e, 1500, 0.01, 1))
		if miss := stepError(r.Equation, e, 0); miss > 0.02 || math.Abs(r.Noise/0.01-1) > 0.07 || !r.White || r.Equation.A.Degree() > e.A.Degree() {
			t.Errorf("%s: got %v with noise %.4f, white: %v; its step is %.3f off", name, r.Equation, r.Noise, r.White, miss)
		}
	}
}

func TestEachChannelHasItsOwnDeadTimeOrNoEffect(t *testing.T) {
	e := sampled(2, 0.9)
	e.Paths = append(e.Paths, plant.Path{Delay: 40, B: plant.Poly{-0.03, -0.03}}, plant.Path{})
	r := fitted(t, segment(e, 1000, 0.02, 1), segment(e, 400, 0.02, 2))
	if stepError(r.Equation, e, 0) > 0.02 || stepError(r.Equation, e, 1) > 0.05 || r.Equation.Paths[2].Acts() || r.Evidence[1] < 1 || r.Evidence[2] >= 1 {
		t.Errorf("got %v, with the evidence %.3g", r.Equation, r.Evidence)
	}
}

// Fits without a fifth of the data lie half as far from the whole fit as new experiments do from the truth.
func TestHeldOutFitsScatterLikeNewExperiments(t *testing.T) {
	const experiments = 30
	e := sampled(1, 0.9)
	gain := func(e plant.Equation) float64 { return e.Paths[0].Steady() / e.A[0] }
	var fresh, heldOut float64
	for seed := range uint64(experiments) {
		r := fitted(t, segment(e, 500, 0.1, seed))
		fresh += math.Pow(gain(r.Equation)-1, 2)
		for _, other := range r.HeldOut {
			heldOut += math.Pow(gain(other)-gain(r.Equation), 2) / Folds
		}
	}
	if ratio := math.Sqrt(heldOut / fresh); ratio < 0.3 || ratio > 0.8 {
		t.Errorf("they scatter %.2f times as widely", ratio)
	}
}

func TestTooLittleDataIsAnError(t *testing.T) {
	if _, err := Outputs(t.Context(), []Segment{segment(sampled(0, 0.5), 4, 0, 1)}, Options{}); !errors.Is(err, ErrTooShort) {
		t.Errorf("got %v", err)
	}
}
