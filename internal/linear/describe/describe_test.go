package describe

import (
	"math"
	"testing"

	"deepcbridge/internal/linear/plant"
)

// lagged returns gain·exp(−deadTime·s)/(1 + lag·s), sampled exactly under held inputs.
func lagged(gain, deadTime, lag float64) plant.Equation {
	whole, fraction := math.Modf(deadTime)
	pole, late := math.Exp(-1/lag), math.Exp(-(1-fraction)/lag)
	// y⁺ = pole·y + gain·((1 − late)·u + (late − pole)·u⁻)
	return plant.Equation{A: plant.Poly{1 - pole, 1}, Paths: []plant.Path{{Delay: int(whole), B: plant.Poly{gain * (1 - pole), gain * (1 - late)}}}}
}

func pointOf(own plant.Equation, heldOut ...plant.Equation) Point {
	p := Point{Plant: plant.Plant{own}}
	for _, e := range heldOut {
		p.HeldOut = append(p.HeldOut, plant.Plant{e})
	}
	return p
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func TestALagWithDeadTimeGetsItsOwnFigures(t *testing.T) {
	for _, c := range []struct{ gain, deadTime, lag float64 }{{2, 0, 10}, {-0.5, 7.3, 4}, {1e4, 150.9, 900}} {
		pair := pointOf(lagged(c.gain, c.deadTime, c.lag)).Pair(0, 0)
		near(t, "the gain", pair.Gain.Value, c.gain, 1e-9)
		near(t, "the dead time", pair.DeadTime.Value, c.deadTime, 1e-6)
		near(t, "the lag", pair.Lag.Value, c.lag, 1e-6)
		if pair.Kind != Settling || !math.IsNaN(pair.Gain.Margin) || pair.Overshoot+pair.Undershoot > 0 {
			t.Errorf("%v: got %+v", c, pair)
		}
	}
}

func TestTheMarginIsTheJackknifes(t *testing.T) {
	// Five parts give gains of 1 … 5. Their mean's interval is t·s/√5 = 2.776·0.7071.
	var heldOut []plant.Equation
	for part := 1.0; part <= 5; part++ {
		heldOut = append(heldOut, lagged((15-part)/4, 2, 10))
	}
	pair := pointOf(lagged(3, 2, 10), heldOut...).Pair(0, 0)
	near(t, "the gain's margin", pair.Gain.Margin, 1.963, 1e-3)
	near(t, "the lag's margin", pair.Lag.Margin, 0, 1e-9)
}

func TestOtherKinds(t *testing.T) {
	// An integrator with a leak whose sign the data cannot tell, behind a lag of 20.
	leaking := func(leak float64) plant.Equation {
		e := lagged(0.3, 5, 20)
		e.A, e.Paths[0].B = e.A.Times(plant.Poly{leak, 1}), e.Paths[0].B.Times(plant.Poly{1, 0.5})
		return e
	}
	pair := pointOf(leaking(-1e-4), leaking(1e-4), leaking(-2e-4), leaking(-1e-4)).Pair(0, 0)
	near(t, "the rate", pair.Gain.Value, 0.3, 1e-6)
	near(t, "the dead time", pair.DeadTime.Value, 5, 0.01)
	near(t, "the lag", pair.Lag.Value, 20, 0.01)

	// A double integrator, fitted as two slow modes of which one grows.
	twice := leaking(1e-4)
	twice.A, twice.Paths[0].B = twice.A.Times(plant.Poly{-1e-4, 1}), twice.Paths[0].B.Times(plant.Poly{1, 0.5})
	if got := pointOf(twice).Pair(0, 0); got.Integrators != 2 || math.Abs(got.Gain.Value-0.3) > 1e-6 || math.Abs(got.DeadTime.Value-5) > 0.02 {
		t.Errorf("a double integrator is %+v", got)
	}
	if got := (Point{Plant: plant.Plant{lagged(1, 0, 5000)}, Longest: 20_000}).Pair(0, 0); got.Kind != Settling {
		t.Errorf("a long lag that was seen to end is %+v", got)
	}

	unstable := pointOf(lagged(2, 3, -50)).Pair(0, 0)
	near(t, "the time of growth", unstable.Lag.Value, 50, 1e-6)
	idle := pointOf(plant.Equation{A: plant.Poly{1}, Paths: []plant.Path{{}}}).Pair(0, 0)
	if pair.Kind != Integrating || unstable.Kind != Unstable || idle.Kind != Idle {
		t.Errorf("the kinds are %v, %v and %v", pair.Kind, unstable.Kind, idle.Kind)
	}

	inverse := lagged(1, 0, 10)
	inverse.Paths[0].B[1] = -0.4
	near(t, "the undershoot", pointOf(inverse).Pair(0, 0).Undershoot, 0.4, 1e-9)
}

func TestBodeFollowsALongDeadTime(t *testing.T) {
	const gain, deadTime, lag = -3, 200, 400
	frequencies := []float64{1e-4, 1e-3, 1e-2, 0.1}
	logGain, phase := pointOf(lagged(gain, deadTime, lag)).Bode(0, 0, frequencies)
	for k, omega := range frequencies {
		near(t, "the gain", logGain[k].Value, math.Log(-gain/math.Hypot(1, lag*omega)), 1e-3)
		// Holding the input adds half a sample.
		near(t, "the phase", phase[k].Value, -math.Pi-math.Atan(lag*omega)-(deadTime+0.5)*omega, 1e-3)
	}
}
