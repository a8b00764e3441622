package backend

import (
	"context"
	"fmt"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// aside is a device that has only disturbances. The loop can do without them, so
// it does not sit out that device's timeouts.
type aside struct {
	io.Device
	rig     *config.Rig
	reading *io.Reading
	// pending is the read that was not waited for. It owns the device and the reading.
	pending chan outcome
	// slowest is the longest good read, or negative before the first read.
	slowest time.Duration
}

type outcome struct {
	err  error
	took time.Duration
}

func newAside(device io.Device, rig *config.Rig) *aside {
	return &aside{Device: device, rig: rig, reading: NewReading(rig), slowest: -1}
}

func (a *aside) Read(ctx context.Context, dst *io.Reading) error {
	num.Fill(dst.Disturbances, math.NaN())
	if a.pending != nil {
		select {
		case late := <-a.pending:
			a.finish(late) // Its values are of an earlier cycle.
		default:
			return a.overdue()
		}
	}
	done := make(chan outcome, 1)
	a.pending = done
	go func() {
		start := time.Now()
		err := rescue.Call(func() error { return a.Device.Read(ctx, a.reading) })
		done <- outcome{err, time.Since(start)}
	}()
	var impatient <-chan time.Time
	if a.slowest >= 0 {
		impatient = time.After(max(a.rig.Period/4, 2*a.slowest))
	}
	select {
	case o := <-done:
		a.finish(o)
		copy(dst.Disturbances, a.reading.Disturbances)
		return o.err
	case <-impatient:
		return a.overdue()
	}
}

func (a *aside) finish(o outcome) {
	if a.pending, a.slowest = nil, max(a.slowest, 0); o.err == nil {
		a.slowest = max(a.slowest, o.took)
	}
}

func (a *aside) overdue() error {
	return fmt.Errorf("%s: %w in time for this cycle", wire.URL(a.rig.Device), wire.ErrNoReply)
}

func (a *aside) Close() error {
	if a.pending != nil {
		a.finish(<-a.pending)
	}
	return a.Device.Close()
}
