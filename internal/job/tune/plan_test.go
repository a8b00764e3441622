package tune

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/io"
)

func TestTheLengthFollowsThePlant(t *testing.T) {
	for _, c := range []struct {
		name        string
		process     process
		response    float64 // the dead time plus the lags
		least, most float64 // response times
	}{
		{"quick", process{transfer: `lags = ["1s"], delay = "5s"`}, 6, 20, 30},
		{"usual", process{transfer: lagged}, 29, 8, 15},
		{"slow", process{transfer: `gain = -3, lags = ["150s"], delay = "2s"`}, 152, 8, 15},
		{"long dead time", process{transfer: `lags = ["10s"], delay = "120s"`}, 130, 8, 25},
		{"noisy", process{transfer: lagged, device: "sensor_noise = 100"}, 29, 25, 70},
		{"with limits", process{transfer: lagged, output: "min = 0, max = 100"}, 29, 8, 20},
	} {
		t.Run(c.name, func(t *testing.T) {
			rig := c.process.rig(t)
			b := newBench(t, rig)
			j, err := fly(t, rig, b)
			if length := float64(b.time) / c.response; err != nil || length < c.least || length > c.most {
				t.Errorf("%.1f response times, want %g to %g; %v", length, c.least, c.most, err)
			}
			if found := j.summary.Experiment.Response / c.response; found < 0.9 || found > 1.4 {
				t.Errorf("the rise is %.2f response times", found)
			}
		})
	}
}

func TestOutputsStayWithinTheirLimits(t *testing.T) {
	for name, p := range map[string]process{
		"six times the room":       {transfer: "gain = 3, " + lagged},
		"behind a dead time":       {transfer: `gain = -5, lags = ["2s"], delay = "10s"`},
		"six lags":                 {transfer: `gain = 3, lags = ["10s", "10s", "10s", "10s", "10s", "10s"]`},
		"oscillating":              {transfer: `gain = 2, den = [25, 1, 1], delay = "1s"`},
		"inverse response":         {transfer: `gain = 2, leads = ["-15s"], lags = ["10s", "10s", "5s"]`},
		"slow actuator":            {transfer: "gain = 3, " + lagged, input: "max_move = 1"},
		"dead zone":                {transfer: "gain = 1.5, " + lagged, device: "dead_zone = 4"},
		"centre beyond the limit":  {transfer: "gain = 3, " + lagged, input: "center = 58"},
		"level":                    {transfer: level},
		"level out of balance":     {transfer: level, device: "rest_inputs = 42"},
		"level that is filling up": {transfer: level, device: "load = 8"},
	} {
		t.Run(name, func(t *testing.T) {
			p.output = narrow
			rig := p.rig(t)
			b := newBench(t, rig)
			if _, err := fly(t, rig, b); err != nil || b.low < 39 || b.high > 61 || b.high-b.low < 10 {
				t.Errorf("the output covered %.1f..%.1f; %v", b.low, b.high, err)
			}
			in, last := rig.Inputs[0], len(b.writes)-1
			for k, u := range b.writes[:last] {
				if math.Abs(u[0]-in.Center) > in.Amplitude+1e-9 || k > 0 && math.Abs(u[0]-b.writes[k-1][0]) > in.MaxMove+1e-9 {
					t.Fatalf("write %d is %g, after %g", k, u[0], b.writes[max(k-1, 0)][0])
				}
			}
			if b.writes[last][0] != in.Safe {
				t.Errorf("it ended on %g", b.writes[last][0])
			}
		})
	}
}

func TestALevelWithoutLimitsStaysNearItsStart(t *testing.T) {
	rig := process{transfer: level, device: "load = 8"}.rig(t)
	b := newBench(t, rig)
	j, err := fly(t, rig, b)
	// Left to its imbalance, it would have risen by 0.16 in every period.
	if unheld := 0.16 * float64(b.time); err != nil || max(b.high-50, 50-b.low) > unheld/4 || !j.tuner.pilot.Survey().Integrates() {
		t.Errorf("in %d periods it covered %.1f..%.1f; %v", b.time, b.low, b.high, err)
	}
}

func builtIn(tb testing.TB, plant, period string, channels int) *config.Rig {
	tb.Helper()
	text := fmt.Sprintf("period = %q\ndevice.plant = %q\n", period, plant)
	for i := range channels {
		text += fmt.Sprintf("[[input]]\nname = \"u%d\"\n[[output]]\nname = \"y%[1]d\"\n", i)
	}
	return parse(tb, text)
}

func storedRuns(tb testing.TB, j *job) []control.Run {
	tb.Helper()
	runs, _, err := j.folder.Runs()
	if err != nil {
		tb.Fatal(err)
	}
	return runs
}

func TestACurvedPlantIsTracedOverItsRange(t *testing.T) {
	rig := builtIn(t, "valve", "1s", 1)
	b := newBench(t, rig)
	if _, err := fly(t, rig, b); err != nil {
		t.Fatal(err)
	}
	// The valve passes 100·30^(u/100 − 1): from 6.6 to 71.2 over 55 ± 35.
	if b.low > 7.5 || b.high < 69 {
		t.Errorf("the output covered only %.1f..%.1f", b.low, b.high)
	}
	var tenths [10]int
	for _, u := range b.writes[:len(b.writes)-1] {
		tenths[min(int((u[0]-20)/7), 9)]++
	}
	if slices.Min(tenths[:]) < 15 {
		t.Errorf("the tenths of the input's range got %v samples", tenths)
	}
}

