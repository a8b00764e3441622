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
	"deepcbridge/internal/drive/backend"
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
	relays    []*actuator // those of them that are a share of time
	cycle     Cycle

	shadow       bool // never write
	useSetpoints bool // setpoint registers count as readings
	started      bool // on_start has been sent
	moving       bool // the inputs may change in this cycle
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
	// doubts are those of the device that have been mentioned.
	doubts []config.Warning

	// For each input: its safe value, the value that it is sent and whether that is
	// due, and the value that is read back and whether that is asked for.
	safe, out, scratch []float64
	due, asked         []bool

	pace Pace
	// The period has that many slots for the relays. The first began at that time.
	slots            int
	began, periodEnd time.Time
}

// Options say what a job wants of its guard.
type Options struct {
	// Shadow never writes.
	Shadow bool
	// UseSetpoints makes the setpoint registers count as readings.
	UseSetpoints bool
	// CarryRounding keeps Cycle.Asked unrounded for every input, so that moves
	// below a register's step add up.
	CarryRounding bool
}

// New returns the guard of a rig, which takes the inputs to be at their safe values.
func New(rig *config.Rig, device io.Device, o Options) (*Guard, error) {
	m, p := len(rig.Inputs), len(rig.Outputs)
	g := &Guard{
		rig: rig, device: device, shadow: o.Shadow, useSetpoints: o.UseSetpoints, enabled: rig.Safety.Enable == nil,
		reading: io.NewReading(p), scratch: num.Gaps(m), out: num.Gaps(m), due: make([]bool, m), asked: make([]bool, m), actuators: make([]actuator, m),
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
	// A register's steps are the rig file's own choice, but those of a kit's PWM are not.
	onKit := make([]bool, m)
	for _, part := range backend.Parts(rig) {
		for _, i := range part.Inputs {
			onKit[i] = part.Trait().Kit != nil
		}
	}
	for i := range rig.Inputs {
		if err := g.addActuator(i, o.CarryRounding || onKit[i]); err != nil {
			return nil, err
		}
	}
	g.SetPace(Pace{})
	for _, a := range g.relays {
		a.relay.found(g.safe[a.index])
	}
	return g, nil
}

func (g *Guard) addActuator(i int, carries bool) error {
	in, a := &g.rig.Inputs[i], &g.actuators[i]
	*a = actuator{input: in, index: i, holds: math.NaN(), sent: math.NaN(), standIn: math.NaN(), carries: carries || in.MinChange > 0}
	low, _ := g.device.Nearest(i, in.Min, in.Min, in.Max)
	high, _ := g.device.Nearest(i, in.Max, in.Min, in.Max)
	safe, ok := g.device.Nearest(i, in.Safe, in.Min, in.Max)
	if !ok || in.Relay != nil && low >= high {
		return exit.Usagef("input %q: the device can hold no value within %g..%g, or for a relay only one; check type and scale, or decimals", in.Name, in.Min, in.Max)
	}
	if in.Safe < in.Min || in.Safe > in.Max {
		safe, _ = g.device.Nearest(i, in.Safe, math.Inf(-1), math.Inf(1))
	}
	if in.Relay != nil {
		a.relay, g.relays = &switcher{off: low, on: high, since: time.Now()}, append(g.relays, a)
	}
	g.safe = append(g.safe, safe)
	g.settle(i, safe)
	return nil
}

// Cycle returns the present cycle, whose memory is reused.
func (g *Guard) Cycle() *Cycle { return &g.cycle }

// Safe returns the safe values, as the device can hold them.
func (g *Guard) Safe() []float64 { return g.safe }

// settle records that input i is known to be v.
func (g *Guard) settle(i int, v float64) {
	c, a := &g.cycle, &g.actuators[i]
	if v != a.standIn || !c.InCharge {
		c.Asked[i], a.standIn = v, math.NaN()
	}
	c.Held[i] = v
	a.isAt(v)
}

// Read begins a cycle. An error is a trip.
func (g *Guard) Read(ctx context.Context, tick clock.Tick) error {
	c := &g.cycle
	c.Begin(tick)
	defer g.timeLink(time.Now())

	g.periodEnd = time.Now().Add(g.pace.Interval - tick.Late)
	g.idle(tick.Skipped)

	silence := g.Missed() + tick.Skipped // periods without a heartbeat
	linkErr := g.device.Read(ctx, g.reading)
	gaugeTrip := g.readDisturbances(linkErr)
	if g.onlyDisturbancesFailed() {
		linkErr = nil
	}
	if linkErr != nil || g.reading.Reconnected || tick.Slept > 0 || silence >= g.rig.Safety.MaxMissed {
		g.stale = true
		for i := range g.actuators {
			if a := &g.actuators[i]; a.blind { // Of the others, the next read-back tells.
				a.holds = math.NaN()
			}
		}
	}
	g.mentionDoubts()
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

// mentionDoubts notes, once each, what is odd about the device.
func (g *Guard) mentionDoubts() {
	var doubts []config.Warning
	if device, ok := g.device.(backend.Doubter); ok {
		doubts = device.Doubts()
	}
	if g.reading.Reconnected && g.started && g.startsOnce() {
		doubts = append(slices.Clip(doubts), config.Warning{
			Code: "start-not-repeated", Text: "the link was made anew, and on_start is not sent again",
			Cure: "if the device needs it and may start by itself, set repeat_start = true",
		})
	}
	for _, doubt := range doubts {
		if !slices.Contains(g.doubts, doubt) {
			g.doubts = append(g.doubts, doubt)
			g.cycle.Note("device", "%s", doubt)
		}
	}
}

func (g *Guard) startsOnce() bool {
	once := func(d config.Device) bool { return len(d.OnStart) > 0 && !d.RepeatStart }
	return once(g.rig.Device) || slices.ContainsFunc(g.rig.Devices, once)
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
	if follow || answers {
		if err := g.checkInputs(ctx, follow, linkErr == nil); err != nil && follow {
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

// untimeLink takes a wait out of the link's time.
func (g *Guard) untimeLink(start time.Time) { g.cycle.Link -= time.Since(start) }
