package wire

import (
	"bytes"
	"errors"
	"time"
)

// ErrEcho marks a request of which nothing came back but its own bytes.
var ErrEcho = errors.New("only the echo of the request")

// Echo says whether a line gives back what is sent on it, as an RS-485 adapter
// does that leaves its receiver on.
type Echo int

// What is known about the echo.
const (
	EchoUnknown Echo = iota
	EchoAbsent
	EchoPresent
)

// echoLag is how long an adapter may hold an echo back, on a line that had none so far.
const echoLag = 50 * time.Millisecond

// echoFilter takes the echo of a request out of what is heard.
//
// A reply may look like the echo, or like its start, and then only the nature of
// the line tells them apart. That is learned from the requests whose reply does not.
type echoFilter struct {
	state Echo
	// sent is the request whose echo has not come, or nil.
	sent []byte
	// mirrored is set if the reply to it is a copy of it.
	mirrored bool
	// An echo that has not come by due will not come, unless the line is known to echo.
	due time.Time
	// stray is set if the last reply had other bytes before it.
	stray bool
}

// expect prepares for the echo of r, which takes lineTime to send.
func (e *echoFilter) expect(r Request, lineTime, timeout time.Duration) {
	start, end, fits := r.Find(r.Bytes())
	e.sent, e.mirrored = r.Bytes(), fits && end-start == len(r.Bytes())
	if e.state == EchoAbsent {
		timeout = min(timeout, echoLag)
	}
	e.due = time.Now().Add(lineTime + timeout)
}

// strip returns b without the echo.
func (e *echoFilter) strip(b []byte) []byte {
	if e.sent == nil || e.mirrored && e.state != EchoPresent {
		return b
	}
	before, after, found := bytes.Cut(b, e.sent)
	if !found {
		return b
	}
	e.state, e.sent = EchoPresent, nil
	return append(before, after...)
}

// limit returns where in b an echo may have begun that is not yet whole. No reply
// is taken from there on.
func (e *echoFilter) limit(b []byte) int {
	if e.sent == nil || e.state != EchoPresent && !time.Now().Before(e.due) {
		return len(b)
	}
	at := max(0, len(b)-len(e.sent)+1)
	for !bytes.HasPrefix(e.sent, b[at:]) {
		at++
	}
	return at
}

// wake returns when to look at the bytes again, if nothing arrives before the deadline.
func (e *echoFilter) wake(deadline time.Time) time.Time {
	if e.sent != nil && time.Now().Before(e.due) && e.due.Before(deadline) {
		return e.due
	}
	return deadline
}

// learn concludes from an exchange that had no echo: it was answered, or else
// heard is all that came. Once an echo was seen, only a clean reply disproves it.
func (e *echoFilter) learn(answered bool, heard []byte) {
	switch {
	case e.sent == nil, answered && e.mirrored:
	case answered && !e.stray, e.state == EchoUnknown && (answered || len(heard) == 0):
		e.state = EchoAbsent
	}
}

// WatchEcho makes the link take echoes out. It is for requests with a checksum,
// whose bytes cannot turn up by chance.
func (l *Link) WatchEcho() { l.watchEcho = true }

// Echo returns what the exchanges so far have shown.
func (l *Link) Echo() Echo { return l.echo.state }

// DoubtSilence forgets that the line had no echo, until an exchange shows it anew.
// Some adapters echo only while their cable is out.
func (l *Link) DoubtSilence() {
	if l.echo.state == EchoAbsent {
		l.echo.state = EchoUnknown
	}
}
