package tune

import (
	"math"
	"strings"
	"testing"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/warn"
	"deepcbridge/io"
)

func TestItNamesTheCause(t *testing.T) {
	var frozen float64
	const unstable = `gain = -1, lags = ["-20s"], delay = "1s"`
	for _, c := range []struct {
		name    string
		process process
		meddle  func(time int, y *float64)
		cause   warn.Code
		says    string
	}{
		{"dead input", process{transfer: "gain = 1e-9, " + lagged}, nil, causeIdleInput, `input "u" moves nothing`},
		{"faint answer", process{transfer: "gain = 0.004, " + lagged}, nil, causeNoise, "buried in its noise"},
		{"dead sensor", process{transfer: lagged}, func(_ int, y *float64) { *y = 21.5 }, causeStuck, "exactly 21.5"},
		{"sensor that freezes", process{transfer: lagged}, func(time int, y *float64) {
			if time <= 200 {
				frozen = *y
			}
			*y = frozen
		}, causeStuck, "is stuck"},
		{"clipped sensor", process{transfer: lagged}, func(_ int, y *float64) { *y = min(*y, 60) }, causeSaturated, "give it a max"},
		{"clipped sensor without noise", process{transfer: lagged, device: "sensor_noise = 0"},
			func(_ int, y *float64) { *y = max(*y, 42) }, causeSaturated, "give it a min"},
		{"instant plant", process{transfer: `lags = ["0.1s"]`}, nil, causePeriod, `period = "1s"`},
		{"restless plant", process{transfer: "gain = 0.02, " + lagged}, func(time int, y *float64) {
			*y += 10 * math.Sin(float64(time)/40+3*math.Sin(float64(time)/170))
		}, causeRestless, "never comes to rest"},
		{"level beyond balance", process{transfer: `gain = 0.002, integrator = true`, device: "load = 25", output: "min = 40, max = 60"}, nil, causeRestless, "move center"},
		{"limits out of reach", process{transfer: lagged, output: "min = 75, max = 90"}, nil, causeOutOfReach, "75..90"},
		{"unstable", process{transfer: unstable}, nil, causeUnstable, "needs a rough pid"},
		{"unstable within limits", process{transfer: unstable, output: narrow}, nil, causeUnstable, "needs a rough pid"},
		{"pid of the wrong sign", process{transfer: unstable, input: "pid = { kp = -1 }"}, nil, causeUnstable, "check the sign"},
	} {
		t.Run(c.name, func(t *testing.T) {
			rig := c.process.rig(t)
			b := newBench(t, rig)
			if c.meddle != nil {
				b.meddle = func(time int, r *io.Reading) { c.meddle(time, &r.Outputs[0]) }
			}
			s, err := Run(t.Context(), rig, b.options())
			if err == nil || s.Cause == nil || s.Cause.Code != c.cause || !strings.Contains(err.Error(), c.says) {
				t.Fatalf("after %d periods: %v; cause %v", b.time, err, s.Cause)
			}
			if s.Built() || !s.Safe || len(s.Experiment.Files) != 1 || exit.Code(err) == exit.CodeUsage {
				t.Errorf("the result is %+v, with exit code %d", s, exit.Code(err))
			}
		})
	}
}

func TestItNamesTheOneIdleChannelOfSeveral(t *testing.T) {
	const channels = `period = "1s"
input = [{ name = "heater" }, { name = "fan" }]
output = [{ name = "air", setpoint = 0 }, { name = "wall", setpoint = 0 }]
device.sensor_noise = 1e-4
`
	for paths, want := range map[string]warn.Warning{
		`{ from = "heater", to = "air", lags = ["9s"] }, { from = "heater", to = "wall", lags = ["20s"] }`: {Code: causeIdleInput, Channel: "fan"},
		`{ from = "heater", to = "air", lags = ["9s"] }, { from = "fan", to = "air", lags = ["20s"] }`:     {Code: causeIdleOutput, Channel: "wall"},
	} {
		rig := parse(t, channels+"device.transfer = ["+paths+"]")
		j, err := fly(t, rig, newBench(t, rig))
		if cause := j.summary.Cause; cause == nil || cause.Code != want.Code || cause.Channel != want.Channel {
			t.Errorf("want %s of %s, got %v", want.Code, want.Channel, err)
		}
	}
}

func TestSoundSensorsAreNotBlamed(t *testing.T) {
	var held float64
	for name, c := range map[string]struct {
		process process
		meddle  func(time int, r *io.Reading)
	}{
		"coarse and quiet":              {process: process{transfer: lagged, device: "resolution = 0.5, sensor_noise = 0"}},
		"coarse and noisy":              {process: process{transfer: lagged, device: "resolution = 1"}},
		"a noiseless delay":             {process: process{transfer: `lags = ["0.1s"], delay = "12s"`, device: "sensor_noise = 0"}},
		"an unstable, held":             {process: process{transfer: `gain = -1, lags = ["-20s"], delay = "1s"`, input: "pid = { kp = 5, ki = 0.1 }"}},
		"curved, at rest without noise": {process: process{transfer: `lags = ["1s"], delay = "25s"`, device: "sensor_noise = 0, dead_zone = 8"}},
		"seldom renewed": {process{transfer: `lags = ["150s"]`}, func(time int, r *io.Reading) {
			if time%12 == 0 {
				held = r.Outputs[0]
			}
			r.Outputs[0] = held
		}},
		"with gaps": {process{transfer: lagged}, func(time int, r *io.Reading) {
			if time%9 == 4 {
				r.Outputs[0] = math.NaN()
			}
		}},
	} {
		t.Run(name, func(t *testing.T) {
			rig := c.process.rig(t)
			b := newBench(t, rig)
			if c.meddle != nil {
				b.meddle = c.meddle
			}
			if _, err := fly(t, rig, b); err != nil {
				t.Error(err)
			}
		})
	}
}

func TestATripIsExplainedOnlyIfThePlantWentThere(t *testing.T) {
	for name, c := range map[string]struct {
		reading func(time int) float64
		cause   bool
	}{
		"a load overpowers the input": {func(time int) float64 { return max(float64(time-200), 0) }, true},
		"the sensor breaks":           {func(time int) float64 { return -100 * float64(time/200) }, false},
	} {
		rig := process{transfer: lagged, output: narrow}.rig(t)
		b := newBench(t, rig)
		b.meddle = func(time int, r *io.Reading) { r.Outputs[0] += c.reading(time) }
		s, err := Run(t.Context(), rig, b.options())
		if exit.Code(err) != exit.CodeTripped || !s.Safe || len(s.Experiment.Files) != 1 || (s.Cause != nil) != c.cause {
			t.Errorf("%s: %v; %+v", name, err, s)
		}
	}
}
