package frame

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// Function is a Modbus function code.
type Function byte

// The functions for bits and registers.
const (
	ReadCoils     Function = 1
	ReadDiscrete  Function = 2
	WriteCoil     Function = 5
	WriteCoils    Function = 15
	ReadHolding   Function = 3
	ReadInput     Function = 4
	WriteSingle   Function = 6
	WriteMultiple Function = 16
)

// failed is set in the function code of an exception.
const failed = 0x80

// The most registers in one request.
const (
	MaxRead  = 125
	MaxWrite = 123
)

// The most bits in one request, and the value by which function 5 sets one.
const (
	maxReadBits  = 2000
	maxWriteBits = 1968
	coilOn       = 0xFF00
)

// IsWrite reports whether f changes coils or registers.
func (f Function) IsWrite() bool { return f.IsSingle() || f == WriteMultiple || f == WriteCoils }

// IsSingle reports whether f writes one value. Its reply is a copy of the request.
func (f Function) IsSingle() bool { return f == WriteSingle || f == WriteCoil }

// OnBits reports whether f reads or writes bits.
func (f Function) OnBits() bool {
	return f == ReadCoils || f == ReadDiscrete || f == WriteCoil || f == WriteCoils
}

// Limit returns the most registers or bits in one request, or 0 for an unknown function.
func (f Function) Limit() int {
	switch f {
	case ReadCoils, ReadDiscrete:
		return maxReadBits
	case ReadHolding, ReadInput:
		return MaxRead
	case WriteCoil, WriteSingle:
		return 1
	case WriteCoils:
		return maxWriteBits
	case WriteMultiple:
		return MaxWrite
	}
	return 0
}

// dataSize returns the bytes that count registers or bits fill.
func (f Function) dataSize(count int) int {
	if f.OnBits() {
		return (count + 7) / 8
	}
	return 2 * count
}

// Exception is a device's refusal of a request.
type Exception byte //nolint:errname // the standard's own term

// The exceptions of the standard.
//
//nolint:errname // they are codes on the wire first
const (
	IllegalFunction Exception = 1
	IllegalAddress  Exception = 2
	IllegalValue    Exception = 3
	DeviceFailure   Exception = 4
	Acknowledge     Exception = 5
	DeviceBusy      Exception = 6
	MemoryParity    Exception = 8
	GatewayPath     Exception = 10
	GatewayTarget   Exception = 11
)

var exceptionNames = map[Exception]string{
	IllegalFunction: "illegal function",
	IllegalAddress:  "illegal address",
	IllegalValue:    "illegal value",
	DeviceFailure:   "device failure",
	Acknowledge:     "accepted but not done yet",
	DeviceBusy:      "device busy",
	MemoryParity:    "memory parity error",
	GatewayPath:     "the gateway has no path",
	GatewayTarget:   "no answer behind the gateway",
}

func (e Exception) Error() string {
	if name, ok := exceptionNames[e]; ok {
		return fmt.Sprintf("exception %d (%s)", byte(e), name)
	}
	return fmt.Sprintf("exception %d", byte(e))
}

// NotServed reports whether err says that the device has no such function or register.
func NotServed(err error) bool {
	return errors.Is(err, IllegalFunction) || errors.Is(err, IllegalAddress)
}

// Busy reports whether err says that the device has no time now, and should be asked again.
func Busy(err error) bool { return errors.Is(err, DeviceBusy) || errors.Is(err, Acknowledge) }

// KeptError is the reply of a device that did not keep the value that it was sent.
type KeptError struct{ Sent, Kept uint16 }

func (e KeptError) Error() string {
	return fmt.Sprintf("the device was sent %04X and kept %04X", e.Sent, e.Kept)
}

// Request asks a unit to read or write neighbouring registers or bits.
type Request struct {
	Unit     uint8
	Function Function
	Address  uint16
	// Words holds the values to write, or has room for those to read. A bit is 0 or 1.
	Words []uint16
}

// AppendPDU appends the request's protocol data unit to b.
func (r Request) AppendPDU(b []byte) []byte {
	b = r.appendHead(b)
	if r.Function.IsWrite() && !r.Function.IsSingle() {
		b = r.appendCounted(b)
	}
	return b
}

// AppendReply appends the protocol data unit that answers the request.
func (r Request) AppendReply(b []byte) []byte {
	if r.Function.IsWrite() {
		return r.appendHead(b)
	}
	return r.appendCounted(append(b, byte(r.Function)))
}

