package experiment

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/io"
)

// limitedRig has a plant that rests at 50, and an output that must stay within 40..60.
func limitedRig(t *testing.T, transfer, device string) (*config.Rig, *spy, func() float64) {
	t.Helper()
	rig := parseRig(t, `period = "1s"
input = [{ name = "u", min = 0, max = 100, center = 50, amplitude = 20 }]
output = [{ name = "y", min = 40, max = 60, trip_min = 35, trip_max = 65 }]
collect = { runs = 2, samples = 200, hold = 15 }
[device]
rest_inputs = 50
rest_outputs = 50
sensor_noise = 0.01
transfer = [{ `+transfer+` }]
`+device)
	plant, furthest := newSpy(t, rig), 0.0
	plant.onRead = func(_ int, r *io.Reading) { furthest = max(furthest, math.Abs(r.Outputs[0]-50)) }
	return rig, plant, func() float64 { return furthest }
}

const (
	tooStrong = `gain = 1.5, lags = ["30s"], delay = "4s"`
	filling   = `gain = 0.02, integrator = true, delay = "4s"`
)

func TestCollectSteersClearOfTheLimits(t *testing.T) {
	for transfer, device := range map[string]string{tooStrong: "", filling: "load = 5"} {
		rig, plant, strayed := limitedRig(t, transfer, device)
		s, err := Collect(t.Context(), rig, Options{Setup: on(plant)})
		if err != nil || s.Runs != 2 || s.Steered == 0 || len(s.Codes) != 1 || strayed() > 11 {
			t.Errorf("%s: %v; %+v; it strayed by %.1f", transfer, err, s, strayed())
		}
	}
}

func TestALimitThatIsNotAtStakeChangesNothing(t *testing.T) {
	rigs := []*config.Rig{config.Builtin()}
	rigs[0].DataDir = t.TempDir()
	for _, transfer := range []string{
		`gain = 0.4, lags = ["20s"]`, `gain = 0.25, delay = "7s"`, `gain = 0.4, lags = ["9s", "9s", "9s", "9s"]`, `gain = 0.1, den = [25, 2, 1]`,
	} {
		rig, _, _ := limitedRig(t, transfer, "")
		rigs = append(rigs, rig)
	}
	for _, rig := range rigs {
		inputs := func() (collected, stepped []float64) {
			plant := newSpy(t, rig)
			collect(t, rig, plant, false, exit.CodeOK)
			stepper := newSpy(t, rig)
			if _, err := StepTest(t.Context(), rig, on(stepper), 0); err != nil {
				t.Fatal(err)
			}
			return plant.writes, stepper.writes
		}
		collected, stepped := inputs()
		for i := range rig.Outputs {
			out := &rig.Outputs[i]
			out.Min, out.Max, out.TripMin, out.TripMax = math.Inf(-1), math.Inf(1), math.Inf(-1), math.Inf(1)
		}
		if free, freeSteps := inputs(); !slices.Equal(collected, free) || !slices.Equal(stepped, freeSteps) {
			t.Errorf("%+v: with limits the inputs differ: collect %v, step test %v", rig.Device.Emulation.Transfers, !slices.Equal(collected, free), !slices.Equal(stepped, freeSteps))
		}
	}
}

func TestStepTestKeepsToTheLimits(t *testing.T) {
	for _, c := range []struct {
		transfer, device string
		want             Response
	}{
		{tooStrong, "", Response{Gain: 1.5, Delay: 4}},
		{filling, "load = 5", Response{Gain: 0.02, Delay: 4, Integrates: true}},
	} {
		rig, plant, strayed := limitedRig(t, c.transfer, c.device)
		a, err := StepTest(t.Context(), rig, on(plant), 0)
		if err != nil || strayed() > 11 {
			t.Fatalf("%s: %v; it strayed by %.1f", c.transfer, err, strayed())
		}
		r := a.Responses[0]
		if math.Abs(r.Gain/c.want.Gain-1) > 0.05 || math.Abs(r.Delay-c.want.Delay) > 1 || r.Integrates != c.want.Integrates || a.Period != 1 || len(a.Codes) != 1 || a.Codes[0].Code != codeSteered {
			t.Errorf("%s:\n%s", c.transfer, a)
		}
	}
}

func TestStepTestKnowsARampWithoutLimits(t *testing.T) {
	rig, plant, _ := limitedRig(t, filling, "")
	out := &rig.Outputs[0]
	out.Min, out.Max, out.TripMin, out.TripMax = math.Inf(-1), math.Inf(1), math.Inf(-1), math.Inf(1)
	a, err := StepTest(t.Context(), rig, on(plant), 0)
	if err != nil || !a.Responses[0].Integrates || math.Abs(a.Responses[0].Gain/0.02-1) > 0.05 || a.Period != 1 || plant.time > 2*rampSamples {
		t.Errorf("after %d periods: %v\n%v", plant.time, err, a)
	}
}

func TestTheAdviceCanBePastedWhereItSays(t *testing.T) {
	const period, channels = "period = \"10s\"\n", "data_dir = \"mine\"\n[[input]]\nname = \"u\"\n[[output]]\nname = \"y\"\n"
	for _, table := range []string{"", "[collect]\nruns = 2\nhold = 99\nrest = \"1m\"\nseed = 7\n"} {
		rig := parseRig(t, period+channels+table)
		if err := os.WriteFile(rig.Path, []byte(period+channels+table), 0o600); err != nil {
			t.Fatal(err)
		}
		a, err := StepTest(t.Context(), rig, Setup{}, 0)
		if err != nil {
			t.Fatal(err)
		}
		forPeriod, forTable, _ := strings.Cut(a.String(), "\n\n")
		pasted, want := parseRig(t, forPeriod+"\n"+channels+forTable), rig.Collect
		want.Hold, want.Samples, want.Settle = a.Hold, a.Samples, exactly(a.Settle)
		if pasted.Collect != want || filepath.Base(pasted.DataDir) != "mine" || (forTable == "") != (table == "") {
			t.Errorf("the experiment is now %+v, want %+v, after\n%s", pasted.Collect, want, a)
		}
	}
}
