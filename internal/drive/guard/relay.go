package guard

import (
	"context"
	"math"
	"time"

	"deepcbridge/internal/drive/relay"
	"deepcbridge/internal/link/wire"
)

// Pace says how time passes, which decides when a relay can be switched.
type Pace struct {
	// Interval is the real time per period, or zero if the clock never waits.
	Interval time.Duration
	// Simulated is set for a plant in this process, which takes the mean of a period.
	Simulated bool
	// LinkTime estimates one cycle's reading and writing.
	LinkTime time.Duration
}

const (
	// shortestSlot is in real time.
	shortestSlot = 10 * time.Millisecond
	// An edge is put off by up to a quarter of a slot, and no more than
	// longestDelay, if the last one came late. Beyond that it takes the next slot.
	longestDelay = 250 * time.Millisecond
)

// switcher works one relay.
type switcher struct {
	modulator *relay.Modulator
	// off and on are its two values, as the device can hold them.
	off, on float64
	// since is when the device was last known to change its state. It is unknown
	// from a switch until the device confirms it.
	since     time.Time
	unsettled bool
	// slotsOn counts those of the present period, in which failed is set by a failed write.
	slotsOn int
	failed  bool
}

func (s *switcher) value() float64 {
	if s.modulator.On() {
		return s.on
	}
	return s.off
}

// share returns the part of the time, in 0..1, for which the input v is on.
func (s *switcher) share(v float64) float64 { return (v - s.off) / (s.on - s.off) }

// found takes the state that was read back. One that we did not bring about has
// lasted for no known time, so it is given its shortest in full.
func (s *switcher) found(v float64) {
	if on := s.share(v) > 0.5; on != s.modulator.On() || s.unsettled {
		s.modulator.Set(on)
		s.since, s.unsettled = time.Now(), false
	}
}

// SetPace cuts the period into slots for the relays. It comes before the first cycle.
func (g *Guard) SetPace(p Pace) {
	g.pace, g.slots = p, 1
	for _, a := range g.relays {
		g.slots = max(g.slots, relay.Slots(a.input.Relay, g.rig.Period))
	}
	// A plant in lockstep takes one write for a period, so there it has one slot.
	if !p.Simulated {
		g.slots = max(1, min(g.slots, int(p.Interval/max(shortestSlot, p.LinkTime))))
	}
	for _, a := range g.relays {
		on := a.relay.modulator != nil && a.relay.modulator.On()
		a.relay.modulator = relay.New(a.input.Relay, g.rig.Period, g.slots)
		a.relay.modulator.Set(on)
	}
}

// realTime reports whether the relays are switched by the computer's clock.
func (g *Guard) realTime() bool { return g.pace.Interval > 0 && !g.pace.Simulated }

func (g *Guard) slotTime() time.Duration { return g.pace.Interval / time.Duration(g.slots) }

// flip switches the modulators that are due in the slot which starts at that
// time, and marks their inputs. It returns when the write may go out.
func (g *Guard) flip(at time.Time) (notBefore time.Time, flipped bool) {
	notBefore = at
	for _, a := range g.relays {
		s := a.relay
		if s.unsettled || !s.modulator.Due(s.share(a.low)) {
			continue
		}
		if g.realTime() {
			// The shortest times hold on the device, however late the last edge came.
			dwell := s.modulator.Dwell() * float64(g.pace.Interval) / g.rig.Period.Seconds()
			allowed := s.since.Add(time.Duration(dwell))
			if allowed.Sub(at) > min(g.slotTime()/4, longestDelay) {
				continue
			}
			if allowed.After(notBefore) {
				notBefore = allowed
			}
		}
		s.modulator.Set(!s.modulator.On())
		s.unsettled, flipped = !g.pace.Simulated, true
		g.out[a.index], g.due[a.index] = s.value(), true
	}
	return notBefore, flipped
}

// pass lets one slot of the present period go by.
func (g *Guard) pass() {
	for _, a := range g.relays {
		s := a.relay
		if s.modulator.Pass(s.share(a.low), 1); s.modulator.On() {
			s.slotsOn++
		}
	}
}

// idle lets whole periods go by in which we switched nothing.
func (g *Guard) idle(periods int) {
	for _, a := range g.relays {
		s := a.relay
		if s.modulator.Pass(s.share(a.low), periods*g.slots); !g.cycle.InCharge {
			s.modulator.Forgive()
		}
	}
}

// mean returns what a relay has given in the present period.
func (g *Guard) mean(s *switcher) float64 {
	if s.slotsOn == g.slots {
		return s.on
	}
	return s.off + (s.on-s.off)*float64(s.slotsOn)/float64(g.slots)
}

// beginPeriod decides the relays' first slot, and waits until it may be written.
// A simulated plant knows no time within a period, and gets the mean of all slots.
func (g *Guard) beginPeriod(ctx context.Context, moving bool) error {
	for _, a := range g.relays {
		a.relay.slotsOn, a.relay.failed, g.out[a.index] = 0, false, a.relay.value()
	}
	g.began = time.Now()
	if g.pace.Simulated {
		for range g.slots {
			if moving {
				g.flip(g.began)
			}
			g.pass()
		}
		for _, a := range g.relays {
			g.out[a.index] = g.mean(a.relay)
		}
		return nil
	}
	notBefore := g.began
	if moving {
		notBefore, _ = g.flip(g.began)
	}
	g.pass()
	defer g.untimeLink(time.Now())
	return wire.SleepUntil(ctx, notBefore)
}

// Switch follows Write. It works the relays for the rest of the period, and returns
// after their last edge, or at once when stop ends. An error is that, or a trip.
func (g *Guard) Switch(stop, link context.Context) (err error) {
	c := &g.cycle
	if len(g.relays) == 0 || !c.InCharge {
		return nil
	}
	for k := 1; k < g.slots && !g.pace.Simulated; k++ {
		// An edge that could not be on time, or would hold up the next cycle, is left to a later slot.
		at, margin := g.began.Add(time.Duration(k)*g.slotTime()), g.slotTime()/2
		if g.moving && !c.MissedWrite && time.Since(at) < margin && g.periodEnd.Sub(at) > margin {
			clear(g.due)
			if notBefore, flipped := g.flip(at); flipped {
				if wire.SleepUntil(stop, notBefore) != nil {
					return context.Cause(stop)
				}
				err = g.edge(link)
			}
		}
		g.pass()
	}
	for _, a := range g.relays {
		if c.Held[a.index], c.Inputs[a.index] = g.mean(a.relay), g.mean(a.relay); a.relay.failed {
			c.Inputs[a.index] = math.NaN()
		}
	}
	return err
}

func (g *Guard) edge(ctx context.Context) error {
	defer g.timeLink(time.Now())
	if err := g.send(ctx); err != nil {
		return g.missWrite(err)
	}
	return nil
}
