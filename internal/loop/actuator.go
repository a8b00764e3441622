package loop

import (
	"math"

	"deepcbridge/config"
	"deepcbridge/io"
)

// moveSlack is relative. It lets a move of exactly max_move land on a register's
// grid in spite of floating-point rounding.
const moveSlack = 1e-14

// actuator keeps one input within its limits.
type actuator struct {
	*config.Input
	index int
	// The device holds a value within low..high. They differ only after a failed
	// write, which may or may not have arrived.
	low, high float64
}

// isAt records that the device holds v. If that lies outside min..max, the
// next write starts from the nearer limit: limits come before max_move.
func (a *actuator) isAt(v float64) {
	a.low = clamp(v, a.Min, a.Max)
	a.high = a.low
}

// mayBeAt records that the device holds either v or what it held before.
func (a *actuator) mayBeAt(v float64) { a.low, a.high = min(a.low, v), max(a.high, v) }

// reach returns the values that keep to max_move, whatever the device holds.
func (a *actuator) reach() (lo, hi float64) {
	return max(a.Min, a.high-a.MaxMove), min(a.Max, a.low+a.MaxMove)
}

// limit returns the value nearest to v that is within reach and exact on the
// device. If the register is coarser than max_move the input stays, and if the
// device refuses even that it gets the safe value.
func (a *actuator) limit(device io.Device, v, safe float64) float64 {
	lo, hi := a.reach()
	slack := moveSlack * (math.Abs(a.low) + a.MaxMove)
	u, ok := device.Nearest(a.index, clamp(v, lo, hi), max(a.Min, lo-slack), min(a.Max, hi+slack))
	if !ok {
		u, ok = device.Nearest(a.index, a.low, a.Min, a.Max)
	}
	if !ok {
		return safe
	}
	return u
}
