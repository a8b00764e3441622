package guard

import (
	"cmp"
	"context"
	"math"
	"time"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/io"
)

// Write sends the nearest thing to u that is allowed. An error is a trip.
func (g *Guard) Write(ctx context.Context, u []float64) error {
	c := &g.cycle
	defer g.timeLink(time.Now())

	var err error
	if c.InCharge {
		// Nothing starts or moves until every trip limit has been checked once, nor
		// on a reading that was taken before the computer went to sleep.
		g.moving = g.sighted && !c.Stale
		if device, ok := g.device.(io.Commanded); ok && g.moving {
			err = device.Start(ctx)
			g.moving, g.started = err == nil, true
		}
		err = cmp.Or(err, g.writeInputs(ctx, u))
	} else {
		g.follow()
	}
	if watchdog, ok := g.device.(io.Watchdog); ok && err == nil && !c.MissedRead && !c.Stale && !g.shadow {
		err = watchdog.Heartbeat(ctx)
	}
	if err != nil {
		return g.missWrite(err)
	}
	g.hit(&g.missedWrites, "writes are confirmed again")
	return nil
}

func (g *Guard) missWrite(err error) error {
	g.cycle.MissedWrite, g.stale = true, true
	return g.miss(&g.missedWrites, "write", err)
}

// follow ends a cycle in which someone else works the inputs.
func (g *Guard) follow() {
	for i, a := range g.actuators {
		if !a.blind && !g.stale {
			g.cycle.Inputs[i] = g.cycle.Held[i]
		}
	}
	g.idle(1)
}

func (g *Guard) writeInputs(ctx context.Context, u []float64) error {
	c := &g.cycle
	for i := range g.actuators {
		g.aim(&g.actuators[i], u[i])
	}
	if len(g.relays) > 0 {
		if err := g.beginPeriod(ctx, g.moving); err != nil {
			return err
		}
	}
	for i := range g.actuators {
		a := &g.actuators[i]
		g.due[i] = a.due(g.out[i], c.Time, g.rig.Period) || a.relay != nil && a.relay.unsettled
		// An input that rests at a safe value beyond its limits stays there for now.
		if outside := c.Held[i] < a.input.Min || c.Held[i] > a.input.Max; outside && !g.moving && same(c.Held[i], g.safe[i]) {
			g.out[i], g.due[i] = g.safe[i], false
		}
	}
	err := g.send(ctx)
	for i := range g.actuators {
		a := &g.actuators[i]
		switch {
		case a.relay != nil:
		case !g.due[i]:
			c.Inputs[i] = c.Held[i]
		case err != nil:
			a.mayBeAt(g.out[i])
		default:
			g.settle(i, g.out[i])
			c.Inputs[i] = g.out[i]
		}
	}
	return err
}

// aim limits what the policy asks of one input: a relay's share, or the value to send.
func (g *Guard) aim(a *actuator, v float64) {
	c, i := &g.cycle, a.index
	if !g.moving || !num.Finite(v) {
		v = c.Asked[i]
	}
	lo, hi := a.reach()
	from, to := c.Held[i], num.Clamp(v, lo, hi)
	if a.relay != nil {
		from = a.low
	}
	if a.relay != nil || a.carries {
		c.Asked[i] = to
	}
	if a.input.MinChange > 0 && !a.worthMoving(from, to) {
		to = from
	}
	if a.relay != nil {
		a.isAt(to)
		return
	}
	if g.out[i] = a.limit(g.device, to, g.safe[i]); a.carries {
		a.standIn = g.out[i]
	}
}

// send writes the inputs that are due.
func (g *Guard) send(ctx context.Context) error {
	doubt := g.inDoubt
	g.inDoubt = true
	err := backend.WriteSome(ctx, g.device, g.out, g.due)
	sent := false
	for i := range g.actuators {
		a := &g.actuators[i]
		if !g.due[i] {
			continue
		}
		if sent = true; err != nil {
			a.holds = math.NaN()
		} else {
			a.confirmed(g.out[i], g.cycle.Time)
		}
		if s := a.relay; s != nil {
			if s.failed = s.failed || err != nil; s.unsettled && err == nil {
				s.since, s.unsettled = time.Now(), false
			}
		}
	}
	g.inDoubt = err != nil || doubt && !sent
	return err
}
