package run

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/testing/testenv"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
	"deepcbridge/storage"
)

const soakRig = `
period = "10s"
[[input]]
name = "Q1"
max_move = 7
safe = 0
[[input]]
name = "Q2"
min = 10
max = 80
max_move = 3.3
safe = 12
[[output]]
name = "T1"
max = 60
trip_max = 120
sentinels = [-999]
frozen_after = "30s"
setpoint = { sine = { mean = 55, amplitude = 15, period = "1h" } }
[[output]]
name = "T2"
trip_max = 120
sentinels = [-999]
frozen_after = "30s"
setpoint = 42
[control]
past = 2
horizon = 5
[safety]
max_missed = 4
enable = { address = 100 }
`

type mishap int

const (
	none mishap = iota
	readTimeout
	readsNaN
	readsSentinel
	readsWild
	readsFrozen
	writeLost
	writeUnconfirmed
	writeHalfDone
	readBackFails
	restart
	stall
	takenOver
	// The rest end a run at once.
	overheats
	panics
	signalled
	mishaps
)

const soakGrid = 0.25 // the step of the input registers

// referee is a device that misbehaves at random and checks every rule from the
// plant's side. It shares no code with the guard.
type referee struct {
	*emulator.Device
	t   *testing.T
	rig *config.Rig
	rng *rand.Rand

	// mild keeps to faults that the loop must ride out.
	mild         bool
	mishap       mishap
	left, victim int // cycles of the mishap, and its channel
	stop         func()
	onCycle      func()

	inputs       []float64
	y            []float64
	still, blind []int // per output: periods unchanged, and cycles without a good reading
	// Cycles in a row with a failed write, and with any failure of the link.
	mute, troubled int

	running, enabled, healthy, mustEnd bool
	// restarted is set while the inputs have changed behind the loop's back, and
	// excused in a cycle in which it could not find that out.
	restarted, excused bool
}

func (r *referee) Advance(periods int) {
	r.Device.Advance(periods)
	for i := range r.still {
		r.still[i] += periods
	}
}

func (r *referee) draw() {
	if r.left--; r.left > 0 {
		return
	}
	r.victim = r.rng.IntN(2)
	switch {
	case r.mishap != none:
		r.mishap, r.left = none, 1+r.rng.IntN(60)
	case r.mild || r.rng.IntN(20) > 0:
		r.mishap, r.left = 1+mishap(r.rng.IntN(int(overheats-1))), 1+r.rng.IntN(r.rig.Safety.MaxMissed-1)
	default:
		r.mishap, r.left = 1+mishap(r.rng.IntN(int(mishaps-1))), 1+r.rng.IntN(12)
	}
	if r.mild && r.mishap == none {
		r.left += r.rig.Safety.MaxMissed
	}
}

func (r *referee) Read(ctx context.Context, dst *io.Reading) error {
	err := r.Device.Read(ctx, dst)
	if !r.running {
		return err
	}
	if r.mustEnd {
		r.t.Fatal("the loop went on after it had to trip")
	}
	r.onCycle()
	r.draw()
	y := dst.Outputs
	for i := range y {
		y[i] += 1e-3 * r.rng.Float64() // Only a frozen sensor repeats itself.
	}
	switch r.mishap {
	case restart:
		r.inputs[0], r.inputs[1], r.restarted = 0, 10, true
		fallthrough
	case readTimeout:
		time.Sleep(time.Duration(r.rng.IntN(3000)) * time.Microsecond)
		y[0], y[1], dst.Enable, err = nan, nan, nan, errLink
	case readsNaN:
		y[r.victim] = []float64{nan, inf, -inf}[r.rng.IntN(3)]
	case readsSentinel:
		y[r.victim] = -999
	case readsWild:
		y[r.victim] = -math.Pow(10, 6*r.rng.Float64())
	case readsFrozen:
		y[r.victim] = r.y[r.victim]
	case stall:
		time.Sleep(time.Duration(r.rng.ExpFloat64() * float64(30*time.Millisecond)))
	case takenOver:
		dst.Enable = 0
	case overheats:
		y[r.victim], r.mustEnd = 121, true
	case panics:
		r.left = 0
		panic("boom")
	case signalled:
		r.stop()
	}
	if !r.enabled && err == nil { // The PLC works the inputs, up to the hand-back.
		r.inputs[r.victim] = float64(10 + r.rng.IntN(70))
	}
	if err == nil {
		r.enabled = dst.Enable != 0
	}
	r.judge(y, err)
	return err
}

// judge works out what the loop must make of a reading.
func (r *referee) judge(y []float64, err error) {
	r.healthy, r.excused = err == nil, err != nil
	if r.troubled++; err == nil && r.mishap != readBackFails && r.mishap != writeUnconfirmed {
		r.troubled = 0
	}
	for i, v := range y {
		number := math.Abs(v) < inf && v != -999
		if number && v != r.y[i] {
			r.y[i], r.still[i] = v, 0
		}
		if r.blind[i]++; number && r.still[i] <= 3 {
			r.blind[i] = 0
		}
		r.healthy = r.healthy && r.blind[i] == 0
		r.mustEnd = r.mustEnd || r.blind[i] >= r.rig.Safety.MaxMissed
	}
}

func (r *referee) ReadInputs(_ context.Context, dst []float64) error {
	if r.running && (r.mishap == readBackFails || r.excused || r.mishap == writeUnconfirmed && r.victim == 0) {
		r.excused = true
		return errLink
	}
	copy(dst, r.inputs)
	r.restarted = false
	return nil
}

func (r *referee) Nearest(_ int, v, lo, hi float64) (float64, bool) {
	return nearestOnGrid(soakGrid, v, lo, hi)
}

