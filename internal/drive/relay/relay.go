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
package relay

import (
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

const (
	// A period that holds more than half of the shortest pulse is cut into slots of
	// a quarter of it, but into no more than maxSlots.
	slotsPerPulse = 4
	maxSlots      = 40
	// However short its pulses may be, a relay makes no more in one period than this.
	maxPulses = 8
)

// Slots returns into how many a period should be cut for a relay.
func Slots(r *config.Relay, period time.Duration) int {
	shortest := min(r.MinOn, r.MinOff)
	if shortest == 0 {
		return maxSlots
	}
	if period <= shortest/2 {
		return 1
	}
	return int(min(math.Ceil(slotsPerPulse*float64(period)/float64(shortest)), maxSlots))
}

// Modulator decides the state of one relay, slot by slot.
type Modulator struct {
	// In seconds.
	minOn, minOff, minCycle float64
	slot                    float64
	owed                    float64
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
	swing := max(m.minOn*(1-share), m.minOff*share, m.minCycle*share*(1-share))
	// What would be owed in the middle of the next slot decides, which rounds to the nearer edge.
	if m.on {
		return m.owed+(share-1)*m.slot/2 <= -swing/2
	}
	return m.owed+share*m.slot/2 >= swing/2
}

// Set notes that the relay has taken that state just now.
func (m *Modulator) Set(on bool) { m.on, m.age = on, 0 }

// Pass lets that many slots go by in the present state.
func (m *Modulator) Pass(share float64, slots int) {
	span := float64(slots) * m.slot
	if m.on {
		share--
	}
	// The bound is met only when the relay could not be switched. An outage is not made up for.
	most := m.minOn + m.minOff + m.minCycle + m.slot
	m.owed, m.age = num.Clamp(m.owed+share*span, -most, most), m.age+span
}

// Forgive drops what is owed, while someone else works the relay.
func (m *Modulator) Forgive() { m.owed = 0 }
