package guard

import (
	"math"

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
