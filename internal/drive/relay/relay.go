// Package relay turns a share of time into the switching of a relay. It knows no
// clock and no device.
//
// Time passes in slots, each of which is spent on or off. The modulator carries
// the on-time that it owes,
//
//	owed = ∫ (share − state) dt,
//
// switches on when that has risen to +swing/2, and off when it has fallen to
// −swing/2. So no time is lost to rounding or to the shortest pulse, and the mean
// of the states is the share. The swing is the least that the shortest pulses allow:
//
//	swing = max(minOn·(1 − share), minOff·share, minCycle·share·(1 − share)).
//
// An edge can fall only between two slots. That rounding would let the mean of owed
// wander over many pulses, slowly enough for the plant to follow. So both thresholds
// are shifted, by up to a slot, against the integral of owed, as in a second-order
// sigma-delta modulator:
//
//	bias = ∫ owed dt / (biasCycles·cycle),   cycle = swing / (share·(1 − share)).
package relay

import (
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

const (
	// A period is cut into slots of at most a quarter of the shortest pulse, but
	// into no more than maxSlots.
	slotsPerPulse = 4
	maxSlots      = 40
	// However short its pulses may be, a relay makes no more in one period than this.
	maxPulses = 8
	// biasCycles is the integral time of the bias, in cycles. Below 1 it begins to ring.
	biasCycles = 1.5
)

// Slots returns into how many a period should be cut for a relay.
func Slots(r *config.Relay, period time.Duration) int {
	shortest := min(r.MinOn, r.MinOff)
	if shortest == 0 {
		return maxSlots
	}
	return int(min(math.Ceil(slotsPerPulse*float64(period)/float64(shortest)), maxSlots))
}

// Modulator decides the state of one relay, slot by slot.
type Modulator struct {
	// In seconds.
	minOn, minOff, minCycle float64
	slot                    float64
	owed, bias              float64
	age                     float64 // of the present state

	on bool
}

// New returns the modulator of a relay that has just been switched off.
func New(r *config.Relay, period, slot time.Duration) *Modulator {
	return &Modulator{minOn: r.MinOn.Seconds(), minOff: r.MinOff.Seconds(), minCycle: ShortestCycle(r, period).Seconds(), slot: slot.Seconds()}
}

// ShortestCycle returns the least time from one pulse to the next.
func ShortestCycle(r *config.Relay, period time.Duration) time.Duration {
	if r.MinOn == 0 && r.MinOff == 0 {
		return period // Nothing says that it may be worked harder.
	}
	return max(r.MinOn+r.MinOff, period/maxPulses)
}

// On reports the state.
func (m *Modulator) On() bool { return m.on }

// Dwell returns the shortest time for which the present state must last.
func (m *Modulator) Dwell() float64 {
	if m.on {
		return m.minOn
	}
	return m.minOff
}

// Due reports whether the relay should be switched before the next slot, for a share in 0..1.
func (m *Modulator) Due(share float64) bool {
	const rounding = 1e-3 // of a slot
	if m.age+rounding*m.slot < m.Dwell() {
		return false
	}
	if share <= 0 || share >= 1 { // Off means off, whatever is owed.
		return m.on != (share >= 1)
	}
	owed, swing := m.owed+m.bias, m.swing(share)
	// What would be owed in the middle of the next slot decides, which rounds to the nearer edge.
	if m.on {
		return owed+(share-1)*m.slot/2 <= -swing/2
	}
	return owed+share*m.slot/2 >= swing/2
}

func (m *Modulator) swing(share float64) float64 {
	return max(m.minOn*(1-share), m.minOff*share, m.minCycle*share*(1-share))
}

// Set notes that the relay has taken that state just now.
func (m *Modulator) Set(on bool) { m.on, m.age = on, 0 }

// Pass lets that many slots go by in the present state.
func (m *Modulator) Pass(share float64, slots int) {
	span := float64(slots) * m.slot
	gain := share * span
	if m.on {
		gain -= span
	}
	if 0 < share && share < 1 {
		cycle := max(m.swing(share)/(share*(1-share)), 2*m.slot)
		m.bias = num.Clamp(m.bias+(m.owed+gain/2)*span/(biasCycles*cycle), -m.slot, m.slot)
	}
	// The bound is met only when the relay could not be switched. An outage is not made up for.
	most := m.minOn + m.minOff + m.minCycle + m.slot
	m.owed, m.age = num.Clamp(m.owed+gain, -most, most), m.age+span
}

// Forgive drops what is owed, while someone else works the relay.
func (m *Modulator) Forgive() { m.owed, m.bias = 0, 0 }
