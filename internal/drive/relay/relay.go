// Package relay turns a share of time into the switching of a relay. It knows no
// clock and no device.
//
// Time passes in slots, each of which is spent on or off. The modulator carries
// the on-time that it owes,
//
//	owed = ∫ (share − state) dt,
//
// so none is lost to rounding or to the shortest pulse, and the mean of the states
// is the share. The shortest cycle, from one pulse to the next, is
//
//	cycle = max(minOn/share, minOff/(1 − share), minCycle).
//
// If that is longer than two periods, the relay runs free: it is switched on when owed
// has risen to +swing/2 and off when it has fallen to −swing/2, with
//
//	swing = cycle·share·(1 − share).
//
// A shorter cycle would beat against the period, and the controller would chase the
// alias. So the period is then cut into equal parts of at least half a cycle. Each has
// one edge, placed so that nothing is owed at its end:
//
//	state   ____‾‾‾|‾‾‾____|____‾‾‾|‾‾‾____
//
// An edge can fall only between two slots. That rounding would let the mean of owed
// wander over many pulses, slowly enough for the plant to follow. So the edges are
// shifted against its integral, as in a second-order sigma-delta modulator:
//
//	bias = ∫ owed dt / (biasCycles·cycle).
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

	// Of the period's slots, phase have passed.
	slots, phase int
	on, switched bool
}

// New returns the modulator of a relay that has just been switched off, at the
// start of a period with that many slots.
func New(r *config.Relay, period time.Duration, slots int) *Modulator {
	return &Modulator{
		minOn: r.MinOn.Seconds(), minOff: r.MinOff.Seconds(), minCycle: ShortestCycle(r, period).Seconds(),
		slot: period.Seconds() / float64(slots), slots: slots,
	}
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
	// What would be owed in the middle of the next slot decides, which rounds to the nearer edge.
	owed := m.owed + m.bias + m.rate(share)*m.slot/2
	cycle, locked := m.cycle(share)
	switchOn, switchOff := cycle*share*(1-share)/2, -cycle*share*(1-share)/2
	if locked {
		part := cycle / 2
		gone := math.Mod((float64(m.phase)+0.5)*m.slot, part)
		if m.switched && m.age+m.slot/2 < gone+rounding*m.slot {
			return false // This part has had its edge.
		}
		switchOn, switchOff = (1-share)*(part-gone), -share*(part-gone)
	}
	if m.on {
		return owed <= switchOff
	}
	return owed >= switchOn
}

// rate is that at which owed grows.
func (m *Modulator) rate(share float64) float64 {
	if m.on {
		return share - 1
	}
	return share
}

// cycle returns the time from pulse to pulse for a share strictly within 0..1, and
// whether that is locked to the period.
func (m *Modulator) cycle(share float64) (seconds float64, locked bool) {
	const rounding = 1 + 1e-6
	shortest, period := max(m.minOn/share, m.minOff/(1-share), m.minCycle), float64(m.slots)*m.slot
	if parts := min(int(rounding*2*period/shortest), m.slots/2); parts > 0 {
		return 2 * period / float64(parts), true
	}
	return shortest, false
}

// Set notes that the relay has taken that state just now.
func (m *Modulator) Set(on bool) { m.on, m.age, m.switched = on, 0, m.switched || on != m.on }

// Pass lets that many slots go by in the present state.
func (m *Modulator) Pass(share float64, slots int) {
	span := float64(slots) * m.slot
	gain := m.rate(share) * span
	if 0 < share && share < 1 {
		cycle, _ := m.cycle(share)
		m.bias = num.Clamp(m.bias+(m.owed+gain/2)*span/(biasCycles*max(cycle, 2*m.slot)), -m.slot, m.slot)
	}
	m.phase = (m.phase + slots) % m.slots
	// The bound is met only when the relay could not be switched. An outage is not made up for.
	most := m.minOn + m.minOff + m.minCycle + m.slot
	m.owed, m.age = num.Clamp(m.owed+gain, -most, most), m.age+span
}

// Forgive drops what is owed, while someone else works the relay.
func (m *Modulator) Forgive() { m.owed, m.bias = 0, 0 }
