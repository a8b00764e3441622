package modbus

import (
	"context"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/wire"
)

// transport carries single requests to a device.
type transport interface {
	// connect returns when a request may be sent. It is cheap while the link is up.
	connect(ctx context.Context) error
	// do follows connect. It writes r.Words, or reads into them. A refusal is a
	// frame.Exception, and a timeout wraps wire.ErrNoReply.
	do(ctx context.Context, r frame.Request) error
	// reopened reports whether the connection has been replaced since the last call.
	reopened() bool
	close() error
}

// rtu is the transport for RTU frames, on a serial port or through TCP.
type rtu struct {
	link *wire.Link
	// fences are reads that have been answered, one for each look of a reply.
	fences []frame.RTU
}

func newRTU(d config.Device, dial wire.Dialer) *rtu {
	if wire.IsPort(d) {
		// The standard parts frames by 3.5 characters, and by 1.75 ms at the least.
		d.RequestGap = max(d.RequestGap, wire.CharTime(d)*7/2, 1750*time.Microsecond)
	}
	return &rtu{link: wire.NewLink(d, dial)}
}

func (t *rtu) connect(ctx context.Context) error { return t.link.Connect(ctx) }

func (t *rtu) do(ctx context.Context, r frame.Request) error {
	framed := frame.NewRTU(r)
	var fence wire.Request
	if i := slices.IndexFunc(t.fences, func(f frame.RTU) bool { return f.Unit() == r.Unit && !f.Like(framed) }); i >= 0 {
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

func (t *rtu) reopened() bool { return t.link.Reopened() }

func (t *rtu) close() error { return t.link.Close() }
