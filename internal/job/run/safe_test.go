package run

import (
	"context"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/io"
	"deepcbridge/qp"
)

// inCycle returns a hook for reads that calls f in one cycle.
func inCycle(k int, f func()) func(int, *io.Reading) error {
	return func(cycle int, _ *io.Reading) error {
		if cycle == k {
			f()
		}
		return nil
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestEveryWayOutIsSafe(t *testing.T) {
	boom := func() { panic("boom") }
	withPanel := func(b *bench) *panel.Panel {
		b.options.Panel = panel.New(b.rig, false)
		return b.options.Panel
	}
	for name, c := range map[string]struct {
		prepare func(b *bench)
		code    int
		reason  string
	}{
		"the end of a duration":  {func(b *bench) { b.options.Duration = 3 * time.Second }, exit.CodeOK, "done"},
		"a signal while waiting": {func(b *bench) { time.AfterFunc(2500*time.Millisecond, b.stop) }, exit.CodeOK, "stopped"},
		"a signal while reading": {func(b *bench) { b.device.onRead = inCycle(2, b.stop) }, exit.CodeOK, "stopped"},
		"the stop button":        {func(b *bench) { b.device.onRead = inCycle(2, withPanel(b).Stop) }, exit.CodeOK, "operator"},
		"a panic in the device":  {func(b *bench) { b.device.onRead = inCycle(2, boom) }, exit.CodeFailed, "boom"},
		"a panic in the controller": {func(b *bench) {
			b.controller.decide = func(cycle int) (float64, qp.Status) { return []float64{50, 50, 50}[cycle+1], qp.Optimal }
		}, exit.CodeFailed, "index out of range"},
		"a panic in the log": {func(b *bench) { b.log.onAppend = func(int) error { panic("boom") } }, exit.CodeFailed, "boom"},
		"a panic in the console": {func(b *bench) {
			b.options.Messages = writerFunc(func([]byte) (int, error) { panic("boom") })
		}, exit.CodeFailed, "boom"},
		"a panic in the page": {func(b *bench) {
			panel := withPanel(b)
			b.device.onRead = inCycle(2, func() { panel.Go(boom) })
		}, exit.CodeFailed, "boom"},
		"a full disk": {func(b *bench) {
			b.log.onAppend = func(int) error { return errors.New("no space left") }
		}, exit.CodeFailed, "no space left"},
		"a solver that keeps failing": {func(b *bench) {
			b.controller.decide = func(int) (float64, qp.Status) { return 99, qp.Stalled }
		}, exit.CodeFailed, "stalled"},
	} {
		scenario(t, name, 0, func(b *bench) {
			c.prepare(b)
			b.run(c.code)
			wantText(b.t, b.summary.Reason, c.reason)
			if b.device.input != safeValue || !b.summary.Safe || b.summary.Steps > 3 {
				b.t.Errorf("the device got %v; summary:\n%s", b.device.writes, b.summary)
			}
		})
	}
}

func TestSafeValuesAreRetried(t *testing.T) {
	scenario(t, "through errors and panics", 1, func(b *bench) {
		b.device.onWrite = func(int, float64) error {
			switch len(b.device.writes) {
			case 2, 3:
				return errLink
			case 4:
				panic("boom")
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, safeValue, safeValue, safeValue, safeValue)
		wantText(b.t, b.messages.String(), "not confirmed yet")
	})
	scenario(t, "and given up loudly", 0, func(b *bench) {
		b.device.onRead = inCycle(2, func() {
			b.device.onWrite = func(int, float64) error { return errLink }
			b.stop()
		})
		b.run(exit.CodeFailed)
		wantText(b.t, b.err.Error(), "SAFE VALUES NOT CONFIRMED", "heater = 5", errLink.Error())
		wantText(b.t, b.log.rows[len(b.log.rows)-1].Event, "NOT CONFIRMED")
	})
	scenario(t, "a lost link stays a trip", 0, func(b *bench) {
		b.device.onWrite = func(int, float64) error { return errLink }
		b.run(exit.CodeTripped)
		wantText(b.t, b.err.Error(), "SAFE VALUES NOT CONFIRMED")
	})
}

// hanging is a device whose reads last until they are cancelled.
type hanging struct{ *fakeDevice }

func (h hanging) Read(ctx context.Context, r *io.Reading) error {
	if h.cycle < 1 {
		return h.fakeDevice.Read(ctx, r)
	}
	<-ctx.Done()
	r.Outputs[0] = nan
	return errLink
}

func TestStopIsPrompt(t *testing.T) {
	scenario(t, "at a long period", 0, func(b *bench) {
		b.rig.Period = time.Hour
		start := time.Now()
		time.AfterFunc(time.Minute, b.stop)
		b.run(exit.CodeOK)
		if took := time.Since(start); took != time.Minute {
			b.t.Errorf("ended after %v", took)
		}
	})
	scenario(t, "in a hanging read, which is then no trip", 0, func(b *bench) {
		b.rig.Safety.MaxMissed, b.options.Device = 1, hanging{b.device}
		time.AfterFunc(time.Minute, b.stop)
		b.run(exit.CodeOK)
		b.wantWrites(40, 50, safeValue)
	})
}

func TestNothingHoldsUpTheLoop(t *testing.T) {
	const steps = queueRows + 1000
	scenario(t, "stalled disk, terminal and browser", steps, func(b *bench) {
		release := make(chan struct{})
		b.log.onAppend = func(int) error { <-release; return nil }
		b.options.Messages = writerFunc(func(p []byte) (int, error) { <-release; return len(p), nil })
		b.options.Panel = panel.New(b.rig, false)
		b.device.onRead = func(cycle int, r *io.Reading) error {
			r.Outputs[0] = []float64{20, nan}[cycle%2] // Something to print in every cycle.
			return nil
		}
		go func() {
			time.Sleep(steps * time.Second)
			synctest.Wait()
			if len(b.device.writes) != steps+1 || b.device.input != safeValue {
				b.t.Errorf("%d writes, the last of them %g", len(b.device.writes), b.device.input)
			}
			close(release)
		}()
		b.run(exit.CodeOK)
		if b.summary.Overruns != 0 || b.summary.DroppedRows+len(b.log.rows) != steps {
			b.t.Errorf("%d rows logged; summary:\n%s", len(b.log.rows), b.summary)
		}
		wantText(b.t, b.log.rows[len(b.log.rows)-1].Event, "999 rows dropped")
		var last panel.Snapshot
		for s := range b.options.Panel.Snapshots() {
			last = s
		}
		if last.Mode != panel.Stopped || !last.Safe || last.Steps != steps {
			b.t.Errorf("the last snapshot is %+v", last)
		}
	})
	scenario(t, "simulated time waits for the disk instead", steps, func(b *bench) {
		b.options.Speed = inf
		b.log.onAppend = func(int) error { time.Sleep(time.Second); return nil }
		b.run(exit.CodeOK)
		if len(b.log.rows) != steps {
			b.t.Errorf("%d rows logged, want %d", len(b.log.rows), steps)
		}
	})
}
