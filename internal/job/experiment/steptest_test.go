package experiment

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
)

// lagRig has the plant 2/(τs + 1), sampled every second.
func lagRig(t *testing.T, tau, gain, sigma float64) *config.Rig {
	t.Helper()
	return parseRig(t, fmt.Sprintf(`
period = "1s"
[device]
plant = "state-space"
process_noise = 0
sensor_noise = %g
[device.model]
a = [[%g]]
b = [[%g]]
c = [[1]]
continuous = true
[[input]]
name = "u"
center = 10
amplitude = 5
[[output]]
name = "y"
`, sigma*sigma, -1/tau, gain/tau))
}

func TestStepTestMeasuresAKnownLag(t *testing.T) {
	for _, tau := range []float64{10, 60, 250} {
		for _, sigma := range []float64{0, 0.02, 0.2} {
			rig := lagRig(t, tau, 2, sigma)
			device := newSpy(t, rig)
			a, err := StepTest(t.Context(), rig, on(device), 0)
			if err != nil {
				t.Fatal(err)
			}
			r := a.Responses[0]
			within := func(got, want, share float64) bool { return math.Abs(got/want-1) <= share }
			if !within(r.Gain, 2, 0.08) || !within(r.Rise, tau, 0.2) || !within(r.Settling, 3*tau, 0.35) || len(a.Warnings) > 0 {
				t.Errorf("τ = %g, σ = %g:\n%s", tau, sigma, a)
			}
			if a.Period != 1 || float64(a.Samples) < 10*tau {
				t.Errorf("τ = %g, σ = %g:\n%s", tau, sigma, a)
			}
			if slices.Max(device.writes) != 15 || device.writes[len(device.writes)-1] != 0 {
				t.Errorf("the input went up to %g", slices.Max(device.writes))
			}
		}
	}
}

func TestStepTestGivesLinesThatCollectAccepts(t *testing.T) {
	for _, c := range []struct {
		plant, period string
		channels      int
	}{{"tclab", "1s", 2}, {"four-tanks", "1s", 2}, {"four-tanks-nmp", "5s", 2}, {"motor", "1ms", 1}, {"dead-time", "1s", 1}} {
		rest := fmt.Sprintf("[device]\nplant = %q\n", c.plant)
		for i := range c.channels {
			rest += fmt.Sprintf("[[input]]\nname = \"u%d\"\n[[output]]\nname = \"y%[1]d\"\n", i)
		}
		a, err := StepTest(t.Context(), parseRig(t, fmt.Sprintf("period = %q\n%s", c.period, rest)), Setup{}, 0)
		if err != nil || len(a.Warnings) > 0 {
			t.Fatalf("%s: %v\n%v", c.plant, err, a)
		}
		t.Log(c.plant, "\n", a)
		rig := parseRig(t, a.String()+rest)
		if tables := parseRig(t, a.Lines+rest); tables.Collect != rig.Collect || tables.Period != rig.Period || tables.Control.Horizon != a.Horizon {
			t.Errorf("%s: the tables say otherwise:\n%s", c.plant, a.Lines)
		}
		if err := checkExcitation(rig, Excitation(rig.Collect, rig.Inputs)); err != nil {
			t.Errorf("%s: %v\n%s", c.plant, err, a)
		}
	}
}

func TestStepTestSaysWhenItLearnsNothing(t *testing.T) {
	if _, err := StepTest(t.Context(), lagRig(t, 10, 0, 1), Setup{}, time.Minute); exit.Code(err) != exit.CodeFailed {
		t.Errorf("a dead plant gives %v", err)
	}
	a, err := StepTest(t.Context(), lagRig(t, 1000, 2, 0), Setup{}, time.Minute)
	if err != nil || !strings.Contains(a.String(), "did not rest") || !strings.Contains(a.String(), "may be far off") {
		t.Errorf("a slow plant gives %v, %v", a, err)
	}
	a, err = StepTest(t.Context(), lagRig(t, 0.5, 2, 0.01), Setup{}, 0)
	if err != nil || !strings.Contains(a.String(), "too quick") {
		t.Errorf("a quick plant gives %v, %v", a, err)
	}
}
