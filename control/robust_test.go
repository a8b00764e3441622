package control_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"deepcbridge/control"
	"deepcbridge/internal/yardstick"
)

// holds checks the default controller on the true plant, against that multiple of the best PID's IAE.
func (b bench) holds(t *testing.T, ratio float64, runs ...control.Run) *control.Model {
	t.Helper()
	m, d := b.build(t, runs...)
	c := b.candidate(t, m, d.Settings)
	ms, iae, noise := b.Sensitivity(c), b.LoadIAE(c)/pidIAE(t, b.Plant), b.InputNoise(c)
	t.Logf("Ms %.2f, printed %.2f; IAE %.2f of the PID's; noise %.3f", ms, d.Margins.Sensitivity, iae, noise)
	if ms > 2 || !within(d.Margins.Sensitivity, ms, 0.1) || iae > ratio || noise > 1.2*yardstick.MaxInputNoise {
		t.Error("the loop is out of bounds")
	}
	if !b.Settles(c, 1.9) || !b.Settles(c, 0.5) {
		t.Error("the loop does not settle with another gain")
	}
	if m.Smoothed.Schedule != nil || d.Doubts != nil {
		t.Errorf("a linear plant got the schedule %v and the warnings %q", m.Smoothed.Schedule, d.Warnings)
	}
	return m
}

func TestASampleOfTheBatchKeepsItsMargin(t *testing.T) {
	for _, p := range yardstick.Sample(yardstick.Batch(), 10, 2) {
		t.Run(p.Name, func(t *testing.T) { plain(p).holds(t, 1.2) })
	}
}

func TestPlantsUnlikeTheBatch(t *testing.T) {
	farOff := process([]float64{1}, []float64{10, 1}, 200, 210)
	farOff.Period = 1
	for name, b := range map[string]bench{
		"a dead time of 200 periods": farOff,
		"a light damping":            process([]float64{1}, []float64{25, 1.5, 1}, 1, 35),
		"a lead":                     process([]float64{30, 2}, []float64{20, 12, 1}, 2, 14),
		"a fast lag and a slow tail": process([]float64{21, 1}, []float64{80, 42, 1}, 1, 43),
	} {
		t.Run(name, func(t *testing.T) { b.holds(t, 1.2) })
	}
}

// The best PID is the quicker here.
func TestAnIntegratorThatFirstGoesTheWrongWay(t *testing.T) {
	process([]float64{-0.2, 0.05}, []float64{3, 1, 0}, 0, 25).holds(t, 1.5)
}

func TestSpikesGapsAndDriftInTheData(t *testing.T) {
	for name, spoil := range map[string]func(k int, y []float64){
		"spikes": func(k int, y []float64) {
			if k%97 == 50 {
				y[0] += 15
			}
		},
		"gaps": func(k int, y []float64) {
			if k%41 < 2 || k/30 == 9 {
				y[0] = math.NaN()
			}
		},
		"a gap in every sixth sample": func(k int, y []float64) {
			if k%6 == 3 {
				y[0] = math.NaN()
			}
		},
		"a drift":         func(k int, y []float64) { y[0] += 3 * math.Sin(float64(k)/150) },
		"a step":          func(k int, y []float64) { y[0] += 3 / (1 + math.Exp(float64(300-k)/10)) },
		"a coarse sensor": func(_ int, y []float64) { y[0] = math.Round(4*y[0]) / 4 },
	} {
		t.Run(name, func(t *testing.T) {
			b := threeLags()
			run := b.collect(1)
			for k, y := range run.Y {
				spoil(k, y)
			}
			b.holds(t, 1.2, run)
		})
	}
}

func TestCoupledPlantsKeepTheirMargin(t *testing.T) {
	b := plain(yardstick.WoodBerry())
	m, d := b.build(t)
	c := b.candidate(t, m, d.Settings)
	if ms := b.Sensitivity(c); ms > 2 || !within(d.Margins.Sensitivity, ms, 0.1) || !b.Settles(c, 1.6) {
		t.Errorf("Ms is %.2f, and printed as %.2f", ms, d.Margins.Sensitivity)
	}
}

