package frame

import (
	"bytes"
	"slices"
)

// Framed is a request as a client sends it on a serial line, with what it takes
// to recognise the reply: an [RTU] or an [ASCII].
type Framed interface {
	// Bytes returns the frame to send.
	Bytes() []byte
	// Unit returns the unit that is asked.
	Unit() uint8
	// ReplySize returns the length of the reply, if it is no exception.
	ReplySize() int
	// Like reports whether the replies to two requests cannot be told apart.
	Like(other Framed) bool
	Find(b []byte) (start, end int, ok bool)
	Parse(dst []uint16, reply []byte) error

	replyHead() []byte
}

// framed is what the framings share.
type framed struct {
	request Request
	sent    []byte
	head    []byte // how the reply starts, in binary
	size    int    // and how long it is
}

// newFramed returns r with its unit before it, and nothing else around it yet.
func newFramed(r Request) framed {
	r.Words = slices.Clone(r.Words)
	reply := r.AppendReply([]byte{r.Unit})
	// A read is answered with a byte count, a write with its address. What
	// follows is not compared: some devices confirm the value that they kept.
	head := reply[:3]
	if r.Function.IsWrite() {
		head = reply[:4]
	}
	return framed{request: r, sent: r.AppendPDU([]byte{r.Unit}), head: head, size: len(reply)}
}

func (f framed) Bytes() []byte          { return f.sent }
func (f framed) Unit() uint8            { return f.request.Unit }
func (f framed) ReplySize() int         { return f.size }
func (f framed) Like(other Framed) bool { return bytes.Equal(f.head, other.replyHead()) }
func (f framed) replyHead() []byte      { return f.head }
