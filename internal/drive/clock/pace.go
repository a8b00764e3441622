package clock

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/suspend"
	"deepcbridge/io"
)

// MinSpeed keeps the longest period within the range of a time.Duration.
const MinSpeed = 0.001

// Pace says how fast a clock runs.
type Pace struct {
	// Speed is plant time per real time, and may be +Inf. Zero leaves it to the
	// rig: real time, or for the emulator its speed key.
	Speed float64
	// Endless is set for a job without an end, which an emulator does not hurry through.
	Endless bool
	// Portable keeps to Go's own timers, which a test can simulate.
	Portable bool
}

// New returns the clock for a rig on that device.
func New(rig *config.Rig, device io.Device, pace Pace) *Clock {
	c := &Clock{period: rig.Period, sleep: sleepPrecise, portable: pace.Portable}
	if pace.Portable {
		c.sleep = sleepPortable
	}
	speed := 1.0
	if plant, ok := device.(io.Simulated); ok {
		c.plant = plant
		if !pace.Endless {
			speed = math.Inf(1)
		}
		speed = cmp.Or(rig.Device.Emulation.Speed, speed)
	}
	c.interval = time.Duration(float64(rig.Period) / cmp.Or(pace.Speed, speed))
	if c.plant == nil && c.interval == c.period {
		c.suspends = suspend.NewWatch()
	}
	return c
}

// Interval returns the real time per period, or zero if the clock never waits.
func (c *Clock) Interval() time.Duration { return c.interval }

// Simulated reports whether the plant has no time but what the clock gives it.
func (c *Clock) Simulated() bool { return c.plant != nil }

// Outruns reports whether the clock leaves real time although the plant is not
// under its command. That is right only for an emulator in another process.
func (c *Clock) Outruns() bool { return c.plant == nil && c.interval != c.period }

// Claim tunes the calling goroutine's thread for punctual wake-ups, with that
// real-time priority if it is above zero. An error concerns only the priority:
// release must be called in any case.
func (c *Clock) Claim(priority int) (release func(), err error) {
	if c.interval == 0 || c.portable {
		return func() {}, nil
	}
	return claimThread(priority)
}

// RealTime returns how long that many periods take, or zero if the clock never waits.
func (c *Clock) RealTime(periods int) time.Duration {
	return time.Duration(min(float64(periods)*float64(c.interval), 1<<62)) // at most about a century
}

// Takes spells how long that many periods take.
func (c *Clock) Takes(periods int) string {
	plant := spell.Seconds(float64(periods) * c.period.Seconds())
	switch c.interval {
	case c.period:
		return plant
	case 0:
		return plant + " of simulated time"
	}
	return spell.Duration(c.RealTime(periods)) + ", for " + plant + " of plant time"
}

// Remark is empty in real time, and else a phrase that says how the clock runs.
func (c *Clock) Remark() string {
	switch c.interval {
	case c.period:
		return ""
	case 0:
		return " in simulated time"
	}
	return fmt.Sprintf(" at %.3g times real time", float64(c.period)/float64(c.interval))
}
