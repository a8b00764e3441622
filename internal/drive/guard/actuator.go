package guard

import (
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/io"
)

// moveSlack is relative. It lets a move of exactly max_move land on a register's
// grid in spite of floating-point rounding.
const moveSlack = 1e-14

// actuator keeps one input within its limits.
type actuator struct {
	input *config.Input
	index int
	// The device holds a value within low..high. They differ only after a failed
	// write, which may or may not have arrived.
	low, high float64
	// relay is nil unless the input is a share of time, and then low..high is that share.
	relay *switcher

	// carries keeps in Cycle.Asked what rounding and min_change withhold, while the device
	// has standIn in its place. A policy's small moves then add up until they count.
	carries bool
	standIn float64

	// holds is the value on the device, or NaN if a fault has put that in doubt.
	holds float64
	// sent is the last value that the device confirmed, at that time of the plant.
	sent   float64
	sentAt time.Duration
	// mends counts the writes of sent in a row that the device did not keep.
	mends int

	// heard is set once the input has been read back, and blind when that is given up.
	heard, blind bool
	// unheard counts the read-backs that failed before the first, while the link worked.
	unheard int
}

// isAt records that the device holds v. If that lies outside min..max, the
// next write starts from the nearer limit: limits come before max_move.
func (a *actuator) isAt(v float64) {
	a.low = num.Clamp(v, a.input.Min, a.input.Max)
	a.high = a.low
}

// mayBeAt records that the device holds either v or what it held before.
func (a *actuator) mayBeAt(v float64) { a.low, a.high = min(a.low, v), max(a.high, v) }

// reach returns the values that keep to max_move, whatever the device holds.
func (a *actuator) reach() (lo, hi float64) {
	return max(a.input.Min, a.high-a.input.MaxMove), min(a.input.Max, a.low+a.input.MaxMove)
}

// limit returns the value nearest to v that is within reach and exact on the
// device. If the register is coarser than max_move the input stays, and if the
// device refuses even that it gets the safe value.
func (a *actuator) limit(device io.Device, v, safe float64) float64 {
	lo, hi := a.reach()
	slack := moveSlack * (math.Abs(a.low) + a.input.MaxMove)
	u, ok := device.Nearest(a.index, num.Clamp(v, lo, hi), max(a.input.Min, lo-slack), min(a.input.Max, hi+slack))
	if !ok {
		u, ok = device.Nearest(a.index, a.low, a.input.Min, a.input.Max)
	}
	if !ok {
		return safe
	}
	return u
}

// worthMoving applies min_change to a move from one value to another. A move to a
// limit is always made, so that off means off, and so is one from outside them.
func (a *actuator) worthMoving(from, to float64) bool {
	in := a.input
	return math.Abs(to-from) >= in.MinChange*(1-moveSlack) || to <= in.Min || to >= in.Max || from != a.low || a.low != a.high
}

// refresh is how often an on-change input is written although nothing says that it
// was lost: one that cannot be read back, or one that the device does not keep.
const refresh = 10 * time.Minute

// due reports whether v must be written now.
func (a *actuator) due(v float64, now, period time.Duration) bool {
	switch {
	case !a.input.OnChange || math.IsNaN(a.holds):
		return true
	case same(a.holds, v):
		return a.blind && now-a.sentAt >= refresh
	case v != a.sent || a.mends == 0:
		return true
	}
	// A device that rounds or clamps what it is sent would be worn out by mending.
	return float64(now-a.sentAt) >= min(math.Ldexp(float64(period), a.mends), float64(refresh))
}

// confirmed records a write that arrived.
func (a *actuator) confirmed(v float64, now time.Duration) {
	if v != a.sent {
		a.mends = 0
	} else if !math.IsNaN(a.holds) && !same(a.holds, v) {
		a.mends++
	}
	a.holds, a.sent, a.sentAt = v, v, now
}

// same allows for a device that keeps its numbers in 32 bits.
func same(a, b float64) bool { return math.Abs(a-b) <= 1e-6*math.Abs(b) }
