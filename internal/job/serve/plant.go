package serve

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/relay"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/trait"
	rigio "deepcbridge/io"
	"deepcbridge/io/emulator"
)

// plant is an emulated plant with a clock and a watchdog. Its channels are the
// emulator's, which for a TCLab need not be in the rig's order. Its sensors are
// the emulator's outputs, and then the disturbances.
type plant struct {
	rig             *config.Rig
	device          *emulator.Device
	inputs, sensors []int // where the rig's inputs and measured channels are
	messages        io.Writer

	drives     []drive
	u, initial []float64 // as clients have written them
	applied    []float64
	reading    *rigio.Reading
	served     []float64 // the readings that clients last saw

	// A client's cycle shows in a complete write of the inputs. If it may write
	// less or more often than that, it shows in a sensor that is read again.
	byReads       bool
	written, seen []bool // in the present cycle

	step                time.Duration // a period in real time; 0 in lockstep
	nextStep, lastCycle time.Time
	// The averaged inputs have been summed from the last step up to this time.
	lastStep, summed time.Time

	watchdog time.Duration
	fed      time.Time // zero while the watchdog is not armed
}

// drive is what lies between a written input and the plant.
type drive struct {
	// forced, if not nil, is what the plant gets whatever is written.
	forced *float64
	// grain is the step of a PWM, or zero.
	grain float64
	// averaged is set for a relay that switches within a period, and sum is then ∫u dt.
	averaged bool
	sum      float64
}

func newPlant(rig *config.Rig, o Options) (*plant, error) {
	device, err := emulator.Open(rig)
	if err != nil {
		return nil, err
	}
	m, n := device.Size()
	p := &plant{
		rig: rig, device: device, inputs: counting(0, len(rig.Inputs)), sensors: counting(0, len(rig.Outputs)),
		messages: o.Messages, watchdog: o.Watchdog, reading: rigio.NewReading(n), seen: make([]bool, n+len(rig.Disturbances)),
		drives: make([]drive, m), u: make([]float64, m), applied: make([]float64, m), written: make([]bool, m),
	}
	p.reading.Disturbances = make([]float64, len(rig.Disturbances))
	if trait.Of(rig.Device.Backend).Kit != nil && len(rig.Devices) == 0 {
		if min(m, n) < 2 {
			return nil, fmt.Errorf("a TCLab has two heaters and two sensors, but plant %q has not", rig.Device.Emulation.Plant)
		}
		p.inputs, p.sensors = lines.TCLabHeaters(rig), lines.TCLabSensors(rig)[:len(rig.Outputs)]
	}
	p.sensors = append(p.sensors, counting(n, len(rig.Disturbances))...)
	if !o.Lockstep {
		p.step = max(time.Duration(float64(rig.Period)/o.Speed), time.Microsecond)
		p.lastStep, p.summed, p.nextStep = time.Now(), time.Now(), time.Now().Add(p.step)
	}
	if err := device.ReadInputs(context.Background(), p.u); err != nil {
		return nil, err
	}
	for i, in := range rig.Inputs {
		at := p.inputs[i]
		if in.Relay != nil {
			p.u[at], p.drives[at].averaged = in.Min, !o.Lockstep && relay.Slots(in.Relay, rig.Period) > 1
		}
		p.byReads = p.byReads || in.OnChange || p.drives[at].averaged
	}
	p.advance(0)
	p.initial, p.served = slices.Clone(p.u), slices.Concat(p.reading.Outputs, p.reading.Disturbances)
	return p, nil
}

func counting(from, n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = from + i
	}
	return indices
}

// effective returns what the plant gets of an input now.
func (p *plant) effective(input int) float64 {
	switch d := p.drives[input]; {
	case d.forced != nil:
		return *d.forced
	case d.grain > 0:
		return d.grain * math.Floor(p.u[input]/d.grain)
	}
	return p.u[input]
}

func (p *plant) advance(periods int) {
	for i := range p.applied {
		p.applied[i] = p.effective(i)
	}
	p.run(periods)
}

