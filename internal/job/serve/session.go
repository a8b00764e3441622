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
	// echo returns a request as it was on the line.
	echo(request []byte) []byte
}

// errHangUp ends a session by a fault.
var errHangUp = errors.New("hung up")

// junk is line noise. It ends in a line end, and holds no frame.
const junk = "\x00\xff\xfe?\r\n"

// session is one connection.
type session struct {
	server  *Server
	station *station
	conn    io.ReadWriteCloser

	speaking        sync.Mutex // keeps streamed lines and replies in order
	opened, replied time.Time
}

// converse serves conn until it fails or ctx ends, and closes it.
func (s *Server) converse(ctx context.Context, st *station, conn io.ReadWriteCloser) error {
	if silence := st.rig.Device.Protocol.Silence; st.text() && silence > 0 {
		conn = wire.EndBySilence(conn, silence/4) // well within the pause that a client leaves
	}
	ctx, end := context.WithCancelCause(ctx)
	c := &session{server: s, station: st, conn: conn, opened: time.Now()}
	var tasks sync.WaitGroup
	tasks.Go(func() { end(c.answer(ctx)) })
	if st.streamEvery > 0 {
		tasks.Go(func() { end(c.stream(ctx)) })
	}
	<-ctx.Done()
	_ = conn.Close() // to wake the tasks; the cause is the news
	tasks.Wait()
	return context.Cause(ctx)
}

func (c *session) answer(ctx context.Context) error {
	requests := bufio.NewScanner(c.conn)
	requests.Split(c.station.protocol.split)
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
		if err := wire.SleepUntil(ctx, time.Now().Add(c.station.streamEvery)); err != nil {
			return err
		}
	}
}

// exchange handles one message, under the faults that strike it.
func (c *session) exchange(ctx context.Context, request []byte) error {
	c.speaking.Lock()
	defer c.speaking.Unlock()
	reply, active, err := c.obey(request)
	if active.has(echo) && request != nil {
		if _, err := c.conn.Write(c.station.protocol.echo(request)); err != nil {
			return err
		}
	}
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
	s, st := c.server, c.station
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	s.plant.catchUp(now)
	s.count++
	for _, f := range s.faults {
		if f.concerns(st.rig) && f.schedule.strikes(moment{s.count, now.Sub(s.started)}, s.random) {
			active = append(active, f)
		}
	}
	if active.has(reboot) || active.has(brownout) {
		st.reset()
	}
	st.force(active)
	tooSoon := func(k kind, after time.Time) bool { return active.has(k) && now.Sub(after) < active.find(k).delay }
	switch {
	case active.has(reboot), active.has(disconnect):
		return nil, nil, errHangUp
	case active.has(silent), tooSoon(slowStart, c.opened), tooSoon(needsGap, c.replied):
		return nil, active, nil
	}
	return st.protocol.reply(request, active), active, nil
}
