package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"deepcbridge/internal/base/rescue"
)

// kept bounds the bytes that wait to be looked at; older ones give way.
const kept = 8192

// ErrLost marks a connection that has broken.
var ErrLost = errors.New("the link was lost")

var errStuck = errors.New("the device takes no more bytes")

// conn gives deadlines to a stream that has none. Serial ports cannot time out a
// write, and stop receiving when nobody reads, so goroutines do both.
type conn struct {
	stream  io.ReadWriteCloser
	arrived chan struct{} // signals new bytes
	dead    chan struct{} // closed when reading has failed, with cause
	cause   error
	writing chan error   // the write under way, if any
	release func() error // closes the stream, once

	mu    sync.Mutex
	inbox []byte
	last  time.Time // when bytes last came
}

func newConn(stream io.ReadWriteCloser, tap func([]byte)) *conn {
	c := &conn{stream: stream, arrived: make(chan struct{}, 1), dead: make(chan struct{})}
	c.release = sync.OnceValue(func() error { return rescue.Call(stream.Close) })
	go func() {
		c.cause = fmt.Errorf("%w (%w)", ErrLost, rescue.Call(func() error { return c.pump(tap) }))
		close(c.dead)
		// While a dead port is open, Linux gives the replugged board another name.
		_ = c.release() // the cause is the news
	}()
	return c
}

func (c *conn) pump(tap func([]byte)) error {
	chunk := make([]byte, 1024)
	for {
		n, err := c.stream.Read(chunk)
		if n > 0 {
			if tap != nil {
				tap(chunk[:n])
			}
			c.mu.Lock()
			c.inbox, c.last = appendKept(c.inbox, chunk[:n]), time.Now()
			c.mu.Unlock()
			select {
			case c.arrived <- struct{}{}:
			default:
			}
		}
		if err != nil {
			return err
		}
	}
}

func appendKept(b, more []byte) []byte {
	b = append(b, more...)
	return b[max(0, len(b)-kept):]
}

func (c *conn) alive() bool {
	select {
	case <-c.dead:
		return false
	default:
		return true
	}
}

// take appends to b what has arrived since the last call.
func (c *conn) take(b []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	b = appendKept(b, c.inbox)
	c.inbox = c.inbox[:0]
	return b
}

func (c *conn) lastHeard() time.Time {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.last
}

// wait returns when bytes may have arrived, or at the deadline.
func (c *conn) wait(ctx context.Context, deadline time.Time) error {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	select {
	case <-c.arrived:
	case <-timer.C:
	case <-c.dead:
		if len(c.arrived) == 0 {
			return c.cause
		}
		<-c.arrived // the last bytes still count
	case <-ctx.Done():
		return ctx.Err()
	}
	return nil
}

// write sends b, which must not change afterwards. A write that was given up
// still goes first, so that an old value never follows a newer one.
func (c *conn) write(ctx context.Context, b []byte, timeout time.Duration) error {
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	finish := func() error {
		select {
		case err := <-c.writing:
			c.writing = nil
			return err
		case <-timer.C:
			return errStuck
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	if c.writing != nil {
		if err := finish(); err != nil {
			return err
		}
	}
	done := make(chan error, 1)
	c.writing = done
	go func() {
		done <- rescue.Call(func() error {
			for len(b) > 0 { // a signal can cut a write to a port short
				n, err := c.stream.Write(b)
				if err != nil {
					return fmt.Errorf("%w (%w)", ErrLost, err)
				}
				b = b[n:]
			}
			return nil
		})
	}()
	return finish()
}

func (c *conn) close() error {
	if c.writing != nil && len(c.writing) == 0 {
		// Closing a port waits for its output to drain, which this one's does not.
		go c.release() //nolint:errcheck // nobody is left to tell
		return nil
	}
	return c.release()
}

// SleepUntil waits for t, unless the context ends first.
func SleepUntil(ctx context.Context, t time.Time) error {
	if d := time.Until(t); d > 0 {
		timer := time.NewTimer(d)
		defer timer.Stop()
		select {
		case <-timer.C:
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}
