// Package clock schedules the cycles of a rig, in real or in simulated time.
package clock

import (
	"context"
	"iter"
	"time"

	"deepcbridge/io"
)

// Tick is the start of a cycle.
type Tick struct {
	// Index counts periods from the start, skipped ones included. It has 64 bits
	// everywhere, since 31 last only 25 days at 1 kHz.
	Index int64
	// Time is the plant's time since the start: Index periods.
	Time time.Duration
	// Skipped is the number of deadlines that were missed just before this one.
	Skipped int
	// Late is the time from the deadline to the wake-up.
	Late time.Duration
}

// Clock is the scheduler. Deadline k lies k intervals after the first, so
// lateness never adds up.
type Clock struct {
	period time.Duration
	// interval is the real time per period. Zero means never to wait.
	interval time.Duration
	// plant, if not nil, has no time but what the clock gives it.
	plant io.Simulated
	sleep func(ctx context.Context, deadline time.Time)
	// portable keeps to Go's own timers.
	portable bool
}

// Ticks yields one Tick per cycle until ctx ends.
func (c *Clock) Ticks(ctx context.Context) iter.Seq[Tick] {
	return func(yield func(Tick) bool) {
		start := time.Now()
		var tick Tick
		var began time.Duration // of the last cycle, after start
		for ctx.Err() == nil && yield(tick) {
			next, late := tick.Index+1, time.Duration(0)
			if c.interval > 0 {
				// A cycle may begin up to half a period late, but never within half a
				// period of the one before: that would be a burst.
				earliest := max(time.Since(start)-c.interval/2, began+c.interval/2)
				next = max(next, int64((earliest+c.interval-1)/c.interval))
				deadline := time.Duration(next) * c.interval
				c.sleep(ctx, start.Add(deadline))
				began = time.Since(start)
				late = max(began-deadline, 0)
				next += int64(late / c.interval) // Deadlines that were slept through.
			}
			periods := int(next - tick.Index)
			if c.plant != nil {
				c.plant.Advance(periods)
			}
			tick = Tick{Index: next, Time: time.Duration(next) * c.period, Skipped: periods - 1, Late: late}
		}
	}
}

// sleepPortable waits on one of Go's timers, until the deadline or the end of ctx.
func sleepPortable(ctx context.Context, deadline time.Time) {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case <-timer.C:
	case <-ctx.Done():
	}
}
