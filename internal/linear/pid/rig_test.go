package pid_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"deepcbridge/internal/linear/pid"
	"deepcbridge/internal/linear/plant"
	"deepcbridge/internal/yardstick"
)

// sampled returns a plant of lags whose dead times are whole periods.
func sampled(p yardstick.Plant) (model plant.Plant) {
	for _, row := range p.G {
		e := plant.Equation{A: plant.Poly{1}}
		for _, g := range row {
			rate := 1 - math.Exp(-p.Period/g.Den[0])
			for j := range e.Paths {
				e.Paths[j].B = e.Paths[j].B.Times(plant.Poly{rate, 1})
			}
			// y_{k+1} = (1 + δ)·y_k, so the numerator has the factor 1 + δ.
			b := e.A.Times(plant.Poly{g.Num[0] * rate, g.Num[0] * rate})
			e.A, e.Paths = e.A.Times(plant.Poly{rate, 1}), append(e.Paths, plant.Path{Delay: int(g.Delay / p.Period), B: b})
		}
		model = append(model, e)
	}
	return model
}

func rigOf(p yardstick.Plant) pid.Rig {
	r := pid.Rig{Plants: []plant.Plant{sampled(p)}, Period: p.Period, Sensitivity: 1.8, Load: p.Load, Samples: p.Periods(20)}
	for _, in := range p.Inputs {
		r.InputSwing, r.MaxNoise = append(r.InputSwing, in.Amplitude), append(r.MaxNoise, math.Inf(1))
	}
	for i, row := range p.G {
		var swing float64
		for j, g := range row {
			swing = math.Hypot(swing, g.Num[0]*p.Inputs[j].Amplitude)
		}
		r.Controlled, r.OutputSwing, r.SensorNoise = append(r.Controlled, i), append(r.OutputSwing, swing), append(r.SensorNoise, 1)
	}
	return r
}

func gainsOf(s pid.Scheme) (gains []pid.Gains) {
	for _, l := range s.Links {
		gains = append(gains, l.Gains)
	}
	return gains
}

// The yardstick measures the loops in time, on a plant that it samples itself.
func TestCoupledLoopsKeepTheBoundTogether(t *testing.T) {
	p := yardstick.WoodBerry()
	s, err := rigOf(p).Tune(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	loops := p.PID(gainsOf(s))
	if peak := p.Sensitivity(loops); peak > 1.81 || peak < 1.7 || math.Abs(s.Sensitivity/peak-1) > 0.01 {
		t.Errorf("the peak is %v, and said to be %v", peak, s.Sensitivity)
	}
	if got, want := s.IAE[0]+s.IAE[1], p.LoadIAE(loops); math.Abs(got/want-1) > 0.01 {
		t.Errorf("the IAE is said to be %v, and is %v", got, want)
	}
}

// A common factor alone would leave these loops so slow that they hardly lessen the error.
func TestLoopsThatInteractGetSpeedsOfTheirOwn(t *testing.T) {
	p := yardstick.Shell()
	for _, row := range p.G {
		for j := range row {
			row[j].Delay = p.Period * math.Round(row[j].Delay/p.Period)
		}
	}
	s, err := rigOf(p).Tune(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	loops := p.PID(gainsOf(s))
	open := p.LoadIAE(p.PID(make([]pid.Gains, 3)))
	if peak, iae := p.Sensitivity(loops), p.LoadIAE(loops); peak > 1.85 || iae > open/5 {
		t.Errorf("the peak is %v, and the IAE %v against %v without control", peak, iae, open)
	}
}

func TestADoubleIntegratorKeepsTheBoundOnEveryPlant(t *testing.T) {
	double := func(gain float64) plant.Plant {
		return plant.Plant{{A: plant.Poly{0, 0, 1}, Paths: []plant.Path{{Delay: 1, B: plant.Poly{gain, 1.5 * gain, gain / 2}}}}}
	}
	one := []float64{1}
	s, err := pid.Rig{
		Plants: []plant.Plant{double(0.01), double(0.0098), double(0.0102)}, Period: 1, Controlled: []int{0}, Sensitivity: 1.8,
		InputSwing: one, OutputSwing: one, SensorNoise: one, MaxNoise: []float64{2}, Load: one, Samples: 1000,
	}.Tune(t.Context())
	if err != nil || s.Worst > 1.8 || s.Sensitivity < 1.7 {
		t.Errorf("got %+v, %v", s, err)
	}
}

func TestPairsFollowTheRelativeGains(t *testing.T) {
	p := yardstick.WoodBerry()
	slices.Reverse(p.G)
	s, err := rigOf(p).Tune(t.Context())
	if err != nil || len(s.Links) != 2 || s.Links[0].Input != 1 || s.Links[1].Input != 0 {
		t.Errorf("got %+v, %v", s, err)
	}

	r := rigOf(p)
	r.Controlled = []int{1}
	if s, err = r.Tune(t.Context()); err != nil || len(s.Links) != 1 || s.Links[0].Output != 1 {
		t.Errorf("with one output to control, got %+v, %v", s, err)
	}
	r.Plants[0][1].Paths = make([]plant.Path, 2)
	if _, err = r.Tune(t.Context()); !errors.Is(err, pid.ErrNone) {
		t.Errorf("with an output that nothing moves, got %v", err)
	}
}

func TestTheBoundHoldsOnEveryPlant(t *testing.T) {
	p := yardstick.Process("lag", yardstick.Transfer{Num: []float64{1}, Den: []float64{20, 1}, Delay: 5}, 25)
	p.Period = 1
	r := rigOf(p)
	p.G[0][0].Num[0] = 1.4
	r.Plants = append(r.Plants, sampled(p))
	s, err := r.Tune(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	if peak := p.Sensitivity(p.PID(gainsOf(s))); peak > 1.81 || peak < 1.75 || s.Sensitivity > 1.6 {
		t.Errorf("the peak is %v on the stronger plant, and %v on the model", peak, s.Sensitivity)
	}
}