func TestTheWeakDirectionIsExcitedOnPurpose(t *testing.T) {
	rig := builtIn(t, "ill-conditioned", "1s", 2)
	b := newBench(t, rig)
	if _, err := fly(t, rig, b); err != nil {
		t.Fatal(err)
	}
	// The column hardly answers equal changes of its inputs, and its lag is 75 periods.
	longest, since := 0, 0
	for k, u := range b.writes {
		if min(u[0], u[1]) < 0.045 {
			since = k
		}
		longest = max(longest, k-since)
	}
	if longest < 75 {
		t.Errorf("both inputs were high for at most %d periods", longest)
	}
}

func TestRunsRepeatForThePapersController(t *testing.T) {
	rig := process{transfer: lagged, input: "move_weight = 0.1"}.rig(t)
	j, err := fly(t, rig, newBench(t, rig))
	if err != nil {
		t.Fatal(err)
	}
	runs := storedRuns(t, j)
	if len(runs) != 1+encoreRuns {
		t.Fatalf("%d runs", len(runs))
	}
	for _, run := range runs[2:] {
		if !slices.EqualFunc(run.U, runs[1].U, slices.Equal) {
			t.Errorf("%s does not repeat %s", run.Name, runs[1].Name)
		}
	}
}

func TestADisturbanceIsRecordedAndNotBlamedOnTheInput(t *testing.T) {
	rig := process{
		device: `transfer = [{ from = "u", ` + lagged + ` }, { from = "inlet", gain = 8, lags = ["20s", "5s"], delay = "6s" }]`,
		rest:   "[[disturbance]]\nname = \"inlet\"",
	}.rig(t)
	j, err := fly(t, rig, newBench(t, rig))
	if err != nil {
		t.Fatal(err)
	}
	run, s := storedRuns(t, j)[0], j.tuner.pilot.Survey()
	if gain := s.StepResponse(0, 0, 300)[299] / 20; len(run.D) != len(run.Y) || run.D[0][0] == run.D[100][0] || math.Abs(gain-1) > 0.03 || s.Misfit() > 0.02 {
		t.Errorf("the gain is %.3f, the misfit %.3f, and the run has %d disturbances", gain, s.Misfit(), len(run.D))
	}
}

// In real time a survey runs beside the loop, and its result comes some cycles late.
func TestLateSurveysHoldUpNothing(t *testing.T) {
	const late = 7
	rig := process{transfer: "gain = 3, " + lagged, output: narrow}.rig(t)
	b := newBench(t, rig)
	j := prepared(t, rig, b)
	results, due, surveys := make(chan error), -1, 0
	j.tuner.pilot.Aside = func(survey func() error) {
		due, surveys = b.time+late, surveys+1
		go func() { results <- survey() }()
	}
	await := func(time int, _ *io.Reading) {
		if time == due && due >= 0 {
			if due = -1; <-results != nil {
				t.Error("a survey failed")
			}
		}
	}
	b.meddle = await
	err := j.fly(t.Context())
	await(due, nil)
	if err != nil || b.low < 39 || b.high > 61 || surveys < 10 {
		t.Errorf("with %d surveys the output covered %.1f..%.1f; %v", surveys, b.low, b.high, err)
	}
}

func TestALevelWithAWanderingInflow(t *testing.T) {
	for seed, deviation := range []float64{0.3, 1, 3, 3} {
		rig := process{
			transfer: `gain = 0.01, integrator = true, lags = ["5s"], delay = "8s"`, device: "rest_inputs = 45, sensor_noise = 0.0025",
			input: "amplitude = 25", output: "min = 30, max = 70, trip_min = 20, trip_max = 80",
		}.rig(t)
		b := newBench(t, rig)
		b.wander(deviation, uint64(seed))
		j, err := fly(t, rig, b)
		if err != nil || b.low < 28 || b.high > 72 || b.time > 4000 || !j.tuner.pilot.Survey().Integrates() {
			t.Errorf("under a load of σ = %g it took %d periods, and covered %.1f..%.1f; %v", deviation, b.time, b.low, b.high, err)
		}
	}
}

func TestTheTimeLeftIsToldAgainWhenItChanges(t *testing.T) {
	rig := builtIn(t, "cone", "2s", 1)
	rig.Device.Emulation.SensorNoise = []float64{0}
	var messages strings.Builder
	b := newBench(t, rig)
	j := prepared(t, rig, b)
	j.options.Messages = &messages
	if err := j.fly(t.Context()); err != nil {
		t.Fatal(err)
	}
	if ratio := float64(b.time) / j.tuner.promised; ratio > 1.5 || ratio < 0.45 || !strings.Contains(messages.String(), "is curved") {
		t.Errorf("it took %.2f times what it last said:\n%s", ratio, &messages)
	}
}
