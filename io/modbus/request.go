package modbus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// A busy device is asked again after pauses that double from the shortest to the
// longest, for half a period, a timeout or longestBusy, whichever is least.
const (
	shortestPause = 2 * time.Millisecond
	longestPause  = 50 * time.Millisecond
	longestBusy   = time.Second
)

// errResting stands for the timeout that a request would most likely meet again.
var errResting = fmt.Errorf("%w of late, so it is asked less often", wire.ErrNoReply)

// each handles every block, whatever becomes of the others. The first unit to
// fail comes last the next time, so that it cannot use up the others' time.
func (d *Device) each(ctx context.Context, blocks []*block, handle func(context.Context, *block) error) error {
	d.busyUntil = time.Time{}
	var errs []error
	for _, b := range blocks {
		if err := handle(ctx, b); err != nil {
			if errs == nil {
				defer moveLast(blocks, b.request.Unit)
			}
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

func (d *Device) read(ctx context.Context, b *block) error {
	if b.padding.found {
		return d.readApart(ctx, b)
	}
	if err := d.fetch(ctx, b); err != nil {
		if _, refused := errors.AsType[frame.Exception](err); refused && !frame.Busy(err) && len(b.points) > 1 && b.disturbances() > 0 {
			return d.readApart(ctx, b) // The failed sensor of a disturbance must not take its neighbours along.
		}
		for _, p := range b.points {
			*p.value = math.NaN()
		}
		return err
	}
	if d.mayBePadded(ctx, b) {
		return d.readApart(ctx, b)
	}
	var errs []error
	for _, p := range b.points {
		if err := d.decode(p, b.wordsOf(p)); err != nil {
			errs = append(errs, err)
		}
	}
	return errors.Join(errs...)
}

// fetch reads a block's words. The loop can do without one that holds only
// disturbances, so that is left out for a while when it times out.
func (d *Device) fetch(ctx context.Context, b *block) error {
	if b.disturbances() < len(b.points) {
		err := d.do(ctx, b.request)
		if errors.Is(err, wire.ErrNoReply) {
			d.script.Interrupted(&d.rig.Device)
		}
		return err
	}
	if b.rest.Resting() {
		return d.explain(b.request, errResting)
	}
	err := d.do(ctx, b.request)
	b.rest.Note(errors.Is(err, wire.ErrNoReply), d.rig.Device.Timeout)
	return err
}

// readApart reads each of a block's points with a request of its own.
func (d *Device) readApart(ctx context.Context, b *block) error {
	var errs []error
	for _, p := range b.points {
		words, err := d.readAlone(ctx, p)
		if *p.value = math.NaN(); err == nil {
			err = d.decode(p, words)
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

func (d *Device) readAlone(ctx context.Context, p point) ([]uint16, error) {
	r := frame.Request{Unit: p.entry.UnitID, Function: register.Reader(p.entry.Table), Address: p.entry.Address, Words: make([]uint16, p.entry.Type.Words())}
	if err := d.do(ctx, r); err != nil {
		return nil, err
	}
	return r.Words, nil
}

func (d *Device) decode(p point, words []uint16) error {
	v := register.Decode(p.entry.Register, words)
	if *p.value = v; num.Finite(v) {
		return nil
	}
	*p.value = math.NaN()
	return fmt.Errorf("%s: %s reads %v (words %04X); check the sensor, and type and order", d.place(p.entry.UnitID), p.entry.Label(), v, words)
}

func (d *Device) write(ctx context.Context, b *block) error {
	for _, p := range b.points {
		if err := register.Encode(b.wordsOf(p), p.entry.Register, *p.value); err != nil {
			return fmt.Errorf("%s: %s: %w", d.place(b.request.Unit), p.entry.Label(), err)
		}
	}
	err := d.do(ctx, b.request)
	if kept, ok := errors.AsType[frame.KeptError](err); ok {
		p := b.points[0]
		return fmt.Errorf("%w, that is %g in place of %g for %s; it may have limits of its own, so check min, max and safe",
			err, register.Decode(p.entry.Register, []uint16{kept.Kept}), *p.value, p.entry.Label())
	}
	return err
}

// do sends a request, and again while the device is busy.
func (d *Device) do(ctx context.Context, r frame.Request) error {
	err := d.try(ctx, r)
	if errors.Is(err, wire.ErrLost) {
		// The device may have restarted, or may close idle connections. Every
		// request can be repeated without harm.
		err = d.try(ctx, r)
	}
	for pause := shortestPause; err != nil && frame.Busy(err); pause = min(2*pause, longestPause) {
		if d.busyUntil.IsZero() {
			d.busyUntil = time.Now().Add(min(d.rig.Period/2, d.rig.Device.Timeout, longestBusy))
		}
		next := time.Now().Add(pause)
		if next.After(d.busyUntil) || wire.SleepUntil(ctx, next) != nil {
			break
		}
		err = d.try(ctx, r)
	}
	if err != nil {
		return d.explain(r, err)
	}
	return nil
}

func (d *Device) try(ctx context.Context, r frame.Request) error {
	if err := d.link.connect(ctx); err != nil {
		return err
	}
	if d.link.reopened() {
		d.reconnected = true
		d.script.Interrupted(&d.rig.Device)
	}
	return d.link.do(ctx, r)
}