func (p *plant) run(periods int) {
	// The emulator fails only on inputs that are not finite, which no protocol lets through.
	_ = p.device.Write(context.Background(), p.applied)
	p.device.Advance(periods)
	_ = p.device.Read(context.Background(), p.reading)
}

// sumUp integrates the averaged inputs up to a time. They change only just after a call.
func (p *plant) sumUp(until time.Time) {
	for i := range p.drives {
		p.drives[i].sum += p.effective(i) * until.Sub(p.summed).Seconds()
	}
	p.summed = until
}

// catchUp brings the plant and its watchdog to the present.
func (p *plant) catchUp(now time.Time) {
	if p.step > 0 && !now.Before(p.nextStep) {
		// Beyond this the plant slows down, rather than keep its clients waiting.
		const most = 10_000
		due := int64(now.Sub(p.nextStep)/p.step) + 1
		p.sumUp(p.nextStep)
		for i := range p.drives {
			d, window := &p.drives[i], p.summed.Sub(p.lastStep).Seconds()
			if p.applied[i] = p.effective(i); d.averaged && window > 0 {
				p.applied[i] = d.sum / window
			}
			d.sum = 0
		}
		p.run(1)
		p.advance(int(min(due-1, most)))
		p.nextStep = p.nextStep.Add(time.Duration(due) * p.step)
		p.lastStep, p.summed = p.nextStep.Add(-p.step), p.nextStep.Add(-p.step)
	}
	if p.step > 0 {
		p.sumUp(now)
	}
	if p.watchdog > 0 && !p.fed.IsZero() && now.Sub(p.fed) >= p.watchdog {
		for i, in := range p.rig.Inputs {
			p.u[p.inputs[i]] = in.Safe
		}
		p.fed = time.Time{}
		fmt.Fprintf(p.messages, "watchdog: no sign of life for %v; the inputs are at their safe values\n", p.watchdog)
	}
}

// set is a client's write of one input.
func (p *plant) set(input int, v float64) {
	p.u[input], p.written[input] = v, true
	// With a heartbeat, a write only arms the watchdog.
	if p.rig.Safety.Heartbeat == nil || p.fed.IsZero() {
		p.feed()
	}
	if !p.byReads && !slices.ContainsFunc(p.inputs, func(i int) bool { return !p.written[i] }) {
		p.cycle(p.step / 2)
	}
}

// cycle notes that a client has gone round once.
func (p *plant) cycle(untilStep time.Duration) {
	clear(p.written)
	clear(p.seen)
	if p.step == 0 {
		p.advance(1)
		return
	}
	// A client that keeps our pace has the steps put between its cycles.
	// Its jitter then cannot show it two steps in one cycle and none in the next.
	now := time.Now()
	if p.lastCycle.IsZero() && !p.byReads || (now.Sub(p.lastCycle)-p.step).Abs() < p.step/10 {
		p.nextStep = now.Add(untilStep)
	}
	p.lastCycle = now
}

func (p *plant) feed() { p.fed = time.Now() }

// truth returns what a sound sensor reads.
func (p *plant) truth(sensor int) float64 {
	if n := len(p.reading.Outputs); sensor >= n {
		return p.reading.Disturbances[sensor-n]
	}
	return p.reading.Outputs[sensor]
}

// sensor returns the reading of one sensor, as the faults leave it.
func (p *plant) sensor(sensor int, active faults) float64 {
	if p.byReads && p.seen[sensor] {
		p.cycle(p.step * 9 / 10) // late, so that a step takes in a relay's whole period
	}
	p.seen[sensor] = true
	v := p.truth(sensor)
	for _, f := range active {
		if f.output >= 0 && p.sensors[f.output] != sensor {
			continue
		}
		switch f.kind {
		case notANumber:
			v = math.NaN()
		case stuck:
			v = f.number
		case frozen:
			v = p.served[sensor]
		}
	}
	p.served[sensor] = v
	return v
}
