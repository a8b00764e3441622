package frame

import (
	"encoding/binary"
	"errors"
)

// TCPHeader is the length of what Modbus TCP puts before a protocol data unit:
// transaction id, protocol id and length, of two bytes each, and the unit id.
const TCPHeader = 7

// MaxTCP bounds the length of a Modbus TCP message.
const MaxTCP = TCPHeader + MaxRTU

// AppendTCP appends the request as a Modbus TCP message.
func (r Request) AppendTCP(b []byte, transaction uint16) []byte {
	start := len(b)
	b = r.AppendPDU(append(binary.BigEndian.AppendUint16(b, transaction), 0, 0, 0, 0, r.Unit))
	SealTCP(b[start:])
	return b
}

// SealTCP fills in the length of a message.
func SealTCP(message []byte) {
	binary.BigEndian.PutUint16(message[4:], uint16(len(message)-TCPHeader+1))
}

// TCPSize returns the length of the message that starts b, or 0 if that is not yet whole.
func TCPSize(b []byte) (int, error) {
	if len(b) < TCPHeader {
		return 0, nil
	}
	size := TCPHeader - 1 + int(binary.BigEndian.Uint16(b[4:]))
	if binary.BigEndian.Uint16(b[2:]) != 0 || size <= TCPHeader || size > MaxTCP {
		return 0, errors.New("is no Modbus TCP")
	}
	if len(b) < size {
		return 0, nil
	}
	return size, nil
}
