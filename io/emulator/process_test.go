package emulator

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/internal/yardstick"
	"deepcbridge/io"
)

func seconds(s float64) time.Duration { return time.Duration(math.Round(s * float64(time.Second))) }

// follow drives an emulated plant and the yardstick's own alike, with inputs that
// also pass the limits, and returns the largest difference of their outputs.
func follow(t *testing.T, e config.Emulation, p yardstick.Plant, reach float64) (worst float64) {
	t.Helper()
	d, truth := mustNew(t, e, seconds(p.Period)), p.Simulator(0)
	random, u := rand.New(rand.NewPCG(1, 2)), p.Centers()
	for k := range 400 {
		for i, in := range p.Inputs {
			if k%7 == 0 {
				u[i] = in.Center + reach*(in.Max-in.Min)*(random.Float64()-0.5)
			}
		}
		if err := d.Read(t.Context(), &io.Reading{Disturbances: truth.Disturbances}); err != nil {
			t.Fatal(err)
		}
		truth.Step(u)
		worst = max(worst, floats.Distance(hold(t, d, u, 1), truth.Truth(), math.Inf(1)))
	}
	return worst
}

func TestNamedProcessesMatchTheYardstick(t *testing.T) {
	for _, p := range slices.Concat(yardstick.Coupled(), yardstick.Curved(), []yardstick.Plant{yardstick.Bath()}) {
		e := config.Emulation{Plant: config.Plant(p.Name), Disturbances: []config.Disturbance{{Wander: 1, WanderTime: time.Minute}}}
		if worst := follow(t, e, p, 1.2); !(worst < p.Outputs[0].Noise/100) {
			t.Errorf("%s differs by %g", p.Name, worst)
		}
		if sigma := math.Sqrt(mustNew(t, e, time.Second).Model().SensorNoise[0]); math.Abs(sigma/p.Outputs[0].Noise-1) > 1e-9 {
			t.Errorf("%s has noise of %g, want %g", p.Name, sigma, p.Outputs[0].Noise)
		}
	}
}

func TestTransferFunctionsMatchTheYardstick(t *testing.T) {
	for _, p := range yardstick.Batch() {
		g := p.G[0][0]
		e := config.Emulation{
			Plant: config.PlantTransfer, Transfers: []config.Transfer{{Num: g.Num, Den: g.Den, Delay: seconds(g.Delay)}},
			RestInputs: p.Centers(), RestOutputs: p.Rest(),
		}
		if worst := follow(t, e, p, 1); !(worst < 1e-6) {
			t.Errorf("%s differs by %g", p.Name, worst)
		}
	}
}

