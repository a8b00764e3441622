package yardstick

import (
	"math"
	"math/cmplx"
	"testing"

	"deepcbridge/internal/linear/pid"
)

// wire is the plant y_{k+1} = u_k, but for a lag too short to matter. Under an
// integral gain k, S = (1 − q)/(1 − (1 − k)·q), which is stable up to k = 2.
func wire() Plant {
	p := Process("wire", lagged(1, 0, 1e-3), 5)
	p.Period = 1
	return p
}

func TestMeasuresOfALoopThatIsKnown(t *testing.T) {
	p := wire()
	for _, k := range []float64{0.3, 0.9, 1.5} {
		c := p.PID([]pid.Gains{{Ki: k}})
		atInputs, atOutputs := p.Sensitivities(c)
		if want := 2 / (2 - k); !near(atInputs, want, 1e-3) || !near(atOutputs, want, 1e-3) {
			t.Errorf("k = %v: Ms is %v at the input and %v at the output, want %v", k, atInputs, atOutputs, want)
		}
		if got, want := p.LoadIAE(c), 10/(1-math.Abs(1-k)); !near(got, want, 1e-6) {
			t.Errorf("k = %v: the IAE is %v, want %v", k, got, want)
		}
		if got, want := p.InputNoise(c), 0.1/20*math.Sqrt(k/(2-k)); !near(got, want, 0.06) {
			t.Errorf("k = %v: the input noise is %v, want %v", k, got, want)
		}
		if !p.Settles(c, 1.95/k) || p.Settles(c, 2.02/k) {
			t.Errorf("k = %v: the loop should settle up to a gain of %v", k, 2/k)
		}
	}
	if ms := p.Sensitivity(p.PID([]pid.Gains{{Ki: 2.01}})); !math.IsInf(ms, 1) {
		t.Errorf("an unstable loop has Ms = %v", ms)
	}
	if p.Settles(p.PID([]pid.Gains{{Kp: 0.5}}), 1) {
		t.Error("a loop with a lasting offset counts as settled")
	}
}

// Two wires with integral loops, of which the second also feeds the first output.
// In units of amplitude and swing, S = [s x; 0 s], whose norm is known.
func TestCoupledSensitivityIsTheScaledSingularValue(t *testing.T) {
	const k, cross = 0.5, 3.0
	p := wire()
	p.Inputs = append(p.Inputs, Input{Min: 0, Max: 100, Center: 50, Amplitude: 10})
	p.Outputs = append(p.Outputs, p.Outputs[0])
	p.G = [][]Transfer{{lagged(1, 0, 1e-3), lagged(cross, 0, 1e-3)}, {lagged(0, 0, 1e-3), lagged(1, 0, 1e-3)}}
	peak := func(scale float64) (peak float64) {
		for omega := 0.01; omega < math.Pi; omega += 0.001 {
			q := cmplx.Rect(1, -omega)
			s := (1 - q) / (1 - (1-k)*q)
			x := scale * cross * cmplx.Abs(s*(1-s))
			peak = max(peak, x/2+math.Hypot(x/2, cmplx.Abs(s)))
		}
		return peak
	}
	atInputs, atOutputs := p.Sensitivities(p.PID([]pid.Gains{{Ki: k}, {Ki: k}}))
	wantInputs, wantOutputs := peak(10.0/20), peak(10/math.Hypot(20, cross*10))
	if !near(atInputs, wantInputs, 1e-3) || !near(atOutputs, wantOutputs, 1e-3) {
		t.Errorf("Ms is %v at the inputs and %v at the outputs, want %v and %v", atInputs, atOutputs, wantInputs, wantOutputs)
	}
}

func TestATaskCountsFromItsSecondSetpoint(t *testing.T) {
	const k = 0.25
	p := wire()
	p.Task = Task{Setpoints: [][]float64{{51}, {53}}, Gains: []float64{2}}
	// A step in the setpoint costs step/(k·gain), and the load costs load/k.
	o := p.Play(p.PID([]pid.Gains{{Ki: k}}), 0)
	if want := 2/(2*k) + 10/k; !near(o.IAE, want, 1e-6) || len(o.Stages) != 3 || o.Remaining[2] > 1e-6 {
		t.Errorf("got %+v, want an IAE of %v", o, want)
	}
	p.Task.Drift = 5 // which makes k·gain 2.5
	if o := p.Play(p.PID([]pid.Gains{{Ki: k}}), 0); o.Remaining[0] > 1e-6 || o.Remaining[2] < 1 {
		t.Errorf("the loop should lose its stability after the first setpoint, but ends its stages %v off", o.Remaining)
	}
}

func TestAMeasuredDisturbanceActsThroughItsPath(t *testing.T) {
	p := wire()
	p.Disturbance = [][]Transfer{{lagged(3, 2, 1e-3)}}
	if got := p.DisturbanceIAE(p.PID([]pid.Gains{{Ki: 0.5}}), 2); !near(got, 3*2/0.5, 1e-6) {
		t.Errorf("the IAE is %v, want 12", got)
	}
}

// The search works on a frequency response, and the measures on the running loop.
func TestTheBestPIDMeasuresAsItsSearchSays(t *testing.T) {
	plants := append(Sample(Batch(), 6, 1), named(t, "P6 L=0.5"), Valve().Local(1), Cone().Local(2), PH().Local(1))
	for _, p := range plants {
		rival, err := p.BestPID()
		if err != nil {
			t.Fatal(err)
		}
		c := p.PID(rival.Gains)
		ms, noise := p.Sensitivity(c)/MaxSensitivity, p.InputNoise(c)/MaxInputNoise
		if atABound := ms > 0.99 || noise > 0.93; ms > 1.005 || noise > 1.07 || !atABound {
			t.Errorf("%s: Ms is %v of its bound, and the noise %v", p.Name, ms, noise)
		}
		if iae := p.LoadIAE(c); !near(iae, rival.IAE, 0.01) {
			t.Errorf("%s: the IAE is %v, and the search says %v", p.Name, iae, rival.IAE)
		}
	}
}

func TestNoNearbyPIBeatsTheBest(t *testing.T) {
	p := Bath()
	best := p.BestPI(1)
	for _, kp := range []float64{0.3, 0.8, 1, 1.2, 3} {
		for _, ki := range []float64{0.3, 0.8, 1, 1.2, 3} {
			g := pid.Gains{Kp: kp * best.Gains[0].Kp, Ki: ki * best.Gains[0].Ki}
			if iae := p.Play(p.PID([]pid.Gains{g}), 1).IAE; iae < best.IAE {
				t.Errorf("%+v has an IAE of %v, against %v", g, iae, best.IAE)
			}
		}
	}
}