func TestAnUnstablePlantIsLearnedUnderFeedback(t *testing.T) {
	b := process([]float64{1}, []float64{1, 1}, 1, 20)
	b.G[0][0].Den, b.Period, b.Load = []float64{20, 9, -0.5}, 0.5, []float64{2}
	plant, random, dither := b.Simulator(1), rand.New(rand.NewPCG(1, 1)), 0.0
	var run control.Run
	for k := range 800 {
		if k%8 == 0 {
			dither = 8 * float64(2*random.IntN(2)-1)
		}
		y := slices.Clone(plant.Read())
		run.U, run.Y = append(run.U, []float64{50 + dither - 1.5*(y[0]-50)}), append(run.Y, y)
		plant.Step(run.U[k])
	}
	m, d := b.build(t, run)
	c := b.candidate(t, m, d.Settings)
	if ms := b.Sensitivity(c); ms > 2.2 || !within(d.Margins.Sensitivity, ms, 0.1) || !b.Settles(c, 1) {
		t.Errorf("Ms is %.2f, and printed as %.2f", ms, d.Margins.Sensitivity)
	}
}

// The gain and the delay margin are tried on the true plant, just inside and just beyond.
func TestMarginsHoldForEveryController(t *testing.T) {
	for name, change := range map[string]func(o *control.Options){
		"tuned":      func(*control.Options) {},
		"projection": func(o *control.Options) { o.Settings, o.Smoothing = nil, control.RawFirst },
		"ridge": func(o *control.Options) {
			o.Settings, o.Smoothing, o.Regularizer = nil, control.RawFirst, control.Ridge
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := process([]float64{1}, []float64{8, 6, 1}, 1, 7)
			b.Inputs[0].Min, b.Inputs[0].Max, b.length = -1e4, 1e4, 40
			o := b.options()
			change(&o)
			m, d, err := control.Build([]control.Run{b.collect(1)}, o)
			if err != nil {
				t.Fatal(err)
			}
			d.Settings.Watch = control.Unwatched
			c, margins := b.candidate(t, m, d.Settings), d.Margins
			ms := b.Sensitivity(c)
			if !within(margins.Sensitivity, ms, 0.07) || warns(d, "thin-margin") != (ms > 2) {
				t.Errorf("Ms is %.2f, and printed as %.2f, with the warnings %q", ms, margins.Sensitivity, d.Warnings)
			}
			if !b.Settles(c, 0.88*margins.Gain) || b.Settles(c, 1.08*margins.Gain) {
				t.Errorf("the gain margin is not %.2f", margins.Gain)
			}
			if noise := b.InputNoise(c) * b.Inputs[0].Amplitude; !within(margins.InputNoise[0], noise, 0.15) {
				t.Errorf("the input's noise is %.3g, and printed as %.3g", noise, margins.InputNoise[0])
			}
			for share, settles := range map[float64]bool{0.75: true, 1.15: false} {
				if b.G[0][0].Delay = 1 + share*margins.Delay*b.Period; b.Settles(c, 1) != settles {
					t.Errorf("the delay margin is not %.2f periods", margins.Delay)
				}
			}
		})
	}
}

func TestTheKnobNeedsNoNewData(t *testing.T) {
	b := process([]float64{1}, []float64{2, 3, 1}, 2, 5)
	m, d := b.build(t)
	before := math.Inf(1)
	for _, bound := range []float64{1.2, 1.5, 2.2} {
		s := d.Settings
		s.Robust = &control.Robust{MaxSensitivity: bound}
		s, err := m.Tune(t.Context(), s)
		if err != nil {
			t.Fatal(err)
		}
		c := b.candidate(t, m, s)
		ms, iae := b.Sensitivity(c), b.LoadIAE(c)
		if !within(ms, bound, 0.05) || iae >= before {
			t.Errorf("max_sensitivity = %v gives Ms %.2f and an IAE of %.3g, after %.3g", bound, ms, iae, before)
		}
		before = iae
	}
}