// fromText returns the plant of a rig file with one input, one output and a period of 1 s.
func fromText(t *testing.T, text string) *Device {
	t.Helper()
	rig, err := config.Parse([]byte("period = '1s'\ninput = [{name = 'u'}]\noutput = [{name = 'y'}]\n"+text), "rig.toml", config.NeedDevice)
	if err != nil {
		t.Fatal(err)
	}
	d, err := Open(rig)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestStepResponsesAreThoseOfTheTextbook(t *testing.T) {
	const path = "[[device.transfer]]\ndelay = '2.4s'\n"
	for keys, want := range map[string]func(t float64) float64{
		"gain = -2":                     func(float64) float64 { return -2 },
		"gain = 2\nlags = '5s'":         func(t float64) float64 { return 2 - 2*math.Exp(-t/5) },
		"lags = '-5s'":                  func(t float64) float64 { return 1 - math.Exp(t/5) },
		"gain = 0.5\nintegrator = true": func(t float64) float64 { return t / 2 },
		"leads = '-3s'\nlags = ['6s']":  func(t float64) float64 { return 1 - 1.5*math.Exp(-t/6) },
		"num = [0, 4]\nden = [1, 0, 4]": func(t float64) float64 { return 1 - math.Cos(2*t) },
	} {
		d := fromText(t, path+keys)
		for k := 1.0; k < 15; k++ {
			var y float64
			if k > 2.4 {
				y = want(k - 2.4)
			}
			if got := hold(t, d, []float64{1}, 1)[0]; math.Abs(got-y) > 1e-9 {
				t.Fatalf("%q: y(%v) = %v, want %v", keys, k, got, y)
			}
		}
	}
}

func TestModelPredictsTheProcessesNearTheirStart(t *testing.T) {
	for _, plant := range []config.Plant{config.PlantShell, config.PlantBath, config.PlantValve, config.PlantCone, config.PlantPH} {
		const nudge = 1e-3
		d := mustNew(t, config.Emulation{Plant: plant}, 4*time.Second)
		m := d.Model()
		u := slices.Clone(m.U)
		u[0] += nudge
		x := mat.NewVecDense(len(m.ProcessNoise), nil)
		for range 30 {
			x.MulVec(m.A, mat.VecDenseCopyOf(x))
			x.AddScaledVec(x, nudge, m.B.ColView(0))
			for i, y := range hold(t, d, u, 1) {
				if want := m.Y[i] + mat.Dot(m.C.RowView(i), x); math.Abs(y-want) > nudge/100 {
					t.Fatalf("%s: output %d is %v, and the model says %v", plant, i+1, y, want)
				}
			}
		}
	}
}

func TestGainDeadZoneAndResolution(t *testing.T) {
	const wire = "[device]\nrest_inputs = 10\nrest_outputs = 100\ntransfer = {gain = 1}\n"
	for keys, want := range map[string][]float64{
		"gain = 2":                      {110, 110, 110, 110, 110},
		"gain = [['1s', 1], ['3s', 3]]": {105, 105, 110, 115, 115},
		"dead_zone = 2":                 {103, 103, 103, 103, 103},
		"dead_zone = 6":                 {100, 100, 100, 100, 100},
		"resolution = 4":                {104, 104, 104, 104, 104},
	} {
		d := fromText(t, wire+keys)
		for k := range want {
			hold(t, d, []float64{15}, 1)
			if got := read(t, d); math.Abs(got-want[k]) > 1e-9 {
				t.Errorf("%s: reading %d is %v, want %v", keys, k+1, got, want[k])
			}
		}
	}
}

// course returns the first disturbance and the first output over some periods.
func course(t *testing.T, d *Device, periods int) (disturbance, output []float64) {
	t.Helper()
	r := &io.Reading{Outputs: make([]float64, 1), Disturbances: make([]float64, 1)}
	for range periods {
		if err := d.Read(t.Context(), r); err != nil {
			t.Fatal(err)
		}
		disturbance, output = append(disturbance, r.Disturbances[0]), append(output, r.Outputs[0])
		d.Advance(1)
	}
	return disturbance, output
}

func TestADisturbanceIsReadBeforeItActs(t *testing.T) {
	const steps = "[[disturbance]]\nname = 'd'\n[[device.disturbance]]\nrest = 20\nsteps = [['2s', 23]]\n"
	for _, plant := range []string{
		"[device.model]\na = 0\nb = 1\nc = 1\ne = 2",
		"[device.model]\na = -100\nb = 1\nc = 1\ne = 200\ncontinuous = true",
		"[device.model]\na = 0\nb = 1\nc = 1\n[[device.transfer]]\nfrom = 'd'\ngain = 2",
	} {
		d, y := course(t, fromText(t, steps+plant), 5)
		if !slices.Equal(d, []float64{20, 20, 23, 23, 23}) || !floats.EqualApprox(y, []float64{0, 0, 0, 6, 6}, 1e-9) {
			t.Errorf("%q: d = %v, y = %v", plant, d, y)
		}
	}
}

func TestADisturbanceWandersBySeedAndLeavesTheNoiseAlone(t *testing.T) {
	e := config.Emulation{Plant: config.PlantPaper, Seed: 1, Disturbances: []config.Disturbance{{Rest: 5, Wander: 2, WanderTime: 4 * time.Second}}}
	d, y := course(t, mustNew(t, e, time.Second), 20000)
	mean, sigma := stat.MeanStdDev(d, nil)
	memory := stat.Correlation(d[4:], d[:len(d)-4], nil)
	if math.Abs(mean-5) > 0.15 || math.Abs(sigma-2) > 0.1 || math.Abs(memory-1/math.E) > 0.04 {
		t.Errorf("the disturbance is %v ± %v, with a correlation of %v after its time constant", mean, sigma, memory)
	}
	plain := mustNew(t, config.Emulation{Plant: config.PlantPaper, Seed: 1}, time.Second)
	if plain.Advance(100); read(t, plain) != y[100] {
		t.Error("the disturbance has changed the plant's noise")
	}
	if err := plain.Read(t.Context(), &io.Reading{Disturbances: []float64{0}}); err == nil {
		t.Error("a disturbance was read that the plant does not have")
	}
	e.Seed++
	if other, _ := course(t, mustNew(t, e, time.Second), 2); other[1] == d[1] {
		t.Error("two seeds give the same course")
	}
}

func TestBadTransferFunctionsAreRefused(t *testing.T) {
	one := []float64{1}
	for name, paths := range map[string][]config.Transfer{
		"none":                nil,
		"no denominator":      {{Num: one, Den: []float64{0}}},
		"improper":            {{Num: []float64{1, 1}, Den: one}},
		"not a number":        {{Num: []float64{math.NaN()}, Den: one}},
		"too fast":            {{Num: one, Den: []float64{1e-300, 1}}},
		"ahead of time":       {{Num: one, Den: one, Delay: -1}},
		"no such input":       {{Num: one, Den: one}, {From: -1, Num: one, Den: one}},
		"no such disturbance": {{Num: one, Den: one}, {FromDisturbance: true, Num: one, Den: one}},
	} {
		if _, err := New(config.Emulation{Plant: config.PlantTransfer, Transfers: paths}, time.Second); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
}
