package serve

import (
	"context"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/lines"
	rigio "deepcbridge/io"
	"deepcbridge/io/emulator"
)

// plant is an emulated plant with a clock and a watchdog. Its channels are the
// emulator's, which for a TCLab need not be in the rig's order.
type plant struct {
	rig             *config.Rig
	device          *emulator.Device
	inputs, outputs []int // where the rig's channels are
	messages        io.Writer

	u, initial []float64
	written    []bool // since the last complete write
	reading    *rigio.Reading
	served     []float64 // the readings that clients last saw

	step                time.Duration // a period in real time; 0 in lockstep
	nextStep, lastWrite time.Time

	watchdog time.Duration
	fed      time.Time // zero while the watchdog is not armed
}

func newPlant(rig *config.Rig, o Options) (*plant, error) {
	device, err := emulator.Open(rig)
	if err != nil {
		return nil, err
	}
	m, n := device.Size()
	p := &plant{
		rig: rig, device: device, inputs: firstOnes(len(rig.Inputs)), outputs: firstOnes(len(rig.Outputs)),
		messages: o.Messages, watchdog: o.Watchdog,
		u: make([]float64, m), written: make([]bool, m), reading: rigio.NewReading(n),
	}
	if rig.Device.Backend == config.TCLab {
		if min(m, n) < 2 {
			return nil, fmt.Errorf("a TCLab has two heaters and two sensors, but plant %q has not", rig.Device.Emulation.Plant)
		}
		p.inputs, p.outputs = lines.TCLabChannels("Q", rig.InputNames()), lines.TCLabChannels("T", rig.OutputNames())
	}
	if !o.Lockstep {
		p.step = max(time.Duration(float64(rig.Period)/o.Speed), time.Microsecond)
		p.nextStep = time.Now().Add(p.step)
	}
	if err := device.ReadInputs(context.Background(), p.u); err != nil {
		return nil, err
	}
	p.advance(0)
	p.initial, p.served = slices.Clone(p.u), slices.Clone(p.reading.Outputs)
	return p, nil
}

func firstOnes(n int) []int {
	indices := make([]int, n)
	for i := range indices {
		indices[i] = i
	}
	return indices
}

func (p *plant) advance(periods int) {
	// The emulator fails only on inputs that are not finite, which no protocol lets through.
	_ = p.device.Write(context.Background(), p.u)
	p.device.Advance(periods)
	_ = p.device.Read(context.Background(), p.reading)
}

// catchUp brings the plant and its watchdog to the present.
func (p *plant) catchUp(now time.Time) {
	if p.step > 0 && !now.Before(p.nextStep) {
		// Beyond this the plant slows down, rather than keep its clients waiting.
		const most = 10_000
		due := int64(now.Sub(p.nextStep)/p.step) + 1
		p.advance(int(min(due, most)))
		p.nextStep = p.nextStep.Add(time.Duration(due) * p.step)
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
	if slices.ContainsFunc(p.inputs, func(i int) bool { return !p.written[i] }) {
		return
	}
	clear(p.written)
	if p.step == 0 {
		p.advance(1)
		return
	}
	// A client that keeps our pace has the steps put midway between its cycles.
	// Its jitter then cannot show it two steps in one cycle and none in the next.
	now := time.Now()
	if p.lastWrite.IsZero() || (now.Sub(p.lastWrite)-p.step).Abs() < p.step/10 {
		p.nextStep = now.Add(p.step / 2)
	}
	p.lastWrite = now
}

func (p *plant) feed() { p.fed = time.Now() }

// reset puts the inputs back to how the device starts.
func (p *plant) reset() {
	copy(p.u, p.initial)
	clear(p.written)
}

// sensor returns the reading of one output, as the faults leave it.
func (p *plant) sensor(output int, active faults) float64 {
	v := p.reading.Outputs[output]
	for _, f := range active {
		if f.output >= 0 && p.outputs[f.output] != output {
			continue
		}
		switch f.kind {
		case notANumber:
			v = math.NaN()
		case stuck:
			v = f.number
		case frozen:
			v = p.served[output]
		}
	}
	p.served[output] = v
	return v
}
