package wire

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"deepcbridge/config"
)

// ErrNoReply marks a request that timed out.
var ErrNoReply = errors.New("no reply")

// SilencesPerConnection is the number of timeouts in a row after which a TCP
// connection is taken for dead. One alone may be a slow or waking device, which
// a new connection would only meet again.
const SilencesPerConnection = 2

// usualLine is the length in bytes of a line of readings.
const usualLine = 64

// maxOwed bounds the memory of unanswered requests during a long outage.
const maxOwed = 32

// Request is a message that expects a reply.
type Request interface {
	Bytes() []byte
	// Unit tells apart the devices on one bus.
	Unit() uint8
	// ReplySize is about the length of the reply; its time on the line is added to the timeout.
	ReplySize() int
	// Find locates the first message in b that can be the reply.
	Find(b []byte) (start, end int, ok bool)
}

// Link is a byte stream to devices that each answer their requests in order, or
// not at all. One goroutine at a time may use it.
//
// The Link remembers the requests that are still owed a reply, and gives every
// message to the oldest one that it fits. So a late reply settles its own
// request, and a unit's reply to a newer request shows its older ones to be lost.
type Link struct {
	// Tap, if set, is called for each new connection. The function that it
	// returns sees every byte as it arrives, in another goroutine.
	Tap func() func([]byte)

	device config.Device
	dial   Dialer
	conn   *conn
	// opens counts the connections, and reported those that Reopened has seen.
	opens, reported int

	readyAt  time.Time // nothing is sent before
	owed     []Request
	awaited  bool      // the last request that was sent is among them
	lateBy   time.Time // and the line is kept free for its reply until then
	buf      []byte
	silences int

	watchEcho bool
	echo      echoFilter
	// others names the programs that had the port open before us.
	others string
}

// NewLink returns a Link with the device's timing. It does not connect.
func NewLink(d config.Device, dial Dialer) *Link { return &Link{device: d, dial: dial} }

// Connect opens the stream if it is not open, and waits until a request may be
// sent. It comes before every Send and Ask.
func (l *Link) Connect(ctx context.Context) error {
	if l.conn != nil && !l.conn.alive() {
		l.drop()
		l.awaited = false
	}
	if l.conn == nil && ctx.Err() == nil {
		stream, err := l.dial(ctx)
		if err != nil {
			return err
		}
		if port, ok := stream.(lockedPort); ok {
			l.others = port.others
		}
		if p := l.device.Protocol; p.LineEnd == "" && p.Silence > 0 {
			stream = EndBySilence(stream, p.Silence)
		}
		var tap func([]byte)
		if l.Tap != nil {
			tap = l.Tap()
		}
		l.conn, l.buf, l.silences = newConn(stream, tap), nil, 0
		l.opens++
		l.DoubtSilence()
		l.readyAt = time.Now().Add(l.device.ConnectPause)
	}
	return SleepUntil(ctx, l.readyAt)
}

// Opens counts the connections made. When it changes, the device may be another.
func (l *Link) Opens() int { return l.opens }

// Reopened reports whether a connection has been replaced since the last call.
func (l *Link) Reopened() bool {
	reopened := l.opens > max(l.reported, 1)
	l.reported = l.opens
	return reopened
}

// Forget gives up the replies that a unit owes.
func (l *Link) Forget(unit uint8) {
	l.strike(unit, len(l.owed))
	l.awaited = false
}

// strike removes a unit's requests from among the n oldest.
func (l *Link) strike(unit uint8, n int) {
	others := slices.DeleteFunc(l.owed[:n], func(r Request) bool { return r.Unit() == unit })
	l.owed = append(others, l.owed[n:]...)
}

// Send writes a message that has no reply.
func (l *Link) Send(ctx context.Context, b []byte) error {
	if err := SleepUntil(ctx, l.readyAt); err != nil {
		return err
	}
	err := l.conn.write(ctx, b, l.device.Timeout)
	l.readyAt = time.Now().Add(l.lineTime(len(b)) + l.device.RequestGap)
	if err != nil && l.conn.writing == nil {
		l.drop()
	}
	return err
}

// Ask sends r and returns its reply, which is valid until the next call. The
// fence, if not nil, is a harmless request to the same unit whose reply is unlike
// r's. It is sent only when it is in doubt whose reply has come.
func (l *Link) Ask(ctx context.Context, r, fence Request) ([]byte, error) {
	h, err := l.try(ctx, r)
	if err == nil && h.reply == nil {
		// A message went to an older request that may have been r's reply, and a
		// whole timeout has brought no other. Either that request was lost, or r's
		// reply is late too. Without a fence we can only take it for the first.
		if fence == nil {
			l.Forget(r.Unit())
		}
		// Replies strike the oldest first, so this ends when only fences are owed.
		for fences := 0; err == nil && l.debt(r.Unit()) > fences; fences++ {
			_, err = l.try(ctx, fence)
		}
		if err == nil {
			h, err = l.try(ctx, r)
		}
	}
	if err == nil && h.reply == nil {
		err = l.timedOut()
	}
	return h.reply, err
}

