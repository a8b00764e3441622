// Package clock schedules the cycles of a rig, in real or in simulated time.
package clock

import (
	"context"
	"iter"
	"time"

	"deepcbridge/internal/base/suspend"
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
	// Slept is how long the computer was suspended since the tick before. The
	// deadlines within that time count as skipped.
	Slept time.Duration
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
	// suspends watches the computer, unless the plant sleeps with it.
	suspends suspend.Watch
}

// Slept reports whether the computer has been suspended since the last tick.
func (c *Clock) Slept() bool { return c.suspends.Pending() > 0 }

// Ticks yields one Tick per cycle until ctx ends.
func (c *Clock) Ticks(ctx context.Context) iter.Seq[Tick] {
	return func(yield func(Tick) bool) {
		start := time.Now()
		c.suspends.Take()
		var tick Tick
		var began time.Duration // of the last cycle, after start
		for ctx.Err() == nil && yield(tick) {
			next := tick.Index + 1
			var late, slept time.Duration
			if c.interval > 0 {
				// A cycle may begin up to half a period late, but never within half a
				// period of the one before: that would be a burst.
				earliest := max(time.Since(start)-c.interval/2, began+c.interval/2)
				next = max(next, int64((earliest+c.interval-1)/c.interval))
				deadline := time.Duration(next) * c.interval
				c.sleep(ctx, start.Add(deadline))
				// The rig went on while our clock stood still.
				slept = c.suspends.Take()
				start = start.Add(-slept)
				began = time.Since(start)
				late = max(began-deadline, 0)
				next += int64(late / c.interval) // Deadlines that were slept through.
				if slept > 0 {
					late %= c.interval
				}
			}
			periods := int(next - tick.Index)
			if c.plant != nil {
				c.plant.Advance(periods)
			}
			tick = Tick{Index: next, Time: time.Duration(next) * c.period, Skipped: periods - 1, Late: late, Slept: slept}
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
