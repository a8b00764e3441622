package frame

import (
	"bytes"
	"encoding/hex"
	"fmt"
)

// maxASCII is the length of the longest ASCII frame.
const maxASCII = 513

// SealASCII frames a unit id and protocol data unit as text: a colon, the bytes
// and their checksum in hexadecimal, CR and LF.
func SealASCII(b []byte) []byte { return fmt.Appendf(nil, ":%X%02X\r\n", b, -sum(b)) }

// sum is zero over a message and its checksum, the LRC.
func sum(b []byte) (s byte) {
	for _, x := range b {
		s += x
	}
	return s
}

// nextASCII locates the first whole line of b from the index from on. Its message
// is the bytes behind the last colon, checksum included, or nil if it has none.
func nextASCII(b []byte, from int) (message []byte, start, end int, ok bool) {
	length := bytes.IndexByte(b[from:], '\n')
	if length < 0 {
		return nil, 0, 0, false
	}
	end = from + length + 1
	colon := bytes.LastIndexByte(b[from:end], ':')
	if colon < 0 {
		return nil, from, end, true
	}
	start = from + colon
	const shortest = 3 // unit, function and checksum
	message, err := hex.AppendDecode(nil, bytes.TrimSpace(b[start+1:end]))
	if err != nil || len(message) < shortest {
		return nil, start, end, true
	}
	return message, start, end, true
}

// ASCII is a request in the text framing of a serial line.
type ASCII struct{ framed }

// NewASCII frames r.
func NewASCII(r Request) ASCII {
	f := newFramed(r)
	f.sent, f.size = SealASCII(f.sent), len(":\r\n")+2*(f.size+1)
	return ASCII{f}
}

// Find locates the first frame in b that can be the reply, damaged or not.
func (a ASCII) Find(b []byte) (start, end int, ok bool) {
	for {
		var m []byte
		if m, start, end, ok = nextASCII(b, end); !ok {
			return 0, 0, false
		}
		refused := len(m) == 4 && m[0] == a.head[0] && m[1] == a.head[1]|failed
		if refused || bytes.HasPrefix(m, a.head) && len(":\r\n")+2*len(m) == a.size {
			return start, end, true
		}
	}
}

// Parse checks a frame that Find located, and copies the registers that were
// read into dst.
func (a ASCII) Parse(dst []uint16, reply []byte) error {
	m, _, _, _ := nextASCII(reply, 0)
	if m == nil || sum(m) != 0 {
		return fmt.Errorf("the reply %q has a wrong checksum; check wiring, data_bits and parity", bytes.TrimSpace(reply))
	}
	return a.request.ParseReply(dst, m[1:len(m)-1])
}

// SplitASCIIRequests is to ASCII what [SplitRequests] is to RTU.
func SplitASCIIRequests(b []byte, _ bool) (advance int, token []byte, err error) {
	for {
		m, _, end, ok := nextASCII(b, advance)
		if !ok {
			return max(advance, len(b)-maxASCII), nil, nil
		}
		if advance = end; m != nil && sum(m) == 0 {
			return advance, m[:len(m)-1], nil
		}
	}
}
