package control

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"deepcbridge/internal/base/num"
)

// tuned returns settings for the default controller, within limits.
func tuned(m *Model) Settings {
	s := m.Settings().limited(1, 0.2)
	for j := range s.Inputs {
		s.Inputs[j].ChooseMoveWeight = true
	}
	s.Robust, s.Watch = &Robust{MaxSensitivity: 1.8}, Learning
	return s
}

func TestAnyDataGiveAnErrorOrATunedLoopWithinItsLimits(t *testing.T) {
	built := 0
	for seed := range uint64(80) {
		random := rand.New(rand.NewPCG(seed, 8))
		p := randomPlant(seed, 1+random.IntN(2), 1+random.IntN(2), 2).noisy(0, []float64{0, 0.01, 1}[random.IntN(3)])
		p.a.Scale([]float64{0, 1, 1.2}[random.IntN(3)], p.a)
		var runs []Run
		for range 1 + random.IntN(3) {
			runs = append(runs, p.collect(1+random.IntN(2), []int{0, 1, 8, 30, 120}[random.IntN(5)])...)
		}
		spoilt, rate := []float64{math.NaN(), math.Inf(1), 0, 1e9}[random.IntN(4)], []float64{0, 0, 0.02, 0.9, 1}[random.IntN(5)]
		eachRow(runs, func(_ int, u, y []float64) {
			if random.Float64() < rate {
				[][]float64{u, y, y}[random.IntN(2)+int(rate)][0] = spoilt
			}
		})
		m, d, err := Build(runs, Options{Past: random.IntN(3), Horizon: 1 + random.IntN(8), Smoothing: SmoothedFirst, Settings: tuned})
		if err != nil {
			if strings.Contains(err.Error(), "panic") || strings.Contains(err.Error(), "runtime") {
				t.Errorf("seed %d: %v", seed, err)
			}
			continue
		}
		built++
		if _, err := json.Marshal(m); err != nil || m.Check() != nil || !num.AllFinite(d.Noise) {
			t.Errorf("seed %d: %v, %v, noise %v", seed, err, m.Check(), d.Noise)
		}
		torment(t, mustStart(t, m, d.Settings), m, random)
	}
	if built < 15 {
		t.Errorf("only %d builds succeeded", built)
	}
}

// torment gives a controller absurd readings and setpoints.
func torment(t *testing.T, c *Controller, m *Model, random *rand.Rand) {
	t.Helper()
	wild := func() (values []float64) {
		for range m.Outputs {
			values = append(values, []float64{math.NaN(), math.Inf(1), -1e308, 1e200, 1e12, 0, 1, -3}[random.IntN(8)])
		}
		return values
	}
	last, rest := make([]float64, m.Inputs), make([]float64, m.Inputs)
	for k := range 200 {
		u := c.Step(wild(), wild()).First()
		if !(distance(u, rest) <= 1 && distance(u, last) <= 0.2+1e-12) || !num.AllFinite(u) {
			t.Fatalf("step %d: %v follows %v", k, u, last)
		}
		copy(last, u)
		c.Applied(u)
		c.Lesson()
	}
}