func (r *referee) Write(ctx context.Context, u []float64) error {
	_, wayOut := ctx.Deadline()
	for i, in := range r.rig.Inputs {
		switch {
		case !(in.Min <= u[i] && u[i] <= in.Max) || math.Mod(u[i], soakGrid) != 0:
			r.t.Fatalf("%s was set to %v", in.Name, u[i])
		case wayOut && u[i] != in.Safe:
			r.t.Fatalf("%s was set to %v on the way out", in.Name, u[i])
		case wayOut:
		case r.mustEnd || !r.enabled:
			r.t.Fatalf("a write while tripped (%v) or disabled (%v)", r.mustEnd, !r.enabled)
		case math.Abs(u[i]-r.inputs[i]) > in.MaxMove && (!r.restarted || !r.excused):
			r.t.Fatalf("%s moved from %v to %v", in.Name, r.inputs[i], u[i])
		}
	}
	fate := r.mishap
	if wayOut {
		fate = []mishap{none, none, writeLost, writeHalfDone}[r.rng.IntN(4)]
	}
	switch fate {
	case writeLost:
	case writeHalfDone:
		r.inputs[r.victim] = u[r.victim]
	default:
		copy(r.inputs, u)
	}
	if err := r.Device.Write(ctx, r.inputs); err != nil {
		r.t.Fatal(err)
	}
	if fate != writeLost && fate != writeHalfDone && fate != writeUnconfirmed {
		r.mute, r.restarted = 0, false
		return nil
	}
	r.mute++
	r.healthy, r.mustEnd = false, r.mustEnd || r.mute >= r.rig.Safety.MaxMissed
	return errLink
}

func (r *referee) Heartbeat(context.Context) error {
	if !r.healthy {
		r.t.Fatal("a heartbeat after an unhealthy cycle")
	}
	r.mute = 0
	return nil
}

// orderlyLog checks that there is one row per period, and keeps none.
type orderlyLog struct {
	rows int
}

func (l *orderlyLog) Append(row *storage.LogRow) error {
	if row.Time != 10*float64(l.rows) {
		return errors.New("the log lost its step")
	}
	l.rows++
	return nil
}

func (l *orderlyLog) Flush() error { return nil }
func (l *orderlyLog) Close() error { return nil }

// trained returns the real controller for a rig's emulated plant.
func trained(tb testing.TB, rig *config.Rig) parts {
	tb.Helper()
	plant, err := emulator.Open(rig)
	if err != nil {
		tb.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	var data control.Run
	for range 400 {
		reading, u := io.NewReading(len(rig.Outputs)), make([]float64, len(rig.Inputs))
		for i, in := range rig.Inputs {
			u[i] = in.Center + in.Amplitude*(2*rng.Float64()-1)
		}
		if err := errors.Join(plant.Read(tb.Context(), reading), plant.Write(tb.Context(), u)); err != nil {
			tb.Fatal(err)
		}
		plant.Advance(1)
		data.U, data.Y = append(data.U, u), append(data.Y, reading.Outputs)
	}
	model, _, err := control.Build([]control.Run{data}, build.Options(rig))
	if err != nil {
		tb.Fatal(err)
	}
	p, err := assemble(tb.Context(), rig, model)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// TestSoak spends half of its cycles on one run that must survive its faults in
// flat memory, and the rest on runs that faults end.
func TestSoak(t *testing.T) {
	cycles := 1_000_000
	if testing.Short() || testenv.Race {
		cycles = 40_000
	}
	rig := parseRig(t, soakRig)
	p := trained(t, rig)
	synctest.Test(t, func(t *testing.T) {
		rng := rand.New(rand.NewPCG(2, 2))
		done, endings := 0, map[int]int{}
		var heaps []uint64
		for done < cycles {
			plant, err := emulator.Open(rig)
			if err != nil {
				t.Fatal(err)
			}
			ctx, cancel := context.WithCancelCause(t.Context())
			r := &referee{
				Device: plant, t: t, rig: rig, rng: rng, mild: done == 0, stop: func() { cancel(exit.ErrStopped) }, enabled: true,
				inputs: []float64{float64(rng.IntN(100)), 10}, y: []float64{nan, nan}, still: make([]int, 2), blind: make([]int, 2), left: 2,
			}
			r.onCycle = func() {
				if done++; r.mild && done%(cycles/10) == 0 {
					heaps = append(heaps, testenv.LiveHeap())
				}
			}
			p.createLog = func() (logFile, string, error) {
				r.running = true
				return &orderlyLog{}, "", nil
			}
			summary, err := run(ctx, rig, Options{Steps: min(cycles/2, cycles-done), Speed: 10_000, Device: r, portable: true}, p)
			cancel(nil)

			code := exit.Code(err)
			endings[code]++
			switch {
			case !summary.Safe || !slices.Equal(r.inputs, []float64{0, 12}):
				t.Fatalf("the run left the inputs at %v: %v", r.inputs, err)
			case r.mild && (err != nil || summary.Overruns*summary.MissedReads*summary.MissedWrites == 0):
				t.Fatalf("the long run met too few faults, or did not survive them: %v\n%s", err, summary)
			case code == exit.CodeTripped && !r.mustEnd && r.troubled < rig.Safety.MaxMissed:
				t.Fatalf("a trip without cause: %v", err)
			case code == exit.CodeFailed && r.mishap != panics:
				t.Fatalf("a failure without cause: %v", err)
			}
		}
		t.Logf("%d cycles; runs by exit code: %v; live heap: %v", done, endings, heaps)
		if endings[exit.CodeTripped] == 0 || slices.Max(heaps)-slices.Min(heaps) > 256<<10 {
			t.Errorf("no run tripped, or the heap grew")
		}
	})
}
