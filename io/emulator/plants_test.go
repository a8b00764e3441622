package emulator

import (
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
)

// physical lists the plants that live in continuous time, each with an input
// away from its rest and a time in which it responds.
var physical = []struct {
	plant config.Plant
	u     []float64
	span  time.Duration
}{
	{config.PlantTCLab, []float64{70, 20}, 100 * time.Second},
	{config.PlantTanks, []float64{5, 2}, 100 * time.Second},
	{config.PlantTanksNMP, []float64{2, 5}, 100 * time.Second},
	{config.PlantMotor, []float64{6}, 200 * time.Millisecond},
	{config.PlantServo, []float64{2}, 200 * time.Millisecond},
	{config.PlantBallBeam, []float64{2}, time.Second},
	{config.PlantDeadTime, []float64{50}, 21 * time.Second},
}

func mustNew(t *testing.T, e config.Emulation, period time.Duration) *Device {
	t.Helper()
	d, err := New(e, period)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

// hold applies u for some periods, and returns the true outputs.
func hold(t *testing.T, d *Device, u []float64, periods int) []float64 {
	t.Helper()
	if err := d.Write(t.Context(), u); err != nil {
		t.Fatal(err)
	}
	d.Advance(periods)
	_, outputs := d.Size()
	y := make([]float64, outputs)
	d.Truth(y)
	return y
}

func TestResponsesMatchClosedForms(t *testing.T) {
	// The heaters' balance: 0.06·H₁ − 0.01·H₂ = q₁, and its mirror image.
	q1, q2 := 200*70/5720.0, 100*20/5720.0
	tilt := 5.0 / 7 * 981 * 0.1 * math.Pi / 180 // cm/s² at 0.1°
	for _, c := range []struct {
		name  string
		plant config.Plant
		u     []float64
		after time.Duration
		want  []float64
	}{
		{"paper, steady", config.PlantPaper, []float64{1}, time.Hour, []float64{25 + 5}},
		{"tclab, steady", config.PlantTCLab, []float64{70, 20}, time.Hour, []float64{21 + (0.06*q1+0.01*q2)/0.0035, 21 + (0.06*q2+0.01*q1)/0.0035}},
		{"tanks, steady", config.PlantTanks, []float64{3, 3}, time.Hour, []float64{12.263, 12.783}},
		{"tanks, twice the flow", config.PlantTanks, []float64{6, 6}, time.Hour, []float64{4 * 12.263, 4 * 12.783}},
		{"tanks-nmp, steady", config.PlantTanksNMP, []float64{3.15, 3.15}, time.Hour, []float64{12.442, 13.167}},
		{"motor, steady", config.PlantMotor, []float64{6}, 10 * time.Second, []float64{6 * 0.035 / (0.035*0.035 + 2*6e-5) * 30 / math.Pi}},
		{"motor, saturated", config.PlantMotor, []float64{-6}, 10 * time.Second, []float64{0}},
		{"servo, ramp", config.PlantServo, []float64{2}, 3 * time.Second, []float64{120 * (3 - 0.1)}},
		{"ball, parabola", config.PlantBallBeam, []float64{0.1}, 3 * time.Second, []float64{tilt * (4.5 - 3*0.05 + 0.05*0.05)}},
		{"ball, at the stop", config.PlantBallBeam, []float64{-5}, time.Minute, []float64{-50}},
		{"dead time, still waiting", config.PlantDeadTime, []float64{50}, 8 * time.Second, []float64{20}},
		{"dead time, one lag later", config.PlantDeadTime, []float64{50}, 28 * time.Second, []float64{20 + 25*(1-1/math.E)}},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := mustNew(t, config.Emulation{Plant: c.plant, ProcessNoise: []float64{0}}, time.Second)
			if got := hold(t, d, c.u, int(c.after/time.Second)); !floats.EqualApprox(got, c.want, 1e-4) {
				t.Errorf("got %v, want %v", got, c.want)
			}
		})
	}
}

func TestResponsesDoNotDependOnThePeriod(t *testing.T) {
	for _, c := range physical {
		t.Run(string(c.plant), func(t *testing.T) {
			pulse := func(periods int) []float64 {
				d := mustNew(t, config.Emulation{Plant: c.plant}, c.span/time.Duration(periods))
				hold(t, d, c.u, periods)
				return hold(t, d, make([]float64, len(c.u)), periods/2+periods%2)
			}
			want := pulse(2000)
			for _, periods := range []int{2, 4, 10} {
				if got := pulse(periods); !floats.EqualApprox(got, want, 1e-3) {
					t.Errorf("in %d periods: got %v, want %v", periods, got, want)
				}
			}
		})
	}
}

func TestTanksRunDryAndRefill(t *testing.T) {
	d := mustNew(t, config.Emulation{Plant: config.PlantTanks, Load: []float64{-1, -1}}, time.Minute)
	if y := hold(t, d, []float64{0, 0}, 30); floats.Min(y) < 0 || floats.Max(y) > 1e-3 {
		t.Errorf("without pumps the levels are %v", y)
	}
	if y := hold(t, d, []float64{4, 4}, 60); !floats.EqualApprox(y, []float64{12.263, 12.783}, 1e-4) {
		t.Errorf("refilled to %v", y)
	}
}

func TestModelPredictsSmallSignals(t *testing.T) {
	for _, c := range physical {
		t.Run(string(c.plant), func(t *testing.T) {
			const size = 1e-3
			d := mustNew(t, config.Emulation{Plant: c.plant}, c.span/7)
			m := d.Model()
			x := mat.NewVecDense(len(m.ProcessNoise), nil)
			for k := range 20 {
				du := floats.ScaleTo(make([]float64, len(c.u)), size*float64(k%3), c.u)
				got := hold(t, d, floats.AddTo(make([]float64, len(du)), du, m.U), 1)
				floats.Sub(got, m.Y)

				var driven, want mat.VecDense
				driven.MulVec(m.B, mat.NewVecDense(len(du), du))
				x.MulVec(m.A, x)
				x.AddVec(x, &driven)
				want.MulVec(m.C, x)
				if miss := floats.Distance(got, want.RawVector().Data, 2); miss > 0.005*want.Norm(2)+1e-9 {
					t.Fatalf("period %d: the plant moved by %v, the model by %v", k, got, want.RawVector().Data)
				}
			}
		})
	}
}

func TestStateSpace(t *testing.T) {
	for continuous, want := range map[bool]float64{
		false: 10 + 2*(0.25*4-0.5*3+3),
		true:  10 + 2*(6-2*math.Exp(-0.5*6)),
	} {
		d := mustNew(t, config.Emulation{Plant: config.PlantStateSpace, Model: &config.StateSpace{
			A: [][]float64{{-0.5}}, B: [][]float64{{3}}, C: [][]float64{{2}},
			X0: []float64{4}, Offset: []float64{10}, Continuous: continuous,
		}}, 3*time.Second)
		if got := hold(t, d, []float64{1}, 2)[0]; math.Abs(got-want) > 1e-9 {
			t.Errorf("continuous = %v: got %v, want %v", continuous, got, want)
		}
	}
}
