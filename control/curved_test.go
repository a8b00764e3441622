package control_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"deepcbridge/control"
	"deepcbridge/internal/yardstick"
)

func staircase(p yardstick.Plant) bench { return bench{Plant: p, length: 15, levels: 6} }

func TestCurvedPlantsKeepTheirMarginEverywhere(t *testing.T) {
	for _, p := range yardstick.Curved() {
		t.Run(p.Name, func(t *testing.T) {
			b := staircase(p)
			m, d := b.build(t)
			c := b.candidate(t, m, d.Settings)
			for k, r := range p.Task.Setpoints {
				local := p.Local(k)
				ms, iae := local.Sensitivity(c), local.LoadIAE(c)/pidIAE(t, local)
				if t.Logf("at %v: Ms %.2f, IAE %.2f of the local PID's", r, ms, iae); ms > 2.2 || iae > 1.5 {
					t.Error("that is out of bounds")
				}
			}
			reach := 0.03 * (m.Smoothed.High[1] - m.Smoothed.Low[1])
			if left := p.Play(c, 1).Remaining; slices.Max(left) > reach {
				t.Errorf("the setpoints are missed by %.3g", left)
			}
		})
	}
}

// Each curve leaves 50 where it is, so that the plant starts at rest.
func TestOtherCurves(t *testing.T) {
	deadZone := func(u float64) float64 { return u - math.Max(40, math.Min(u, 46)) + 46 }
	for name, curves := range map[string][2]func(float64) float64{
		"a dead zone":            {deadZone, nil},
		"a heater's square":      {func(u float64) float64 { return 50 + ((u-25)*(u-25)-625)/50 }, nil},
		"a sensor that flattens": {nil, func(y float64) float64 { return 50 + 12*math.Tanh((y-50)/14) + (y-50)/10 }},
		"a falling sensor":       {nil, func(y float64) float64 { return 50 * math.Exp((50-y)/20) }},
	} {
		t.Run(name, func(t *testing.T) {
			b := staircase(threeLags().Plant)
			b.actuator, b.sensor, b.length, b.Load = curves[0], curves[1], 25, []float64{0.5}
			m, d := b.build(t)
			if m.Smoothed.Schedule == nil {
				t.Fatal("the model is linear")
			}
			for _, setpoint := range []float64{42, 52, 64} {
				shifted := b
				shifted.Inputs, shifted.Outputs = slices.Clone(b.Inputs), slices.Clone(b.Outputs)
				shifted.Inputs[0].Center, shifted.Outputs[0].Rest = setpoint, setpoint
				c := shifted.candidate(t, m, d.Settings)
				ms, iae := shifted.Sensitivity(c), shifted.LoadIAE(c)/pidIAE(t, shifted.Plant)
				if t.Logf("at %v: Ms %.2f, IAE %.2f of the PID's on the plant without the curve", setpoint, ms, iae); ms > 2.2 || iae > 3 {
					t.Error("that is out of bounds")
				}
			}
		})
	}
}

func TestRunsAtDifferentOperatingPointsMakeOneModel(t *testing.T) {
	p := yardstick.Valve()
	var runs []control.Run
	for i, center := range []float64{30, 55, 80} {
		b := staircase(p)
		b.Inputs, b.length = []yardstick.Input{{Min: 0, Max: 100, Center: center, Amplitude: 10}}, 10
		runs = append(runs, b.collect(uint64(i+1)))
	}
	b := staircase(p)
	m, d := b.build(t, runs...)
	for k := range p.Task.Setpoints {
		if ms := p.Local(k).Sensitivity(b.candidate(t, m, d.Settings)); !within(ms, yardstick.MaxSensitivity, 0.15) {
			t.Errorf("at %v, Ms is %.2f", p.Task.Setpoints[k], ms)
		}
	}
}

func TestALinearPlantKeepsItsLinearModel(t *testing.T) {
	for _, p := range yardstick.Sample(yardstick.Batch(), 8, 3) {
		b := staircase(p)
		run, random, drift := b.collect(1), rand.New(rand.NewPCG(1, 2)), 0.0
		for _, y := range run.Y {
			drift += 0.05 * random.NormFloat64()
			y[0] += drift
		}
		if m, _ := b.build(t, run); m.Smoothed.Schedule != nil {
			t.Errorf("%s got a schedule", p.Name)
		}
	}
}

func TestTunedStepsAllocateNothing(t *testing.T) {
	for _, b := range []bench{staircase(yardstick.Cone()), plain(yardstick.WoodBerry())} {
		rec := b.record(t)
		k := 0
		if allocations := testing.AllocsPerRun(2*len(rec.y), func() { rec.step(k); k++ }); allocations != 0 {
			t.Errorf("%s: %v allocations a step", b.Name, allocations)
		}
	}
}
