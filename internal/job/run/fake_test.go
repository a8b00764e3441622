package run

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/io"
	"deepcbridge/qp"
	"deepcbridge/storage"
)

var (
	nan     = math.NaN()
	inf     = math.Inf(1)
	errLink = errors.New("the cable is out")
)

const (
	safeValue = 5

	testRig = `
period = "1s"
[[input]]
name = "heater"
min = 0
max = 100
max_move = 10
safe = 5
[[output]]
name = "T"
trip_min = -10
trip_max = 85
sentinels = [3276.7]
setpoint = 50
`
)

func parseRig(tb testing.TB, text string) *config.Rig {
	tb.Helper()
	rig, err := config.Parse([]byte(text), "rig.toml", config.NeedCollect)
	if err != nil {
		tb.Fatal(err)
	}
	return rig
}

// fakeDevice has one input, which holds whole numbers, and one output. Its hooks
// get the number of the cycle, which is −1 before the start.
type fakeDevice struct {
	input     float64
	cycle     int
	started   bool
	writes    []float64 // all that were sent, confirmed or not
	beats     []int
	onRead    func(cycle int, r *io.Reading) error
	onWrite   func(cycle int, u float64) error
	readsBack func(cycle int) error
}

func (d *fakeDevice) Read(_ context.Context, r *io.Reading) error {
	r.Outputs[0], r.Setpoints[0], r.Enable, r.Reconnected = 20, nan, 1, false
	if !d.started {
		return nil
	}
	d.cycle++
	if d.onRead == nil {
		return nil
	}
	return d.onRead(d.cycle, r)
}

func (d *fakeDevice) ReadInputs(_ context.Context, u []float64) error {
	if d.readsBack != nil {
		if err := d.readsBack(d.cycle); err != nil {
			return err
		}
	}
	u[0] = d.input
	return nil
}

func (d *fakeDevice) Nearest(_ int, v, lo, hi float64) (float64, bool) {
	return nearestOnGrid(1, v, lo, hi)
}

func nearestOnGrid(step, v, lo, hi float64) (float64, bool) {
	first, last := math.Ceil(lo/step), math.Floor(hi/step)
	return step * num.Clamp(math.Round(v/step), first, last), first <= last
}

func (d *fakeDevice) Write(ctx context.Context, u []float64) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	d.writes = append(d.writes, u[0])
	if d.onWrite != nil {
		if err := d.onWrite(d.cycle, u[0]); err != nil {
			return err
		}
	}
	d.input = u[0]
	return nil
}

func (d *fakeDevice) Heartbeat(context.Context) error {
	d.beats = append(d.beats, d.cycle)
	return nil
}

func (d *fakeDevice) Close() error { return nil }

// fakeController asks for what its hook says, by default far too much.
type fakeController struct {
	device  *fakeDevice
	plan    *control.Plan
	decide  func(cycle int) (float64, qp.Status)
	applied []float64
	aims    [][]float64
	skips   int
	resets  int
}

func (c *fakeController) Reset([]float64) { c.resets++ }
func (c *fakeController) Skip()           { c.skips++ }

func (c *fakeController) Step(_, r []float64) *control.Plan {
	c.plan.Inputs[0], c.plan.Status = 1000, qp.Optimal
	if c.decide != nil {
		c.plan.Inputs[0], c.plan.Status = c.decide(c.device.cycle)
	}
	if c.device.started {
		c.aims = append(c.aims, slices.Clone(r))
	}
	return c.plan
}

func (c *fakeController) Applied(u []float64) {
	if c.device.started {
		c.applied = append(c.applied, u[0])
	}
}

// fakeLog keeps its rows.
type fakeLog struct {
	rows     []storage.LogRow
	onAppend func(rows int) error
}

func (l *fakeLog) Append(row *storage.LogRow) error {
	if l.onAppend != nil {
		if err := l.onAppend(len(l.rows)); err != nil {
			return err
		}
	}
	kept := *row
	kept.Inputs, kept.Outputs, kept.Setpoints = slices.Clone(row.Inputs), slices.Clone(row.Outputs), slices.Clone(row.Setpoints)
	l.rows = append(l.rows, kept)
	return nil
}

func (l *fakeLog) Flush() error { return nil }
func (l *fakeLog) Close() error { return nil }

// transcript is a writer that any goroutine may use.
type transcript struct {
	mu   sync.Mutex
	text strings.Builder
}

func (t *transcript) Write(p []byte) (int, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.Write(p)
}

func (t *transcript) String() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.text.String()
}

// bench is a run among fakes. It must be used inside a synctest bubble.
type bench struct {
	t          *testing.T
	rig        *config.Rig
	options    Options
	device     *fakeDevice
	controller *fakeController
	log        *fakeLog
	messages   transcript
	ctx        context.Context
	stop       func()

	summary *Summary
	err     error
}

func newBench(t *testing.T, steps int) *bench {
	t.Helper()
	b := &bench{t: t, rig: parseRig(t, testRig), device: &fakeDevice{input: 30, cycle: -1}, log: &fakeLog{}}
	b.controller = &fakeController{device: b.device, plan: somePlan(t)}
	b.options = Options{Steps: steps, Device: b.device, Messages: &b.messages, portable: true}
	ctx, cancel := context.WithCancelCause(t.Context())
	b.ctx, b.stop = ctx, func() { cancel(exit.ErrStopped) }
	return b
}

// somePlan returns a Plan for one input and one output. Only a controller can make one.
func somePlan(t *testing.T) *control.Plan {
	t.Helper()
	model, err := smallModel()
	if err != nil {
		t.Fatal(err)
	}
	c, err := control.New(model, model.Settings())
	if err != nil {
		t.Fatal(err)
	}
	return c.Step([]float64{0}, []float64{0})
}

var smallModel = sync.OnceValues(func() (*control.Model, error) {
	var run control.Run
	y := 0.0
	for k := range 60 {
		u := math.Sin(float64(k * k))
		run.U, run.Y = append(run.U, []float64{u}), append(run.Y, []float64{y})
		y = 0.8*y + u
	}
	model, _, err := control.Build([]control.Run{run}, control.Options{Past: 1, Horizon: 3})
	return model, err
})

// run runs the loop, and checks the exit code.
func (b *bench) run(code int) {
	b.t.Helper()
	settings := control.Settings{Inputs: []control.Input{{Weight: 0.5, MoveWeight: 3}}, Outputs: []control.Output{{Weight: 2}}}
	b.summary, b.err = run(b.ctx, b.rig, b.options, parts{b.controller, settings, 3, func() (logFile, string, error) {
		b.device.started = true
		return b.log, "log.csv", nil
	}})
	if got := exit.Code(b.err); got != code {
		b.t.Fatalf("exit code %d, want %d: %v", got, code, b.err)
	}
}

func (b *bench) wantWrites(want ...float64) {
	b.t.Helper()
	if !slices.Equal(b.device.writes, want) {
		b.t.Errorf("the device got %v, want %v", b.device.writes, want)
	}
}

func wantText(tb testing.TB, got string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			tb.Errorf("%q is missing from:\n%s", part, got)
		}
	}
}

// readings makes the output read these values, and then the last one for ever.
func readings(y ...float64) func(int, *io.Reading) error {
	return func(cycle int, r *io.Reading) error {
		r.Outputs[0] = y[min(cycle, len(y)-1)]
		return nil
	}
}

// asking makes the controller ask for these inputs, and then the last one for ever.
func asking(u ...float64) func(int) (float64, qp.Status) {
	return func(cycle int) (float64, qp.Status) { return u[min(max(cycle, 0), len(u)-1)], qp.Optimal }
}
