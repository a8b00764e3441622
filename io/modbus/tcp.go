package modbus

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/wire"
)

// tcp is the transport for Modbus TCP. It frames its messages itself, since a
// library's client cannot be interrupted when the safe values are due, and keeps
// to itself the bytes that it could not use.
type tcp struct {
	device config.Device
	dial   wire.Dialer
	// opens counts the connections, and reported those that reopened has seen.
	opens, reported int

	conn     net.Conn // nil while there is none
	silences int
	readyAt  time.Time // nothing is sent before
	// genuine is set once the far end has sent something that is no echo.
	genuine bool

	transaction uint16
	// The reply to a request that was given up may come until lateBy.
	lateBy             time.Time
	sent, inbox, reply []byte

	// watched is the end of a context, which interrupts conn until unwatch is called.
	watched <-chan struct{}
	unwatch func()
}

func newTCP(d config.Device, dial wire.Dialer) *tcp {
	return &tcp{device: d, dial: dial, inbox: make([]byte, 0, 2*frame.MaxTCP)}
}

func (t *tcp) connect(ctx context.Context) error {
	if t.conn != nil && !t.lateBy.IsZero() {
		// Many devices take one request at a time. How that one went is of no interest now.
		if t.limit(ctx, wire.Patience(ctx, t.lateBy)) == nil {
			_, _ = t.receive(ctx)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	t.lateBy = time.Time{}
	if t.conn == nil && ctx.Err() == nil {
		stream, err := t.dial(ctx)
		if err != nil {
			return err
		}
		t.conn, t.silences, t.genuine, t.inbox = stream.(net.Conn), 0, false, t.inbox[:0]
		t.opens++
		t.readyAt = time.Now().Add(t.device.ConnectPause)
	}
	return wire.SleepUntil(ctx, t.readyAt)
}

func (t *tcp) reopened() bool {
	reopened := t.opens > max(t.reported, 1)
	t.reported = t.opens
	return reopened
}

func (t *tcp) do(ctx context.Context, r frame.Request) error {
	err := t.exchange(ctx, r)
	if err != nil || !r.Function.IsSingle() || t.genuine {
		return err
	}
	// The confirmation is a copy of the request. The reply to a read is not.
	if err = t.connect(ctx); err == nil {
		err = t.exchange(ctx, readOf(r))
	}
	if t.genuine = t.genuine || errors.Is(err, wire.ErrNoReply); t.genuine {
		return nil
	}
	return err
}

func (t *tcp) exchange(ctx context.Context, r frame.Request) error {
	t.transaction++
	t.sent = r.AppendTCP(t.sent[:0], t.transaction)
	deadline := time.Now().Add(t.device.Timeout)
	if err := t.limit(ctx, deadline); err != nil {
		return err
	}
	if _, err := t.conn.Write(t.sent); err != nil {
		return t.lost(err)
	}
	reply, err := t.receive(ctx)
	t.readyAt = time.Now().Add(t.device.RequestGap)
	switch {
	case err == nil:
	case ctx.Err() != nil:
		t.lateBy = deadline
		return ctx.Err()
	case errors.Is(err, os.ErrDeadlineExceeded):
		return t.timedOut()
	default:
		return err
	}
	t.silences = 0
	// Some devices behind no gateway answer with unit 255, whichever was asked.
	if unit := reply[frame.TCPHeader-1]; unit != r.Unit && unit != 255 {
		return fmt.Errorf("the reply % X comes from unit %d", reply, unit)
	}
	err = r.ParseReply(r.Words, reply[frame.TCPHeader:])
	mirrored := bytes.Equal(reply, t.sent)
	if t.genuine = t.genuine || !mirrored; mirrored && err != nil {
		t.genuine = false
		return fmt.Errorf("no reply, %w", wire.ErrEcho)
	}
	return err
}

// limit makes the connection's calls end at the deadline, and its reads also with ctx.
// A loop brings the same context to every request, so that is watched only once.
func (t *tcp) limit(ctx context.Context, deadline time.Time) error {
	if t.watched != ctx.Done() {
		t.forgetContext()
	}
	if t.watched == nil && ctx.Done() != nil {
		conn, woken := t.conn, make(chan struct{})
		stop := context.AfterFunc(ctx, func() {
			_ = conn.SetReadDeadline(time.Now())
			close(woken)
		})
		t.watched, t.unwatch = ctx.Done(), func() {
			if !stop() {
				<-woken // or it could cut the next request short
			}
		}
	}
	_ = t.conn.SetDeadline(deadline) // fails only if Read and Write do
	return ctx.Err()                 // after that, which may have undone an interruption
}

func (t *tcp) forgetContext() {
	if t.watched != nil {
		t.unwatch()
		t.watched = nil
	}
}

// receive returns the reply to the newest request, which is valid until the next
// call. A late reply does no harm: its transaction id is old.
func (t *tcp) receive(ctx context.Context) ([]byte, error) {
	for {
		size, err := frame.TCPSize(t.inbox)
		if err != nil {
			return nil, t.lost(fmt.Errorf("%w %w", wire.Unusable(t.inbox), err))
		}
		if size > 0 {
			t.reply = append(t.reply[:0], t.inbox[:size]...)
			t.inbox = append(t.inbox[:0], t.inbox[size:]...)
			if binary.BigEndian.Uint16(t.reply) == t.transaction {
				return t.reply, nil
			}
			continue
		}
		n, err := t.conn.Read(t.inbox[len(t.inbox):cap(t.inbox)])
		switch t.inbox = t.inbox[:len(t.inbox)+n]; {
		case ctx.Err() != nil && err != nil:
			return nil, ctx.Err()
		case errors.Is(err, os.ErrDeadlineExceeded):
			return nil, err
		case errors.Is(err, io.EOF):
			return nil, t.lost(errors.New("the device hung up"))
		case err != nil:
			return nil, t.lost(err)
		}
	}
}

func (t *tcp) timedOut() error {
	err := fmt.Errorf("%w within %v", wire.ErrNoReply, t.device.Timeout)
	// Behind half a message, the next one could pass for its other half.
	cut := len(t.inbox) > 0
	if cut {
		err = fmt.Errorf("%w, only %w", err, wire.Unusable(t.inbox))
	}
	if t.silences++; cut || t.silences >= wire.SilencesPerConnection {
		_ = t.close() // the timeout is the news
	}
	return err
}

// lost hangs up, since the stream can no longer be trusted.
func (t *tcp) lost(cause error) error {
	_ = t.close() // the cause is the news
	return fmt.Errorf("%w (%w)", wire.ErrLost, cause)
}

// prove has nothing left to do: a connection shows its nature before its first write counts.
func (t *tcp) prove(context.Context) error { return nil }

func (t *tcp) echoes() bool { return false }

func (t *tcp) close() error {
	if t.conn == nil {
		return nil
	}
	t.forgetContext()
	conn := t.conn
	t.conn = nil
	return conn.Close()
}
