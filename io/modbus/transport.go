package modbus

import (
	"context"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/frame"
	"deepcbridge/internal/wire"
)

// transport carries single requests to a device.
type transport interface {
	// connect returns when a request may be sent. It is cheap while the link is up.
	connect(ctx context.Context) error
	// do follows connect. It writes r.Words, or reads into them. A refusal is a
	// frame.Exception, and a timeout wraps wire.ErrNoReply.
	do(ctx context.Context, r frame.Request) error
	close() error
}

// rtu is the transport for RTU frames, on a serial port or through TCP.
type rtu struct{ link *wire.Link }

func newRTU(d config.Device, dial wire.Dialer) rtu {
	if wire.IsPort(d) {
		// The standard parts frames by 3.5 characters, and by 1.75 ms at the least.
		d.RequestGap = max(d.RequestGap, wire.CharTime(d)*7/2, 1750*time.Microsecond)
	}
	return rtu{wire.NewLink(d, dial)}
}

func (t rtu) connect(ctx context.Context) error { return t.link.Connect(ctx) }

func (t rtu) do(ctx context.Context, r frame.Request) error {
	framed := frame.NewRTU(r)
	reply, err := t.link.Ask(ctx, framed)
	if err != nil {
		return err
	}
	return framed.Parse(r.Words, reply)
}

func (t rtu) close() error { return t.link.Close() }
