package serve

import (
	"bufio"
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"time"

	"deepcbridge/internal/link/wire"
)

// protocol is a device's side of a conversation.
type protocol interface {
	// split is the bufio.SplitFunc that finds the requests.
	split(b []byte, atEOF bool) (advance int, request []byte, err error)
	// reply obeys a request, and returns the bytes to send, if any.
	reply(request []byte, active faults) []byte
}

// errHangUp ends a session by a fault.
var errHangUp = errors.New("hung up")

// junk is line noise. It ends in a line end, and holds no frame.
const junk = "\x00\xff\xfe?\r\n"

// session is one connection.
type session struct {
	*Server
	conn io.ReadWriteCloser

	speaking        sync.Mutex // keeps streamed lines and replies in order
	opened, replied time.Time
}

// converse serves conn until it fails or ctx ends, and closes it.
func (s *Server) converse(ctx context.Context, conn io.ReadWriteCloser) error {
	ctx, end := context.WithCancelCause(ctx)
	c := &session{Server: s, conn: conn, opened: time.Now()}
	var tasks sync.WaitGroup
	tasks.Go(func() { end(c.answer(ctx)) })
	if s.streamEvery > 0 {
		tasks.Go(func() { end(c.stream(ctx)) })
	}
	<-ctx.Done()
	_ = conn.Close() // to wake the tasks; the cause is the news
	tasks.Wait()
	return context.Cause(ctx)
}

func (c *session) answer(ctx context.Context) error {
	requests := bufio.NewScanner(c.conn)
	requests.Split(c.protocol.split)
	for requests.Scan() {
		if err := c.exchange(ctx, requests.Bytes()); err != nil {
			return err
		}
	}
	if err := requests.Err(); err != nil {
		return err
	}
	return io.EOF
}

func (c *session) stream(ctx context.Context) error {
	for {
		if err := c.exchange(ctx, nil); err != nil {
			return err
		}
		if err := wire.SleepUntil(ctx, time.Now().Add(c.streamEvery)); err != nil {
			return err
		}
	}
}

// exchange handles one message, under the faults that strike it.
func (c *session) exchange(ctx context.Context, request []byte) error {
	c.speaking.Lock()
	defer c.speaking.Unlock()
	reply, active, err := c.obey(request)
	if len(reply) == 0 || active.has(mute) {
		return err
	}
	if f := active.find(late); f != nil {
		if err := wire.SleepUntil(ctx, time.Now().Add(f.delay)); err != nil {
			return err
		}
	}
	if active.has(truncate) {
		reply = reply[:len(reply)/2]
	}
	if active.has(noise) {
		reply = append([]byte(junk), reply...)
	}
	size, pause := len(reply), time.Duration(0)
	if active.has(split) {
		size, pause = 1, 2*time.Millisecond
	}
	for piece := range slices.Chunk(reply, size) {
		if err := wire.SleepUntil(ctx, time.Now().Add(pause)); err != nil {
			return err
		}
		if request != nil {
			c.replied = time.Now()
		}
		if _, err := c.conn.Write(piece); err != nil {
			return err
		}
	}
	return nil
}

func (c *session) obey(request []byte) (reply []byte, active faults, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	now := time.Now()
	c.plant.catchUp(now)
	c.count++
	for _, f := range c.faults {
		if f.strikes(moment{c.count, now.Sub(c.started)}, c.random) {
			active = append(active, f)
		}
	}
	tooSoon := func(k kind, after time.Time) bool { return active.has(k) && now.Sub(after) < active.find(k).delay }
	switch {
	case active.has(reboot):
		c.plant.reset()
		return nil, nil, errHangUp
	case active.has(disconnect):
		return nil, nil, errHangUp
	case active.has(silent), tooSoon(slowStart, c.opened), tooSoon(needsGap, c.replied):
		return nil, nil, nil
	}
	return c.protocol.reply(request, active), active, nil
}
