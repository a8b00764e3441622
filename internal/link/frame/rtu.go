package frame

import (
	"bytes"
	"encoding/binary"
	"fmt"
)

// MaxRTU is the length of the longest RTU frame.
const MaxRTU = 256

// exceptionSize counts unit, function, code and checksum.
const exceptionSize = 5

// Seal appends the checksum to a unit id and protocol data unit.
func Seal(b []byte) []byte { return binary.LittleEndian.AppendUint16(b, crc(b)) }

// sealed reports whether b ends in its own checksum, which makes that of the whole zero.
func sealed(b []byte) bool { return crc(b) == 0 }

// crc is CRC-16/MODBUS: polynomial 0x8005, reflected, from 0xFFFF.
func crc(b []byte) uint16 {
	c := uint16(0xFFFF)
	for _, x := range b {
		c ^= uint16(x)
		for range 8 {
			c = c>>1 ^ 0xA001*(c&1)
		}
	}
	return c
}

// RTU is a request as a client sends it on a serial line, with what it takes to
// recognise the reply.
type RTU struct {
	sent []byte
	head []byte // how the reply starts
	size int    // and how long it is
}

// NewRTU frames r.
func NewRTU(r Request) RTU {
	reply := r.AppendReply([]byte{r.Unit})
	// A read is answered with a byte count, a write with its address. What
	// follows is not compared: some devices confirm the value that they kept.
	head := reply[:3]
	if r.Function.IsWrite() {
		head = reply[:4]
	}
	return RTU{sent: Seal(r.AppendPDU([]byte{r.Unit})), head: head, size: len(reply) + 2}
}

// Bytes returns the frame to send.
func (r RTU) Bytes() []byte { return r.sent }

// Unit returns the unit that is asked.
func (r RTU) Unit() uint8 { return r.sent[0] }

// ReplySize returns the length of the reply, if it is no exception.
func (r RTU) ReplySize() int { return r.size }

// Like reports whether the replies to two requests cannot be told apart.
func (r RTU) Like(other RTU) bool { return bytes.Equal(r.head, other.head) }

// Find locates the first frame in b that can be the reply. It passes over noise,
// other units' frames, and the echo that some RS-485 adapters make.
func (r RTU) Find(b []byte) (start, end int, ok bool) {
	for i := range b {
		rest := b[i:]
		if len(rest) >= r.size && bytes.HasPrefix(rest, r.head) && sealed(rest[:r.size]) {
			return i, i + r.size, true
		}
		if len(rest) >= exceptionSize && rest[0] == r.head[0] && rest[1] == r.head[1]|failed && sealed(rest[:exceptionSize]) {
			return i, i + exceptionSize, true
		}
	}
	// A frame that is right in all but its checksum is the reply, damaged: there
	// is no point in waiting for another.
	echo := bytes.HasPrefix(r.sent, b) || bytes.HasPrefix(b, r.sent)
	return 0, len(b), len(b) == r.size && bytes.HasPrefix(b, r.head) && !echo
}

// Parse checks a frame that Find located, and copies the registers that were
// read into dst.
func (r RTU) Parse(dst []uint16, reply []byte) error {
	body := reply[:len(reply)-2]
	switch f := Function(reply[1]); {
	case !sealed(reply):
		return fmt.Errorf("the reply % X has a wrong checksum; check wiring, termination and parity", reply)
	case f&failed != 0:
		return Exception(reply[2])
	case !f.IsWrite():
		getWords(dst, body[3:])
	case !bytes.HasPrefix(r.sent, body):
		return fmt.Errorf("the reply % X does not confirm what was written", reply)
	}
	return nil
}

// SplitRequests is a bufio.SplitFunc for a server. Its tokens are the intact
// requests in a stream, less their checksums.
func SplitRequests(b []byte, _ bool) (advance int, token []byte, err error) {
	for i := range b {
		if n := requestSize(b[i:]); n > 0 && i+n <= len(b) && sealed(b[i:i+n]) {
			return i + n, b[i : i+n-2], nil
		}
	}
	return max(0, len(b)-MaxRTU), nil, nil
}

// requestSize returns the length of the request that starts b, or 0 if that
// cannot be told. It knows more functions than are served, so that a server can
// refuse them.
func requestSize(b []byte) int {
	if len(b) < 2 {
		return 0
	}
	switch b[1] {
	case 7, 11, 12, 17:
		return 4
	case 43:
		return 7
	case 1, 2, 3, 4, 5, 6, 8:
		return 8
	case 22:
		return 10
	case 15, 16:
		if len(b) > 6 {
			return 9 + int(b[6])
		}
	case 23:
		if len(b) > 10 {
			return 13 + int(b[10])
		}
	}
	return 0
}
