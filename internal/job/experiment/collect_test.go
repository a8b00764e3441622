package experiment

import (
	"context"
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/job/experiment/pilot"
	"deepcbridge/internal/job/launch"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
	"deepcbridge/storage"
)

// delayRig has a plant whose output is the input of the period before.
const delayRig = `
period = "1s"
[device]
plant = "state-space"
process_noise = 0
sensor_noise = 0
[device.model]
a = [[0]]
b = [[1]]
c = [[1]]
[[input]]
name = "u"
min = 0
max = 100
max_move = 20
center = 50
amplitude = 25
[[output]]
name = "y"
[collect]
runs = 3
samples = 50
settle = "10s"
rest = "5s"
[control]
past = 2
horizon = 5
`

func parseRig(t *testing.T, text string) *config.Rig {
	t.Helper()
	rig, err := config.Parse([]byte(text), filepath.Join(t.TempDir(), "rig.toml"), config.NeedCollect)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

// spy is an emulated plant that notes the first input, and lets a test change its readings.
type spy struct {
	*emulator.Device
	time   int
	writes []float64
	onRead func(time int, r *io.Reading)
}

func newSpy(t *testing.T, rig *config.Rig) *spy {
	t.Helper()
	device, err := emulator.Open(rig)
	if err != nil {
		t.Fatal(err)
	}
	return &spy{Device: device, onRead: func(int, *io.Reading) {}}
}

func (s *spy) Advance(periods int) {
	s.time += periods
	s.Device.Advance(periods)
}

func (s *spy) Read(ctx context.Context, r *io.Reading) error {
	err := s.Device.Read(ctx, r)
	s.onRead(s.time, r)
	return err
}

func (s *spy) Write(ctx context.Context, u []float64) error {
	s.writes = append(s.writes, u[0])
	return s.Device.Write(ctx, u)
}

func on(device io.Device) Setup { return Setup{Setup: launch.Setup{Device: device}} }

func collect(t *testing.T, rig *config.Rig, device *spy, resume bool, code int) []control.Run {
	t.Helper()
	_, err := Collect(t.Context(), rig, Options{Setup: on(device), Resume: resume})
	if exit.Code(err) != code {
		t.Fatalf("exit code %d, want %d: %v", exit.Code(err), code, err)
	}
	runs, _, _ := storage.Open(rig).Runs() // The tests look at how many there are.
	return runs
}

func TestCollectRampsSettlesRepeatsAndRests(t *testing.T) {
	rig := parseRig(t, delayRig)
	device := newSpy(t, rig)
	runs := collect(t, rig, device, false, exit.CodeOK)

	x := column(Excitation(rig.Collect, rig.Inputs), 0)
	rest := slices.Repeat([]float64{50}, 5)
	want := slices.Concat([]float64{20, 40, 50}, rest, rest, x, rest, x, rest, x, []float64{0})
	near := func(a, b float64) bool { return math.Abs(a-b) < 1e-9 }
	if !slices.EqualFunc(device.writes, want, near) || len(runs) != 3 {
		t.Fatalf("%d runs; the plant got\n%v, want\n%v", len(runs), device.writes, want)
	}
	for _, run := range runs {
		if u, y := column(run.U, 0), column(run.Y, 0); !slices.EqualFunc(u, x, near) || !slices.EqualFunc(y[1:], u[:49], near) {
			t.Errorf("row k does not hold y_k and the u_k after it:\n%v\n%v", u, y)
		}
	}
}

func TestCollectTripsAndResumes(t *testing.T) {
	rig := parseRig(t, delayRig)
	device := newSpy(t, rig)
	device.onRead = func(time int, r *io.Reading) {
		if time == 20 || time > 90 {
			r.Outputs[0] = math.NaN()
		}
	}
	before := collect(t, rig, device, false, exit.CodeTripped)
	if len(before) != 1 || GapsIn(before[0]) != 1 || !math.IsNaN(before[0].Y[7][0]) || device.writes[len(device.writes)-1] != 0 {
		t.Fatalf("runs %v after the writes %v", before, device.writes)
	}

	rig.Inputs[0].Amplitude++
	device = newSpy(t, rig)
	if collect(t, rig, device, true, exit.CodeUsage); len(device.writes) > 0 {
		t.Error("another experiment was resumed")
	}
	rig.Inputs[0].Amplitude--
	if after := collect(t, rig, device, true, exit.CodeOK); len(after) != 3 || !reflect.DeepEqual(after[0].U, before[0].U) {
		t.Errorf("%d runs after resuming", len(after))
	}
	device = newSpy(t, rig)
	if collect(t, rig, device, true, exit.CodeOK); len(device.writes) > 0 {
		t.Error("a finished experiment touched the plant")
	}
}

func TestCollectRepeatsARunThatTheDeviceBrokeOff(t *testing.T) {
	rig := parseRig(t, delayRig)
	device := newSpy(t, rig)
	device.onRead = func(time int, r *io.Reading) {
		if 30 <= time && time < 40 {
			r.Enable = 0
		}
	}
	runs := collect(t, rig, device, false, exit.CodeOK)
	if len(runs) != 3 || !reflect.DeepEqual(runs[0].U, runs[2].U) || device.time < 40+10+3*50 {
		t.Errorf("after %d periods: %v", device.time, runs)
	}
}

func TestCollectChecksBeforeItTouchesThePlant(t *testing.T) {
	for name, change := range map[string]func(*config.Rig){
		"too few samples": func(r *config.Rig) { r.Collect.Samples = 10 },
		"no amplitude":    func(r *config.Rig) { r.Inputs[0].Amplitude = 0 },
	} {
		rig := parseRig(t, delayRig)
		change(rig)
		device := newSpy(t, rig)
		if collect(t, rig, device, false, exit.CodeUsage); len(device.writes) > 0 {
			t.Errorf("%s: the plant got %v", name, device.writes)
		}
	}
}

func TestCollectHoldsADriftingPlant(t *testing.T) {
	const unstable = `
period = "100ms"
[device]
plant = "state-space"
[device.model]
a = [[0, 1], [1, 0]]
b = [[0], [1]]
c = [[1, 0]]
x0 = [0.1, 0]
continuous = true
[[input]]
name = "force"
pid = { setpoint = 0, kp = 6, ki = 1, kd = 4 }
[[output]]
name = "angle"
trip_min = -1
trip_max = 1
`
	rig := parseRig(t, unstable)
	if runs := collect(t, rig, newSpy(t, rig), false, exit.CodeOK); len(runs) != 4 {
		t.Errorf("%d runs", len(runs))
	}
	rig.Inputs[0].PID = nil
	collect(t, rig, newSpy(t, rig), false, exit.CodeTripped)
}

func TestSkippedDeadlinesAreGapsInARun(t *testing.T) {
	rig := parseRig(t, delayRig)
	flight, err := TakeOff(t.Context(), rig, Setup{}, pilot.New(rig, pilot.Options{Reluctant: true}))
	if err != nil {
		t.Fatal(err)
	}
	defer flight.Session.Close()
	finished := make(chan control.Run, 1)
	r := newRunner(flight, Excitation(rig.Collect, rig.Inputs), finished, 0)
	r.start = 0
	for _, index := range []int64{0, 1, 4, 60} {
		c := &guard.Cycle{Tick: clock.Tick{Index: index}, InCharge: true, Outputs: []float64{1}, Asked: []float64{50}}
		if c.Inputs, err = r.Decide(c); err != nil {
			t.Fatal(err)
		}
		r.Record(c)
	}
	if run := <-finished; GapsIn(run) != 47 || run.U[4][0] != r.excitation[4][0] {
		t.Errorf("the run is %v", run)
	}
}
