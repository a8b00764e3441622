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
	"deepcbridge/internal/drive/panel"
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
	device *fakeDevice
	tuning panel.Tuning
	margin *panel.Margin
	decide func(cycle int) (float64, qp.Status)
	// onStep sees what the controller is told, and may add to its plan.
	onStep      func(cycle int, s *situation, p *plan)
	applied     []float64
	aims        [][]float64
	skips       int
	resets      int
	predecessor controller
	edition     int
	// lessonAt are the cycles after which it has a lesson.
	lessonAt []int
}

const fakeHorizon = 3

func (c *fakeController) Reset([]float64)         { c.resets++ }
func (c *fakeController) Skip()                   { c.skips++ }
func (c *fakeController) TakeOver(old controller) { c.predecessor = old }
func (c *fakeController) Horizon() int            { return fakeHorizon }
func (c *fakeController) Tuning() *panel.Tuning   { return &c.tuning }
func (c *fakeController) Margin() *panel.Margin   { return c.margin }

func (c *fakeController) Edition() int { return c.edition }

func (c *fakeController) Lesson() *control.Lesson {
	if slices.Contains(c.lessonAt, c.device.cycle) {
		return &control.Lesson{}
	}
	return nil
}

func (c *fakeController) Step(s *situation) *plan {
	u, status := 1000.0, qp.Optimal
	if c.decide != nil {
		u, status = c.decide(c.device.cycle)
	}
	p := &plan{inputs: slices.Repeat([]float64{u}, fakeHorizon*len(s.hold)), estimate: s.outputs, status: status}
	if c.device.started {
		c.aims = append(c.aims, slices.Clone(s.setpoints))
		if c.onStep != nil {
			c.onStep(c.device.cycle, s, p)
		}
	}
	return p
}

func (c *fakeController) Applied(u, _ []float64) {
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
	kept.Disturbances, kept.Estimates, kept.Proposed = slices.Clone(row.Disturbances), slices.Clone(row.Estimates), slices.Clone(row.Proposed)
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
	rebuild    func(*config.Rig) (controller, error)
	relearn    relearn
	keepModel  func(*control.Model) (string, error)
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
	b.controller = &fakeController{device: b.device, tuning: panel.Tuning{
		Inputs: []panel.ChannelTuning{{Max: 100, Weight: 0.5, MoveWeight: 3}}, Outputs: []panel.ChannelTuning{{Min: -inf, Max: inf, Weight: 2}},
	}}
	b.options = Options{Steps: steps, Device: b.device, Messages: &b.messages, portable: true}
	ctx, cancel := context.WithCancelCause(t.Context())
	b.ctx, b.stop = ctx, func() { cancel(exit.ErrStopped) }
	return b
}

// run runs the loop, and checks the exit code.
func (b *bench) run(code int) {
	b.t.Helper()
	b.summary, b.err = run(b.ctx, b.rig, b.options, parts{controller: b.controller, rebuild: b.rebuild, relearn: b.relearn, keepModel: b.keepModel, createLog: func() (logFile, string, error) {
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
