package report

import (
	"math"
	"math/rand/v2"
	"testing"

	"deepcbridge/internal/base/num"
)

// sampled returns n samples of a reading and its setpoint, dt apart.
func sampled(n int, dt float64, f func(t float64) (y, r float64)) (t, y, r []float64) {
	t, y, r = make([]float64, n), make([]float64, n), make([]float64, n)
	for k := range n {
		t[k] = float64(k) * dt
		y[k], r[k] = f(t[k])
	}
	return t, y, r
}

// lag is a first-order response, with a time constant of 1, to a step of 10 at time 1.
func lag(t float64) (y, r float64) {
	if t < 1 {
		return 20, 20
	}
	return 30 - 10*math.Exp(1-t), 30
}

func near[F ~float64](t *testing.T, what string, got F, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Errorf("%s = %g, want %g ± %g", what, float64(got), want, tolerance)
	}
}

func first(t *testing.T, found []Response, want int) Response {
	t.Helper()
	if len(found) != want {
		t.Fatalf("found %d steps, want %d: %+v", len(found), want, found)
	}
	return found[0]
}

func TestSecondOrderStepMatchesTheTextbook(t *testing.T) {
	for _, zeta := range []float64{0.1, 0.3, 0.6, 0.8} {
		for _, size := range []float64{1e-4, -5, 1e4} {
			damped := math.Sqrt(1 - zeta*zeta)
			unit := func(t float64) float64 {
				return 1 - math.Exp(-zeta*t)*math.Sin(damped*t+math.Acos(zeta))/damped
			}
			settling := 80.0
			for math.Abs(unit(settling)-1) <= 0.05 {
				settling -= 0.001
			}
			step := first(t, responses(sampled(8000, 0.01, func(t float64) (y, r float64) { return size * unit(t), size })), 1)
			near(t, "overshoot", step.Overshoot, 100*math.Exp(-math.Pi*zeta/damped), 0.01)
			near(t, "settling time", step.Settling, settling, 0.011)
		}
	}
}

func TestWhatFollowsAStepIsNotHeldAgainstIt(t *testing.T) {
	t.Run("a load", func(t *testing.T) {
		step := first(t, responses(sampled(400, 0.1, func(t float64) (y, r float64) {
			y, r = lag(t)
			return y + 3*math.Exp(-(t-15)*(t-15)), r
		})), 1)
		near(t, "settling time", step.Settling, math.Log(20), 0.1)
		near(t, "overshoot", step.Overshoot, 0, 0)
	})
	t.Run("an early start for the next", func(t *testing.T) {
		step := first(t, responses(sampled(100, 0.1, func(t float64) (y, r float64) {
			if y, r = lag(t); t >= 7 {
				r = 40
			}
			return y + min(10, max(0, 3*(t-6))), r
		})), 2)
		near(t, "settling time", step.Settling, math.Log(20), 0.1)
		near(t, "overshoot", step.Overshoot, 0, 0)
	})
}

func TestAnOffsetNeverSettles(t *testing.T) {
	step := first(t, responses(sampled(300, 0.1, func(t float64) (y, r float64) {
		y, r = lag(t)
		return 20 + 0.8*(y-20), r
	})), 1)
	if got := step.settling(); got != "not reached" {
		t.Errorf("settling time = %s", got)
	}
	near(t, "final error", step.FinalError, -2, 1e-6)
}

func TestNoiseWidensTheBand(t *testing.T) {
	noisy := func(sigma float64) []Response {
		random := rand.New(rand.NewPCG(1, 2))
		return responses(sampled(1000, 0.1, func(t float64) (y, r float64) {
			y, r = lag(t)
			return y + sigma*random.NormFloat64(), r
		}))
	}
	step := first(t, noisy(0.4), 1)
	near(t, "band", step.Band, 1.6, 0.2)
	near(t, "settling time", step.Settling, 2, 1)
	if step := first(t, noisy(3), 1); num.Finite(step.Overshoot) || num.Finite(step.Settling) {
		t.Errorf("a step within the noise has figures: %+v", step)
	}
}

func TestSinesAndRampsAreNoSteps(t *testing.T) {
	for name, setpoint := range map[string]func(float64) float64{
		"sine": math.Sin,
		"ramp": func(t float64) float64 { return min(t, 5) },
	} {
		if found := responses(sampled(200, 0.1, func(t float64) (y, r float64) { return setpoint(t - 0.3), setpoint(t) })); len(found) > 0 {
			t.Errorf("%s: found %+v", name, found)
		}
	}
}
