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

// RTU is a request in the binary framing of a serial line.
type RTU struct{ framed }

// NewRTU frames r.
func NewRTU(r Request) RTU {
	f := newFramed(r)
	f.sent, f.size = Seal(f.sent), f.size+2
	return RTU{f}
}

// Find locates the first frame in b that can be the reply. It passes over noise
// and other units' frames. It cannot tell every reply from an adapter's echo of
// the request: the link takes that out first.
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
	if !sealed(reply) {
		return fmt.Errorf("the reply % X has a wrong checksum; check wiring, termination and parity", reply)
	}
	return r.request.ParseReply(dst, reply[1:len(reply)-2])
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