func TestGivenWeightsAndHorizonStand(t *testing.T) {
	b := threeLags()
	m, d := b.build(t)
	s := d.Settings
	s.Inputs[0].ChooseMoveWeight, s.Inputs[0].MoveWeight = false, 1e-3
	s.Robust = &control.Robust{MaxSensitivity: 1.5, Horizon: 7}
	s, err := m.Tune(t.Context(), s)
	if err != nil {
		t.Fatal(err)
	}
	if ms := b.Sensitivity(b.candidate(t, m, s)); s.Inputs[0].MoveWeight != 1e-3 || m.Planned(s) != 7 || ms > 1.6 {
		t.Errorf("the move weight is %v, the horizon %d and Ms %.2f", s.Inputs[0].MoveWeight, m.Planned(s), ms)
	}
}

// Eighty seconds at these amplitudes move the output by a few times its noise.
func TestPoorDataGiveASlowLoop(t *testing.T) {
	for seed := range uint64(16) {
		b := threeLags()
		b.Inputs[0].Amplitude, b.length = 0.5+float64(seed%4)/2, 4
		m, d := b.build(t, b.collect(seed+1))
		if ms := b.Sensitivity(b.candidate(t, m, d.Settings)); ms > 2.05 && !warns(d, "short-runs") {
			t.Errorf("seed %d: Ms is %.2f, and the warnings are %q", seed, ms, d.Warnings)
		}
	}
	b := threeLags()
	b.Inputs[0].Amplitude, b.length = 0.25, 4
	if m, d := b.build(t); !warns(d, "nothing-learned") || !d.MoreRunsHelp {
		t.Errorf("data that show next to nothing get the warnings %q, and more runs help: %v", d.Warnings, d.MoreRunsHelp)
	} else {
		c, u := b.candidate(t, m, d.Settings)(), 50.0
		for range 5000 {
			u = c.Step([]float64{50}, nil, []float64{50.5})[0]
		}
		if math.Abs(u-50) > 0.25 {
			t.Errorf("on such data the input has gone to %v", u)
		}
	}
}

func TestIdleSamplesDoNoHarm(t *testing.T) {
	b := threeLags()
	run, unseen, rest := b.collect(1), b.collect(2), b.Simulator(3)
	var idle control.Run
	for range 5000 {
		rest.Step(b.Centers())
		idle.U, idle.Y = append(idle.U, b.Centers()), append(idle.Y, slices.Clone(rest.Read()))
	}
	idle.U, idle.Y = append(idle.U, run.U...), append(idle.Y, run.Y...)
	for _, smoothing := range []control.Smoothing{control.SmoothedFirst, control.RawOnly} {
		o := b.options()
		if o.Smoothing = smoothing; smoothing == control.RawOnly {
			o.Settings = nil
		}
		var errors []float64
		for _, r := range []control.Run{run, idle} {
			m, d, err := control.Build([]control.Run{r}, o)
			if err != nil {
				t.Fatal(err)
			}
			v, err := m.Validate(unseen, d.Settings)
			if err != nil {
				t.Fatal(err)
			}
			errors = append(errors, v.RMSE[0])
		}
		if errors[1] > 1.2*errors[0] {
			t.Errorf("smoothing %d: the error is %.3g, and %.3g behind idle samples", smoothing, errors[0], errors[1])
		}
	}
}

func TestTheOrderOfRunsDoesNotMatter(t *testing.T) {
	b := threeLags()
	b.length = 5
	// The middle one is like each of the others, which are not alike.
	runs := []control.Run{b.collect(1), b.collect(1), b.collect(1)}
	other := b.collect(2)
	for k := range other.U {
		for i, share := range []float64{0, 0.22, 0.44} {
			runs[i].U[k][0] += share * (other.U[k][0] - runs[i].U[k][0])
			runs[i].Y[k][0] += share * (other.Y[k][0] - runs[i].Y[k][0])
		}
	}
	m, d := b.build(t, runs...)
	for _, order := range [][3]int{{1, 0, 2}, {2, 1, 0}} {
		again, e := b.build(t, runs[order[0]], runs[order[1]], runs[order[2]])
		if got, want := again.StepResponse(0, 60)[59][0], m.StepResponse(0, 60)[59][0]; len(e.Experiments) != len(d.Experiments) || !within(got, want, 1e-6) {
			t.Errorf("in the order %v there are %d experiments and a response of %v, against %d and %v", order, len(e.Experiments), got, len(d.Experiments), want)
		}
	}
}

