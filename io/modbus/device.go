package modbus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// Device is a rig on Modbus. It is an io.Device, an io.Watchdog, an io.Selective
// and an io.Commanded.
type Device struct {
	rig    *config.Rig
	link   transport
	script wire.Script

	reads, readBacks, writes, beats []*block
	inputPoints                     []point
	// The blocks' points lead here.
	reading *io.Reading
	inputs  []float64
	beat    float64

	beatCount int
	// reconnected is the news for the next reading.
	reconnected bool
	// A busy device is asked again until busyUntil, which the first refusal of a call sets.
	busyUntil time.Time
	doubts    []config.Warning
}

// Open connects to the rig's device. It sends no request.
func Open(ctx context.Context, rig *config.Rig) (*Device, error) {
	if err := wire.OneDevice(rig); err != nil {
		return nil, err
	}
	if rig.Device.Link == config.LinkTCP {
		return open(ctx, rig, newTCP(rig.Device, wire.Dial(ctx, rig.Device)))
	}
	return open(ctx, rig, newBus(rig.Device, wire.Dial(ctx, rig.Device)))
}

func open(ctx context.Context, rig *config.Rig, link transport) (*Device, error) {
	d := &Device{rig: rig, link: link, reading: io.NewReading(len(rig.Outputs)), inputs: make([]float64, len(rig.Inputs))}
	d.reading.Disturbances = make([]float64, len(rig.Disturbances))
	var measured, beats []point
	for _, e := range register.Map(rig) {
		switch e.Role {
		case register.Input:
			d.inputPoints = append(d.inputPoints, point{e, &d.inputs[e.Index]})
		case register.Output:
			measured = append(measured, point{e, &d.reading.Outputs[e.Index]})
			d.reading.Setpoints[e.Index] = math.NaN()
		case register.Disturbance:
			measured = append(measured, point{e, &d.reading.Disturbances[e.Index]})
		case register.Setpoint:
			measured = append(measured, point{e, &d.reading.Setpoints[e.Index]})
		case register.Enable:
			measured = append(measured, point{e, &d.reading.Enable})
		case register.Heartbeat:
			beats = append(beats, point{e, &d.beat})
		}
	}
	d.reading.Enable = 1
	d.reads, d.readBacks = planReads(&rig.Device, measured...), planReads(&rig.Device, d.inputPoints...)
	d.writes, d.beats = planWrites(&rig.Device, d.inputPoints...), planWrites(&rig.Device, beats...)
	if err := link.connect(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", wire.URL(rig.Device), err), link.close())
	}
	return d, nil
}

// Read reads the outputs and disturbances, and the setpoint and enable registers.
func (d *Device) Read(ctx context.Context, dst *io.Reading) error {
	err := d.each(ctx, d.reads, d.read)
	copy(dst.Outputs, d.reading.Outputs)
	copy(dst.Disturbances, d.reading.Disturbances)
	copy(dst.Setpoints, d.reading.Setpoints)
	dst.Enable, dst.Reconnected, d.reconnected = d.reading.Enable, d.reconnected, false
	return err
}

// ReadInputs reads the inputs' registers back. If the device refuses that, the
// error wraps errors.ErrUnsupported.
func (d *Device) ReadInputs(ctx context.Context, dst []float64) error {
	return d.readBack(ctx, dst, d.readBacks)
}

// ReadSome is ReadInputs for some of the inputs.
func (d *Device) ReadSome(ctx context.Context, dst []float64, which []bool) error {
	if !slices.Contains(which, false) {
		return d.ReadInputs(ctx, dst)
	}
	return d.readBack(ctx, dst, planReads(&d.rig.Device, d.chosen(which)...))
}

func (d *Device) readBack(ctx context.Context, dst []float64, blocks []*block) error {
	num.Fill(d.inputs, math.NaN())
	err := d.each(ctx, blocks, d.read)
	copy(dst, d.inputs)
	if frame.NotServed(err) {
		return fmt.Errorf("%w: %w", errors.ErrUnsupported, err)
	}
	return err
}

func (d *Device) chosen(which []bool) []point {
	return slices.DeleteFunc(slices.Clone(d.inputPoints), func(p point) bool { return !which[p.entry.Index] })
}

// ReadWords returns the raw words of one register, for diagnosis.
func (d *Device) ReadWords(ctx context.Context, r config.Register) ([]uint16, error) {
	d.busyUntil = time.Time{}
	return d.readAlone(ctx, point{entry: register.Entry{Register: r}})
}

// Nearest returns the value within lo..hi that is closest to v among those that
// the input's register can hold.
func (d *Device) Nearest(input int, v, lo, hi float64) (float64, bool) {
	return register.Nearest(d.rig.Inputs[input].Register, v, lo, hi)
}

// Write writes every input. A value that does not fit its register is an error,
// and its request is not sent.
func (d *Device) Write(ctx context.Context, u []float64) error {
	copy(d.inputs, u)
	return d.each(ctx, d.writes, d.write)
}

// WriteSome is Write for some of the inputs.
func (d *Device) WriteSome(ctx context.Context, u []float64, which []bool) error {
	if !slices.Contains(which, false) {
		return d.Write(ctx, u)
	}
	copy(d.inputs, u)
	return d.each(ctx, planWrites(&d.rig.Device, d.chosen(which)...), d.write)
}

// Heartbeat writes the next of 1, 2, … 32767, 1, …, which fit every type, to the
// heartbeat register if there is one. A coil takes 1, 0, 1, ….
func (d *Device) Heartbeat(ctx context.Context) error {
	r := d.rig.Safety.Heartbeat
	if r == nil {
		return nil
	}
	if r.Type == config.Bit {
		d.beatCount = 1 - d.beatCount
	} else {
		d.beatCount = d.beatCount%math.MaxInt16 + 1
	}
	d.beat = float64(d.beatCount)*r.Scale + r.Offset
	return d.each(ctx, d.beats, d.write)
}

// Start writes what is due of on_start.
func (d *Device) Start(ctx context.Context) error {
	return d.script.Start(&d.rig.Device, func(c config.Command) error { return d.command(ctx, c) })
}

// Stop writes on_stop, and makes sure that no echo has confirmed that or the safe values.
func (d *Device) Stop(ctx context.Context) error {
	err := d.script.Stop(&d.rig.Device, func(c config.Command) error { return d.command(ctx, c) })
	if doubt := d.link.prove(ctx); doubt != nil {
		return errors.Join(err, fmt.Errorf("%s: %w", wire.URL(d.rig.Device), doubt))
	}
	return err
}

func (d *Device) command(ctx context.Context, c config.Command) error {
	p := point{register.Entry{Register: c.Register, Role: register.Command}, &c.Value}
	return d.each(ctx, planWrites(&d.rig.Device, p), d.write)
}

// Close releases the link.
func (d *Device) Close() error { return d.link.close() }
