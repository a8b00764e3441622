package modbus

import (
	"context"
	"errors"
	"fmt"
	"math"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// Device is a rig on Modbus. It is an io.Device and an io.Watchdog.
type Device struct {
	rig  *config.Rig
	link transport

	reads, readBacks, writes, beats []*block
	// The blocks' points lead here.
	reading *io.Reading
	inputs  []float64
	beat    float64

	beatCount int
}

// Open connects to the rig's device. It sends no request.
func Open(ctx context.Context, rig *config.Rig) (*Device, error) {
	if rig.Device.Link == config.LinkTCP {
		return open(ctx, rig, &tcp{device: rig.Device})
	}
	return open(ctx, rig, newRTU(rig.Device, wire.Dial(rig.Device)))
}

func open(ctx context.Context, rig *config.Rig, link transport) (*Device, error) {
	d := &Device{rig: rig, link: link, reading: io.NewReading(len(rig.Outputs)), inputs: make([]float64, len(rig.Inputs))}
	var measured, inputs, beats []point
	for _, e := range register.Map(rig) {
		switch e.Role {
		case register.Input:
			inputs = append(inputs, point{e, &d.inputs[e.Index]})
		case register.Output:
			measured = append(measured, point{e, &d.reading.Outputs[e.Index]})
			d.reading.Setpoints[e.Index] = math.NaN()
		case register.Setpoint:
			measured = append(measured, point{e, &d.reading.Setpoints[e.Index]})
		case register.Enable:
			measured = append(measured, point{e, &d.reading.Enable})
		case register.Heartbeat:
			beats = append(beats, point{e, &d.beat})
		}
	}
	d.reading.Enable = 1
	write := frame.Function(rig.Device.WriteFunction)
	d.reads, d.readBacks = planReads(measured), planReads(inputs)
	d.writes, d.beats = planWrites(inputs, write), planWrites(beats, write)
	if err := link.connect(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", wire.URL(rig.Device), err), link.close())
	}
	return d, nil
}

// Read reads the outputs, and the setpoint and enable registers.
func (d *Device) Read(ctx context.Context, dst *io.Reading) error {
	err := d.each(ctx, d.reads, d.read)
	copy(dst.Outputs, d.reading.Outputs)
	copy(dst.Setpoints, d.reading.Setpoints)
	dst.Enable, dst.Reconnected = d.reading.Enable, d.link.reopened()
	return err
}

// ReadInputs reads the inputs' registers back. If the device refuses that, the
// error wraps errors.ErrUnsupported.
func (d *Device) ReadInputs(ctx context.Context, dst []float64) error {
	err := d.each(ctx, d.readBacks, d.read)
	copy(dst, d.inputs)
	if frame.NotServed(err) {
		return fmt.Errorf("%w: %w", errors.ErrUnsupported, err)
	}
	return err
}

// ReadWords returns the raw words of one register, for diagnosis.
func (d *Device) ReadWords(ctx context.Context, r config.Register) ([]uint16, error) {
	b := planReads([]point{{Entry: register.Entry{Register: r}}})[0]
	if err := d.do(ctx, b.Request); err != nil {
		return nil, err
	}
	return b.Words, nil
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

// Heartbeat writes the next of 1, 2, … 32767, 1, …, which fit every type, to the
// heartbeat register if there is one.
func (d *Device) Heartbeat(ctx context.Context) error {
	r := d.rig.Safety.Heartbeat
	if r == nil {
		return nil
	}
	d.beatCount = d.beatCount%math.MaxInt16 + 1
	d.beat = float64(d.beatCount)*r.Scale + r.Offset
	return d.each(ctx, d.beats, d.write)
}

// Close releases the link.
func (d *Device) Close() error { return d.link.close() }

// each handles every block, whatever becomes of the others. The first unit to
// fail comes last the next time, so that it cannot use up the others' time.
func (d *Device) each(ctx context.Context, blocks []*block, handle func(context.Context, *block) error) error {
	var errs []error
	for _, b := range blocks {
		if err := handle(ctx, b); err != nil {
			if errs == nil {
				defer moveLast(blocks, b.Unit)
			}
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

func (d *Device) read(ctx context.Context, b *block) error {
	if err := d.do(ctx, b.Request); err != nil {
		for _, p := range b.points {
			*p.value = math.NaN()
		}
		return err
	}
	var errs []error
	for _, p := range b.points {
		v := register.Decode(p.Register, b.wordsOf(p))
		if math.IsNaN(v) || math.IsInf(v, 0) {
			errs = append(errs, fmt.Errorf("%s: %s reads %v (words %04X); check the sensor, and type and order",
				d.place(b.Unit), p.Label(), v, b.wordsOf(p)))
			v = math.NaN()
		}
		*p.value = v
	}
	return errors.Join(errs...)
}

func (d *Device) write(ctx context.Context, b *block) error {
	for _, p := range b.points {
		if err := register.Encode(b.wordsOf(p), p.Register, *p.value); err != nil {
			return fmt.Errorf("%s: %s: %w", d.place(b.Unit), p.Label(), err)
		}
	}
	return d.do(ctx, b.Request)
}

func (d *Device) do(ctx context.Context, r frame.Request) error {
	try := func() error {
		if err := d.link.connect(ctx); err != nil {
			return err
		}
		return d.link.do(ctx, r)
	}
	err := try()
	if errors.Is(err, wire.ErrLost) {
		// The device may have restarted, or may close idle connections. Every
		// request can be repeated without harm.
		err = try()
	}
	if err != nil {
		return d.explain(r, err)
	}
	return nil
}