func TestChannelsThatDoNothingAreNamed(t *testing.T) {
	b := threeLags()
	run, other := b.collect(1), b.collect(2)
	for k := range run.U {
		run.U[k], run.D = append(run.U[k], other.U[k][0]), append(run.D, []float64{21, math.NaN()})
	}
	b.Inputs = append(b.Inputs, b.Inputs[0])
	o := b.options()
	o.Inputs, o.Disturbances = []string{"heater", "loose"}, []string{"room", "unread"}
	_, d, err := control.Build([]control.Run{run}, o)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, w := range d.Doubts {
		got = append(got, string(w.Code)+" "+w.Channel)
	}
	if want := []string{"idle-input loose", "unlearned-disturbance room", "unlearned-disturbance unread"}; !slices.Equal(got, want) {
		t.Errorf("the warnings are %q, want %q", got, want)
	}
}

func TestAModelWithoutSmoothedMatricesCanBeTuned(t *testing.T) {
	b := process([]float64{1}, []float64{2, 3, 1}, 1, 4)
	b.length = 100
	m, _, err := control.Build([]control.Run{b.collect(1)}, control.Options{Horizon: 20})
	if err != nil || m.Smoothed != nil {
		t.Fatalf("got smoothed matrices, or %v", err)
	}
	s, err := m.Tune(t.Context(), b.options().Settings(m))
	if err != nil {
		t.Fatal(err)
	}
	if ms := b.Sensitivity(b.candidate(t, m, s)); !within(ms, yardstick.MaxSensitivity, 0.1) {
		t.Errorf("Ms is %.2f", ms)
	}
}

func TestABuildEndsWithItsContext(t *testing.T) {
	b := threeLags()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := b.options()
	o.Progress = func(stage string) {
		if strings.Contains(stage, "tuning") {
			cancel()
		}
	}
	if _, _, err := control.BuildContext(ctx, []control.Run{b.collect(1)}, o); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

// These are the runs of collect's defaults: four of 300 samples, one after the other, that change level at any sample.
func TestALongDeadTimeInShortRuns(t *testing.T) {
	for _, delay := range []float64{40, 80, 130, 190} {
		b := process([]float64{2}, []float64{200, 33, 1}, delay, delay+33)
		b.Period = 1
		plant, runs := b.Simulator(1), make([]control.Run, 4)
		for i := range runs {
			random := rand.New(rand.NewPCG(5, 0))
			for range 300 {
				u := []float64{30 + 40*float64(random.IntN(2))}
				runs[i].U, runs[i].Y = append(runs[i].U, u), append(runs[i].Y, slices.Clone(plant.Read()))
				plant.Step(u)
			}
		}
		m, d := b.build(t, runs...)
		if ms := b.Sensitivity(b.candidate(t, m, d.Settings)); ms > 2 || ms < 1.4 {
			t.Errorf("with a dead time of %v, Ms is %.2f, and the warnings are %q", delay, ms, d.Warnings)
		}
	}
}

func TestTheFirstReadingsNoiseGivesNoBump(t *testing.T) {
	b := threeLags()
	m, d := b.build(t)
	for seed := range uint64(20) {
		c, plant := b.candidate(t, m, d.Settings)(), b.Simulator(seed+1)
		for k := range 3 {
			u := c.Step(plant.Read(), nil, b.Rest())
			if plant.Step(u); math.Abs(u[0]-50) > 4*d.Margins.InputNoise[0] || k == 0 && !within(u[0], 50, 1e-3) {
				t.Errorf("seed %d: input %d is %.2f, and its noise %.2f", seed, k, u[0], d.Margins.InputNoise[0])
			}
		}
	}
}
