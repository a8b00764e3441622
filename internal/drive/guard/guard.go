// Package guard is the one place that writes to a rig. It judges every reading,
// limits every input, trips, and writes the safe values.
package guard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/io"
)

// Guard stands between a policy and the device. Nothing else writes to a rig.
type Guard struct {
	rig       *config.Rig
	device    io.Device
	sensors   []sensor // of the outputs
	gauges    []sensor // of the disturbances
	actuators []actuator
	cycle     Cycle

	shadow       bool // never write
	useSetpoints bool // setpoint registers count as readings
	readsBack    bool // the device can tell its inputs
	sighted      bool // every output has been read at least once
	enabled      bool // as the enable register last said
	// stale is set after a link fault, a reconnect or a long silence of ours, when
	// the device may have restarted or its watchdog may have changed the inputs.
	stale bool
	// inDoubt is set while the last write is unconfirmed.
	inDoubt bool
	// Bad cycles in a row: of the readings other than outputs, and of writes.
	missedStatus, missedWrites int

	reading *io.Reading
	scratch []float64 // one value per input
	safe    []float64
}

// Options say what a job wants of its guard.
type Options struct {
	// Shadow never writes.
	Shadow bool
	// UseSetpoints makes the setpoint registers count as readings.
	UseSetpoints bool
}

// New returns the guard of a rig, which takes the inputs to be at their safe values.
func New(rig *config.Rig, device io.Device, o Options) (*Guard, error) {
	m, p := len(rig.Inputs), len(rig.Outputs)
	g := &Guard{
		rig: rig, device: device, shadow: o.Shadow, useSetpoints: o.UseSetpoints, enabled: rig.Safety.Enable == nil,
		reading: io.NewReading(p), scratch: num.Gaps(m),
		cycle: Cycle{
			Outputs: num.Gaps(p), Disturbances: num.Gaps(len(rig.Disturbances)), InCharge: !o.Shadow,
			Held: num.Gaps(m), Asked: num.Gaps(m), Lo: num.Gaps(m), Hi: num.Gaps(m), Inputs: num.Gaps(m),
		},
	}
	g.reading.Disturbances = num.Gaps(len(rig.Disturbances))
	for i := range rig.Disturbances {
		g.gauges = append(g.gauges, sensor{output: &rig.Disturbances[i], last: math.NaN()})
	}
	g.cycle.Setpoints = g.reading.Setpoints
	for i := range rig.Outputs {
		g.sensors = append(g.sensors, sensor{output: &rig.Outputs[i], last: math.NaN()})
	}
	for i := range rig.Inputs {
		in := &rig.Inputs[i]
		safe, ok := device.Nearest(i, in.Safe, in.Min, in.Max)
		if !ok {
			return nil, exit.Usagef("input %q: the device can hold no value within %g..%g; check type and scale", in.Name, in.Min, in.Max)
		}
		g.safe = append(g.safe, safe)
		g.actuators = append(g.actuators, actuator{input: in, index: i})
		g.settle(i, safe)
	}
	return g, nil
}

// Cycle returns the present cycle, whose memory is reused.
func (g *Guard) Cycle() *Cycle { return &g.cycle }

// Safe returns the safe values, as the device can hold them.
func (g *Guard) Safe() []float64 { return g.safe }

// settle records that input i is known to be v.
func (g *Guard) settle(i int, v float64) {
	g.cycle.Held[i], g.cycle.Asked[i] = v, v
	g.actuators[i].isAt(v)
}

// errNoNumber comes from a register that has never been written, say.
var errNoNumber = errors.New("reads back as no number")

// readBack takes over the inputs that the device is applying.
func (g *Guard) readBack(ctx context.Context) error {
	err := g.device.ReadInputs(ctx, num.Fill(g.scratch, math.NaN()))
	for i, v := range g.scratch {
		if num.Finite(v) {
			g.settle(i, v)
		} else if err == nil {
			err = fmt.Errorf("input %q %w", g.rig.Inputs[i].Name, errNoNumber)
		}
	}
	return err
}

// Read begins a cycle. An error is a trip.
func (g *Guard) Read(ctx context.Context, tick clock.Tick) error {
	c := &g.cycle
	c.Begin(tick)
	defer g.timeLink(time.Now())

	silence := g.Missed() + tick.Skipped // periods without a heartbeat
	linkErr := g.device.Read(ctx, g.reading)
	gaugeTrip := g.readDisturbances(linkErr)
	if g.onlyDisturbancesFailed() {
		linkErr = nil
	}
	g.stale = g.stale || linkErr != nil || g.reading.Reconnected || silence >= g.rig.Safety.MaxMissed
	if err := cmp.Or(g.readOutputs(linkErr), gaugeTrip); err != nil {
		return err
	}
	if err := g.readStatus(ctx, linkErr); err != nil {
		c.MissedRead = true
		if trip := g.miss(&g.missedStatus, "read", err); trip != nil {
			return trip
		}
	} else {
		g.hit(&g.missedStatus, "readings are back")
	}
	for i := range g.actuators {
		c.Lo[i], c.Hi[i] = g.actuators[i].reach()
	}
	return nil
}

// readOutputs judges every output, so that the log shows them all at a trip.
func (g *Guard) readOutputs(linkErr error) error {
	c := &g.cycle
	var limitTrip, lossTrip error
	for i, y := range g.reading.Outputs {
		s := &g.sensors[i]
		gap, trip := s.judge(y, c.Time)
		if gap == nil {
			c.Outputs[i] = y
			g.hit(&s.missed, "readings are back")
			limitTrip = cmp.Or(limitTrip, trip)
			continue
		}
		if math.IsNaN(y) {
			gap = cmp.Or(linkErr, gap)
		}
		c.MissedRead = true
		lossTrip = cmp.Or(lossTrip, g.miss(&s.missed, "read", gap))
	}
	g.sighted = g.sighted || g.allSighted()
	if limitTrip != nil {
		return exit.Tripped(limitTrip)
	}
	return lossTrip
}

