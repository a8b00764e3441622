package tune

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/launch"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
)

// process is a rig with one input and one output, which rest at 50. Its fields are
// keys of the rig file, joined by commas.
type process struct{ device, transfer, input, output, rest string }

const (
	lagged = `lags = ["20s", "5s"], delay = "4s"`
	level  = `gain = 0.02, integrator = true, lags = ["5s"], delay = "3s"`
	narrow = `min = 40, max = 60, trip_min = 35, trip_max = 65`
)

func (p process) rig(tb testing.TB) *config.Rig {
	tb.Helper()
	table := func(keys string, defaults ...string) string {
		for _, d := range defaults {
			if key, _, _ := strings.Cut(d, "="); !strings.Contains(", "+keys, ", "+key) {
				keys += ", " + d
			}
		}
		return "{ " + strings.TrimPrefix(keys, ", ") + " }"
	}
	return parse(tb, fmt.Sprintf("period = \"1s\"\ndevice = %s\ninput = [%s]\noutput = [%s]\n%s",
		table(p.device, "sensor_noise = 0.01", "rest_inputs = 50", "rest_outputs = 50", "transfer = [{ "+p.transfer+" }]"),
		table(p.input, `name = "u"`, "min = 0", "max = 100", "safe = 0", "center = 50", "amplitude = 20"),
		table(p.output, `name = "y"`, "setpoint = 50"), p.rest))
}

func parse(tb testing.TB, text string) *config.Rig {
	tb.Helper()
	rig, err := config.Parse([]byte(text), filepath.Join(tb.TempDir(), "rig.toml"), config.NeedDevice|config.NeedCollect)
	if err != nil {
		tb.Fatalf("%v\n%s", err, text)
	}
	return rig
}

// bench is an emulated plant that notes all that passes, and lets a test meddle.
type bench struct {
	*emulator.Device
	time   int
	writes [][]float64
	// low..high is what the first output has really read.
	low, high float64
	meddle    func(time int, r *io.Reading)
	load      func() float64
}

func newBench(tb testing.TB, rig *config.Rig) *bench {
	tb.Helper()
	device, err := emulator.Open(rig)
	if err != nil {
		tb.Fatal(err)
	}
	return &bench{Device: device, low: math.Inf(1), high: math.Inf(-1), meddle: func(int, *io.Reading) {}, load: func() float64 { return 0 }}
}

func (b *bench) Advance(periods int) {
	b.time += periods
	b.Device.Advance(periods)
}

func (b *bench) Read(ctx context.Context, r *io.Reading) error {
	err := b.Device.Read(ctx, r)
	b.low, b.high = min(b.low, r.Outputs[0]), max(b.high, r.Outputs[0])
	b.meddle(b.time, r)
	return err
}

func (b *bench) Write(ctx context.Context, u []float64) error {
	b.writes = append(b.writes, slices.Clone(u))
	loaded := slices.Clone(u)
	loaded[0] += b.load()
	return b.Device.Write(ctx, loaded)
}

func (b *bench) options() Options {
	return Options{Setup: experiment.Setup{Setup: launch.Setup{Device: b}}}
}

// prepared returns a job that is ready to fly.
func prepared(tb testing.TB, rig *config.Rig, b *bench) *job {
	tb.Helper()
	j := newJob(rig, b.options())
	unlock, err := launch.Lock(j.folder)
	if err != nil {
		tb.Fatal(err)
	}
	defer unlock()
	if _, err := j.prepare(); err != nil {
		tb.Fatal(err)
	}
	return j
}

// fly runs the experiment alone, since the build takes most of the time.
func fly(tb testing.TB, rig *config.Rig, b *bench) (*job, error) {
	tb.Helper()
	j := prepared(tb, rig, b)
	return j, j.fly(tb.Context())
}

// wander adds a load to the first input: a Gauss–Markov process of that standard
// deviation, with a time constant of 200 periods.
func (b *bench) wander(deviation float64, seed uint64) {
	const keep = 1 - 1.0/200
	random, load := rand.New(rand.NewPCG(seed, 9)), 0.0
	b.load = func() float64 {
		load = keep*load + deviation*math.Sqrt(1-keep*keep)*random.NormFloat64()
		return load
	}
}
