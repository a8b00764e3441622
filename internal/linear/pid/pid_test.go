package pid

import (
	"errors"
	"math"
	"math/cmplx"
	"testing"
)

// lag is gain·exp(−delay·s)/(1 + time·s), sampled every second.
func lag(gain, time float64, delay int) Process {
	pole := math.Exp(-1 / time)
	return Process{A: []float64{-pole}, B: []float64{gain * (1 - pole)}, Delay: delay, Period: 1}
}

func best(t *testing.T, p Process, b Bounds) Tuning {
	t.Helper()
	tuning, err := Best(p, b)
	if err != nil {
		t.Fatal(err)
	}
	return tuning
}

func TestTheLoopHasItsFrequencyResponse(t *testing.T) {
	const omega = 0.7
	l := NewLoop(Gains{Kp: 2, Ki: 0.3, Kd: 1.5, Filter: 0.8}, 0.5, 0, math.Inf(-1), math.Inf(1))
	q := cmplx.Rect(1, -omega)
	c := l.response(&frequency{q: q, sum: 1 / (1 - q)})
	var before float64
	for k := range 60 {
		u := l.Step(math.Cos(omega * float64(k)))
		// The change of the input does not hold what the integral gathered at the start.
		if want := real(c * (1 - q) * cmplx.Rect(1, omega*float64(k))); k > 50 && math.Abs(u-before-want) > 1e-9 {
			t.Fatalf("step %d changes the input by %v, want %v", k, u-before, want)
		}
		before = u
	}
}

func TestTheLoopLeavesALimitAtOnce(t *testing.T) {
	for _, sign := range []float64{1, -1} {
		l := NewLoop(Gains{Kp: 1, Ki: 1}, 1, 0, -5, 5)
		for range 1000 {
			l.Step(sign)
		}
		if held, back := l.Step(sign), l.Step(-sign); held != 5*sign || math.Abs(back) >= 5 {
			t.Errorf("the input goes from %v to %v", held, back)
		}
	}
}

func TestBestBeatsAGrid(t *testing.T) {
	p, b := lag(1, 10, 4), Bounds{Sensitivity: 1.6, NoiseGain: 3, Duration: 200}
	grid := newSearch(p, b)
	for kp := 0.8; kp < 2; kp *= 1.07 {
		for ki := 0.08; ki < 0.3; ki *= 1.07 {
			for _, kd := range []float64{0, 1, 1.5, 2, 3} {
				for _, filter := range []float64{0, 0.5, 1, 2} {
					grid.cost(Gains{Kp: kp, Ki: ki, Kd: kd, Filter: filter})
				}
			}
		}
	}
	got := best(t, p, b)
	if got.IAE > grid.best.IAE || got.IAE < 0.9*grid.best.IAE || got.Sensitivity > b.Sensitivity || got.NoiseGain > b.NoiseGain {
		t.Errorf("the search found %+v, and the grid %+v", got, grid.best)
	}
	// The integral of the error itself is 1/Ki, whatever the process.
	if floor := 1 / got.Gains.Ki; got.IAE < 0.999*floor || got.IAE > 1.3*floor {
		t.Errorf("the IAE is %v, and 1/Ki is %v", got.IAE, floor)
	}
}

func TestBestDoesNotDependOnSignOrUnits(t *testing.T) {
	const gain = -1e4
	plain := best(t, lag(1, 10, 2), Bounds{Sensitivity: 1.4, NoiseGain: 5, Duration: 200})
	scaled := best(t, lag(gain, 10, 2), Bounds{Sensitivity: 1.4, NoiseGain: 5 / -gain, Duration: 200})
	if math.Abs(scaled.IAE/plain.IAE/-gain-1) > 0.01 || scaled.Gains.Kp >= 0 || scaled.Gains.Kd > 0 {
		t.Errorf("got %+v for a gain of 1, and %+v for %v", plain, scaled, gain)
	}
}

func TestBestHoldsAnUnstableProcessIfAnyPIDCan(t *testing.T) {
	b := Bounds{Sensitivity: 2, NoiseGain: math.Inf(1), Duration: 400}
	if got := best(t, lag(-1, -20, 1), b); got.Gains.Kp <= 1 {
		t.Errorf("%+v cannot be stable", got)
	}
	for name, p := range map[string]Process{"too late": lag(-1, -5, 20), "no response": lag(0, 5, 0)} {
		if got, err := Best(p, b); !errors.Is(err, ErrNone) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}