// readDisturbances judges the disturbances. Feedback can do without one, so its
// loss is only mentioned; but its trip limits hold like an output's.
func (g *Guard) readDisturbances(linkErr error) (limitTrip error) {
	c := &g.cycle
	for i, d := range g.reading.Disturbances {
		s := &g.gauges[i]
		gap, trip := s.judge(d, c.Time)
		switch {
		case gap == nil && s.missed > 0:
			c.Note("recovered", "%s is read again", s.label())
		case gap != nil && s.missed == 0:
			if math.IsNaN(d) {
				gap = cmp.Or(linkErr, gap)
			}
			c.Note("disturbance", "going on with feedback alone, without %q: %s", s.output.Name, spell.OneLine(gap))
		}
		if s.missed = 1; gap == nil {
			c.Disturbances[i], s.missed = d, 0
		}
		if trip != nil && limitTrip == nil {
			limitTrip = exit.Tripped(trip)
		}
	}
	return limitTrip
}

// onlyDisturbancesFailed reports whether a failed read is explained by disturbances alone.
func (g *Guard) onlyDisturbancesFailed() bool {
	r := g.reading
	return slices.ContainsFunc(r.Disturbances, math.IsNaN) && !slices.ContainsFunc(r.Outputs, math.IsNaN) && !math.IsNaN(r.Enable)
}

func (g *Guard) allSighted() bool {
	for i := range g.sensors {
		if math.IsNaN(g.sensors[i].last) {
			return false
		}
	}
	return true
}

// readStatus finds out who is in charge and where the inputs are. It returns
// what is missing of that, or of the setpoints.
func (g *Guard) readStatus(ctx context.Context, linkErr error) (missing error) {
	c := &g.cycle
	if math.IsNaN(g.reading.Enable) {
		missing = cmp.Or(linkErr, errors.New("the enable register reads NaN"))
	} else {
		g.enabled = g.reading.Enable != 0
	}
	inCharge := g.enabled && !g.shadow
	// The cycle of a hand-back reads the inputs too, so that it makes no bump.
	follow := !inCharge || !c.InCharge
	answers := linkErr == nil || g.reading.Reconnected // To ask a dead link would only cost a timeout.
	if g.readsBack && (follow || g.stale && answers) {
		err := g.readBack(ctx)
		g.stale = err != nil
		if err != nil && follow {
			inCharge, missing = false, cmp.Or(missing, err)
		}
	}
	switch {
	case inCharge && !c.InCharge:
		c.Note("enable", "the device has handed control back")
	case !inCharge && c.InCharge:
		c.Note("enable", "the device has taken control")
	}
	c.InCharge = inCharge

	for i, out := range g.rig.Outputs {
		if g.useSetpoints && out.Setpoint != nil && out.Setpoint.Register != nil && !num.Finite(c.Setpoints[i]) {
			missing = cmp.Or(missing, linkErr, fmt.Errorf("the setpoint of %q reads %g", out.Name, c.Setpoints[i]))
		}
	}
	return missing
}

// Write ends a cycle with the nearest thing to u that is allowed. An error is a trip.
func (g *Guard) Write(ctx context.Context, u []float64) error {
	c := &g.cycle
	defer g.timeLink(time.Now())

	var err error
	if c.InCharge {
		err = g.writeInputs(ctx, u)
	} else if g.readsBack && !g.stale {
		copy(c.Inputs, c.Held)
	}
	if watchdog, ok := g.device.(io.Watchdog); ok && err == nil && !c.MissedRead && !g.shadow {
		err = watchdog.Heartbeat(ctx)
	}
	if err != nil {
		c.MissedWrite, g.stale = true, true
		return g.miss(&g.missedWrites, "write", err)
	}
	g.hit(&g.missedWrites, "writes are confirmed again")
	return nil
}

func (g *Guard) writeInputs(ctx context.Context, u []float64) error {
	for i := range g.actuators {
		v := u[i]
		if !g.sighted || !num.Finite(v) { // Nothing moves until every trip limit has been checked once.
			v = g.cycle.Held[i]
		}
		g.scratch[i] = g.actuators[i].limit(g.device, v, g.safe[i])
	}
	g.inDoubt = true
	if err := g.device.Write(ctx, g.scratch); err != nil {
		for i, v := range g.scratch {
			g.actuators[i].mayBeAt(v)
		}
		return err
	}
	g.inDoubt = false
	for i, v := range g.scratch {
		g.settle(i, v)
	}
	copy(g.cycle.Inputs, g.scratch)
	return nil
}

// miss counts a bad cycle, and returns a trip at max_missed in a row.
func (g *Guard) miss(count *int, kind string, cause error) error {
	g.cycle.noteFault(kind, cause)
	if *count++; *count < g.rig.Safety.MaxMissed {
		return nil
	}
	return exit.Tripped(fmt.Errorf("no good %s for %s (max_missed): %w", kind, spell.Count(*count, "cycle"), cause))
}

// hit ends a row of bad cycles.
func (g *Guard) hit(count *int, news string) {
	if *count > 0 {
		*count = 0
		g.cycle.noteOnce(Event{"recovered", news})
	}
}

// Missed returns the longest present row of bad cycles.
func (g *Guard) Missed() int {
	n := max(g.missedStatus, g.missedWrites)
	for i := range g.sensors {
		n = max(n, g.sensors[i].missed)
	}
	return n
}

func (g *Guard) timeLink(start time.Time) { g.cycle.Link += time.Since(start) }
