package pilot

import (
	"math"
	"testing"
	"time"

	"deepcbridge/config"
)

func TestPIDTerms(t *testing.T) {
	const period, slope = 0.1, 3.0
	p := NewPID(config.PID{Setpoint: 5, Kp: 2, Ki: 0.5, Kd: 4}, 100*time.Millisecond, math.Inf(-1), math.Inf(1))
	if u := p.Step(0, 7); u != 7+2*5+0.5*5*period {
		t.Errorf("the first input is %g: the derivative kicked", u)
	}
	var u float64
	for k := 1; k <= 100; k++ {
		u = p.Step(slope*period*float64(k), 7)
	}
	// On a ramp, once the derivative's filter has settled; Σk = 5050.
	if want := 7 + 2*(5-30) + 0.5*period*(101*5-slope*period*5050) - 4*slope; math.Abs(u-want) > 1e-9 {
		t.Errorf("on a ramp the input is %g, want %g", u, want)
	}
	if held := p.Step(math.NaN(), 8); math.Abs(held-u-1) > 1e-9 {
		t.Errorf("across a gap the input went from %g to %g", u, held)
	}
}

func TestPIDFiltersItsDerivative(t *testing.T) {
	p := NewPID(config.PID{Kp: 1, Kd: 1}, time.Millisecond, math.Inf(-1), math.Inf(1))
	p.Step(0, 0)
	if u := p.Step(1, 0); u < -(1+derivativeGainLimit) || u > -derivativeGainLimit {
		t.Errorf("a jump of 1 gives %g", u)
	}
}

func TestPIDDoesNotWindUp(t *testing.T) {
	p := NewPID(config.PID{Setpoint: 1, Kp: 1, Ki: 1}, time.Second, 0, 10)
	for range 1000 {
		p.Step(0, 0)
	}
	if high, after := p.Step(0, 0), p.Step(1.5, 0); high != 10 || after != 8 {
		t.Errorf("the input goes from %g to %g when the error turns, want 10 to 8", high, after)
	}
}