// AppendException appends the protocol data unit that refuses the request.
func (r Request) AppendException(b []byte, e Exception) []byte {
	return append(b, byte(r.Function)|failed, byte(e))
}

// appendHead appends the function, the address, and the count or single value.
func (r Request) appendHead(b []byte) []byte {
	b = binary.BigEndian.AppendUint16(append(b, byte(r.Function)), r.Address)
	switch r.Function {
	case WriteSingle:
		return binary.BigEndian.AppendUint16(b, r.Words[0])
	case WriteCoil:
		return binary.BigEndian.AppendUint16(b, coilOn*r.Words[0])
	}
	return binary.BigEndian.AppendUint16(b, uint16(len(r.Words)))
}

// appendCounted appends the values behind the number of their bytes. Bits are
// packed from the lowest of the first byte on.
func (r Request) appendCounted(b []byte) []byte {
	b = append(b, byte(r.Function.dataSize(len(r.Words))))
	for i, w := range r.Words {
		if !r.Function.OnBits() {
			b = binary.BigEndian.AppendUint16(b, w)
			continue
		}
		if i%8 == 0 {
			b = append(b, 0)
		}
		b[len(b)-1] |= byte(w) << (i % 8)
	}
	return b
}

// unpack is the inverse of appendCounted, for the bytes behind the count.
func (f Function) unpack(dst []uint16, data []byte) {
	for i := range dst {
		if f.OnBits() {
			dst[i] = uint16(data[i/8] >> (i % 8) & 1)
		} else {
			dst[i] = binary.BigEndian.Uint16(data[2*i:])
		}
	}
}

// ParseReply checks that a protocol data unit answers the request in full, and
// copies what was read into dst.
func (r Request) ParseReply(dst []uint16, pdu []byte) error {
	var room [5]byte
	f, size := r.Function, r.Function.dataSize(len(r.Words))
	switch {
	case len(pdu) == 2 && pdu[0] == byte(f)|failed:
		return Exception(pdu[1])
	case len(pdu) < 2 || pdu[0] != byte(f):
		return fmt.Errorf("the reply % X answers another request", pdu)
	case !f.IsWrite() && (int(pdu[1]) != size || len(pdu) != 2+size):
		return fmt.Errorf("the reply % X %w", pdu, ErrLength)
	case !f.IsWrite():
		f.unpack(dst[:len(r.Words)], pdu[2:])
		return nil
	}
	head := r.appendHead(room[:0])
	switch {
	case bytes.Equal(pdu, head):
		return nil
	case f == WriteSingle && len(pdu) == len(head) && bytes.HasPrefix(pdu, head[:3]):
		return KeptError{Sent: r.Words[0], Kept: binary.BigEndian.Uint16(pdu[3:])}
	}
	return fmt.Errorf("the reply % X does not confirm what was written", pdu)
}

// ErrLength marks the reply to a read that has more or fewer values than were asked for.
var ErrLength = errors.New("has the wrong length")

// ParseRequest reads a protocol data unit of at least one byte. The exception is
// zero, or the one that the standard asks a server to answer with.
func ParseRequest(unit uint8, pdu []byte) (Request, Exception) {
	f := Function(pdu[0])
	r := Request{Unit: unit, Function: f}
	if f.Limit() == 0 {
		return r, IllegalFunction
	}
	if len(pdu) < 5 {
		return r, IllegalValue
	}
	r.Address = binary.BigEndian.Uint16(pdu[1:])
	count, size, data := int(binary.BigEndian.Uint16(pdu[3:])), 5, []byte(nil)
	switch {
	case f == WriteCoil && count != 0 && count != coilOn:
		return r, IllegalValue
	case f.IsSingle():
		count, data = 1, pdu[3:]
	case f.IsWrite():
		if len(pdu) < 6 || int(pdu[5]) != f.dataSize(count) {
			return r, IllegalValue
		}
		size, data = 6+f.dataSize(count), pdu[6:]
	}
	if count < 1 || count > f.Limit() || len(pdu) != size {
		return r, IllegalValue
	}
	if int(r.Address)+count > 1<<16 {
		return r, IllegalAddress
	}
	if r.Words = make([]uint16, count); f.IsWrite() {
		f.unpack(r.Words, data)
	}
	return r, 0
}
