package modbus

import (
	"context"
	"fmt"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// transport carries single requests to a device.
type transport interface {
	// connect returns when a request may be sent. It is cheap while the link is up.
	connect(ctx context.Context) error
	// do follows connect. It writes r.Words, or reads into them. A refusal is a
	// frame.Exception, and a timeout wraps wire.ErrNoReply.
	do(ctx context.Context, r frame.Request) error
	// prove makes sure that no echo has passed for the confirmation of a write
	// since the last read.
	prove(ctx context.Context) error
	// echoes reports whether the link gives back what is sent.
	echoes() bool
	// reopened reports whether the connection has been replaced since the last call.
	reopened() bool
	close() error
}

// readOf returns the request that reads what a single write writes.
func readOf(write frame.Request) frame.Request {
	read := register.Reader(register.TableOf(write.Function))
	return frame.Request{Unit: write.Unit, Function: read, Address: write.Address, Words: make([]uint16, 1)}
}

// bus is the transport for the frames of a serial line, RTU or ASCII, on a port
// or through TCP.
type bus struct {
	link  *wire.Link
	frame func(frame.Request) frame.Framed
	// fences are reads that have been answered, one for each look of a reply.
	fences []frame.Framed
	// unproven is a single write that was confirmed on a line that we take to have no echo.
	unproven *frame.Request
}

func newBus(d config.Device, dial wire.Dialer) *bus {
	t := &bus{frame: func(r frame.Request) frame.Framed { return frame.NewRTU(r) }}
	if d.Link == config.LinkASCII {
		t.frame = func(r frame.Request) frame.Framed { return frame.NewASCII(r) }
	}
	if wire.IsPort(d) {
		// The standard parts frames by 3.5 characters, and by 1.75 ms at the least.
		d.RequestGap = max(d.RequestGap, wire.CharTime(d)*7/2, 1750*time.Microsecond)
	}
	d.Protocol = config.Protocol{} // No silence ends a frame.
	t.link = wire.NewLink(d, dial)
	t.link.WatchEcho()
	return t
}

func (t *bus) connect(ctx context.Context) error { return t.link.Connect(ctx) }

func (t *bus) do(ctx context.Context, r frame.Request) error {
	err := t.ask(ctx, r)
	if err != nil || !r.Function.IsSingle() || t.echoes() {
		return err
	}
	t.unproven = &r
	if t.link.Echo() == wire.EchoAbsent {
		return nil
	}
	if err = t.prove(ctx); t.echoes() { // Now the echo is taken out, and only the unit can confirm.
		if err = t.connect(ctx); err == nil {
			err = t.ask(ctx, r)
		}
	}
	return err
}

func (t *bus) ask(ctx context.Context, r frame.Request) error {
	framed := t.frame(r)
	var fence wire.Request
	if i := slices.IndexFunc(t.fences, func(f frame.Framed) bool { return f.Unit() == r.Unit && !f.Like(framed) }); i >= 0 {
		fence = t.fences[i]
	}
	reply, err := t.link.Ask(ctx, framed, fence)
	if err == nil {
		err = framed.Parse(r.Words, reply)
	}
	if err == nil && !r.Function.IsWrite() && !slices.ContainsFunc(t.fences, framed.Like) {
		t.fences = append(t.fences, framed)
	}
	return err
}

// prove sends a read. Whether that is answered does not matter, only whether it echoes.
func (t *bus) prove(ctx context.Context) error {
	if t.unproven == nil {
		return nil
	}
	probe := t.frame(readOf(*t.unproven))
	if i := slices.IndexFunc(t.fences, func(f frame.Framed) bool { return f.Unit() == probe.Unit() }); i >= 0 {
		probe = t.fences[i] // The written register may not be readable.
	}
	t.unproven = nil
	t.link.DoubtSilence()
	err := t.connect(ctx)
	if err == nil {
		_, err = t.link.Ask(ctx, probe, nil)
	}
	switch t.link.Echo() {
	case wire.EchoPresent:
		return fmt.Errorf("what confirmed the write may have been %w", wire.ErrEcho)
	case wire.EchoUnknown:
		return err
	}
	return nil
}

func (t *bus) echoes() bool { return t.link.Echo() == wire.EchoPresent }

func (t *bus) reopened() bool { return t.link.Reopened() }

func (t *bus) close() error { return t.link.Close() }