// try sends r once. It returns its reply, a doubt, or an error.
func (l *Link) try(ctx context.Context, r Request) (heard, error) {
	// The bus may be half duplex: leave it free for a late reply.
	if _, err := l.listen(ctx, nil, Patience(ctx, l.lateBy)); err != nil {
		return heard{}, err
	}
	if err := SleepUntil(ctx, l.readyAt); err != nil {
		return heard{}, err
	}
	if _, err := l.listen(ctx, nil, time.Time{}); err != nil {
		return heard{}, err
	}
	l.outwaitNumber(ctx)
	l.buf = nil // noise, a message cut short, or one that nobody asked for

	patience := l.device.Timeout + l.lineTime(len(r.Bytes())+r.ReplySize())
	l.owed = append(l.owed[max(0, len(l.owed)-maxOwed):], r)
	l.awaited, l.lateBy = true, time.Now().Add(patience+l.device.Timeout)
	if err := l.Send(ctx, r.Bytes()); err != nil {
		return heard{}, err
	}
	if l.watchEcho {
		l.echo.expect(r, l.lineTime(len(r.Bytes())), l.device.Timeout)
	}
	h, err := l.listen(ctx, r, time.Now().Add(patience))
	if err == nil && !h.doubtful {
		l.echo.learn(h.reply != nil, l.buf)
	}
	if h.doubtful {
		l.awaited = false // a message has come, and then a timeout of silence
	} else if err == nil && h.reply == nil {
		err = l.timedOut()
	}
	return h, err
}

// outwaitNumber lets a line of text end that is in the middle of a number. Its
// rest would otherwise pass for the next reply, less its sign and first digits.
func (l *Link) outwaitNumber(ctx context.Context) {
	const longestGap = 50 * time.Millisecond // between two bytes of a line
	giveUp := time.Now().Add(min(l.device.Timeout, 2*longestGap+l.lineTime(usualLine)))
	for !l.watchEcho && len(l.buf) > 0 && strings.IndexByte("0123456789+-.,", l.buf[len(l.buf)-1]) >= 0 {
		quiet := l.conn.lastHeard().Add(longestGap)
		if now := time.Now(); !now.Before(quiet) || now.After(giveUp) || l.conn.wait(ctx, quiet) != nil {
			return
		}
		l.buf = l.conn.take(l.buf)
	}
}

// debt counts the replies that a unit owes.
func (l *Link) debt(unit uint8) (n int) {
	for _, r := range l.owed {
		if r.Unit() == unit {
			n++
		}
	}
	return n
}

// heard is the result of listening.
type heard struct {
	reply    []byte // to the newest request
	doubtful bool   // a message fitted both it and an older request
}

// listen settles owed requests until the last one has its reply or the deadline
// has passed. That one is current, or it was given up and current is nil.
func (l *Link) listen(ctx context.Context, current Request, deadline time.Time) (heard, error) {
	var h heard
	for {
		l.buf = l.echo.strip(l.conn.take(l.buf))
		for message := l.settle(); message != nil; message = l.settle() {
			l.silences, l.readyAt = 0, time.Now().Add(l.device.RequestGap)
			if current != nil && !l.awaited {
				return heard{reply: message}, nil
			}
			if current != nil {
				_, _, fits := current.Find(message)
				h.doubtful = h.doubtful || fits
				// The device has only now become free for the current request.
				deadline = time.Now().Add(l.device.Timeout + l.lineTime(current.ReplySize()))
				l.lateBy = deadline.Add(l.device.Timeout)
			}
		}
		if !l.awaited || !time.Now().Before(deadline) {
			return h, nil
		}
		if err := l.conn.wait(ctx, l.echo.wake(deadline)); err != nil {
			return heard{}, err
		}
	}
}

// settle takes the first message that fits an owed request off the buffer, and
// strikes that request and its unit's older ones. It returns nil if there is none.
func (l *Link) settle() []byte {
	first, from, to := -1, l.echo.limit(l.buf), 0
	for i, r := range l.owed {
		if start, end, ok := r.Find(l.buf); ok && start < from {
			first, from, to = i, start, end
		}
	}
	if first < 0 {
		return nil
	}
	message := l.buf[from:to]
	l.echo.stray = from > 0
	l.buf, l.awaited = l.buf[to:], l.awaited && first < len(l.owed)-1
	l.strike(l.owed[first].Unit(), first+1)
	return message
}

// Follow waits for a further message that fits r, which has had its reply, and
// returns nil if none comes by the deadline. It sends nothing.
func (l *Link) Follow(ctx context.Context, r Request, deadline time.Time) []byte {
	for {
		l.buf = l.conn.take(l.buf)
		if start, end, ok := r.Find(l.buf); ok {
			message := l.buf[start:end]
			l.buf = l.buf[end:]
			return message
		}
		if !time.Now().Before(deadline) || l.conn.wait(ctx, deadline) != nil {
			return nil
		}
	}
}

// Pause keeps the line silent for d more after the last message.
func (l *Link) Pause(d time.Duration) { l.readyAt = l.readyAt.Add(d) }

func (l *Link) timedOut() error {
	err := fmt.Errorf("%w within %v", ErrNoReply, l.device.Timeout)
	switch {
	case len(bytes.Trim(l.buf, "\r\n")) > 0:
		err = fmt.Errorf("%w, only %w", err, Unusable(l.buf))
	case l.watchEcho && l.echo.sent == nil:
		err = fmt.Errorf("%w, %w", err, ErrEcho)
	}
	return l.Silent(err)
}

// Silent counts a timeout, and returns err with what the link knows of its cause.
func (l *Link) Silent(err error) error {
	// A serial port stays open: opening it again would reset many boards.
	if l.silences++; l.silences >= SilencesPerConnection && !IsPort(l.device) {
		l.drop()
	}
	if l.others != "" {
		return fmt.Errorf("%w (the port is also open in %s: another program that reads it takes the replies away)", err, l.others)
	}
	return err
}

// Heard ends a row of timeouts, for a device that speaks unasked.
func (l *Link) Heard() { l.silences = 0 }

func (l *Link) lineTime(bytes int) time.Duration { return time.Duration(bytes) * CharTime(l.device) }

// drop closes a stream that has already failed.
func (l *Link) drop() { _ = l.Close() }

// Close closes the stream.
func (l *Link) Close() error {
	if l.conn == nil {
		return nil
	}
	c := l.conn
	l.conn = nil
	return c.close()
}
