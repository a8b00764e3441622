package frame

import (
	"encoding/binary"
	"errors"
	"fmt"
)

// Function is a Modbus function code.
type Function byte

// The functions for registers.
const (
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

// IsWrite reports whether f changes registers.
func (f Function) IsWrite() bool { return f == WriteSingle || f == WriteMultiple }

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

// Request asks a unit to read or write neighbouring registers.
type Request struct {
	Unit     uint8
	Function Function
	Address  uint16
	// Words holds the values to write, or has room for those to read.
	Words []uint16
}

// AppendPDU appends the request's protocol data unit to b.
func (r Request) AppendPDU(b []byte) []byte {
	b = r.appendHead(b)
	if r.Function == WriteMultiple {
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
	if r.Function == WriteSingle {
		return binary.BigEndian.AppendUint16(b, r.Words[0])
	}
	return binary.BigEndian.AppendUint16(b, uint16(len(r.Words)))
}

func (r Request) appendCounted(b []byte) []byte {
	b = append(b, byte(2*len(r.Words)))
	for _, w := range r.Words {
		b = binary.BigEndian.AppendUint16(b, w)
	}
	return b
}

// ParseRequest reads a protocol data unit of at least one byte. The exception is
// zero, or the one that the standard asks a server to answer with.
func ParseRequest(unit uint8, pdu []byte) (Request, Exception) {
	r := Request{Unit: unit, Function: Function(pdu[0])}
	if r.Function != ReadHolding && r.Function != ReadInput && !r.Function.IsWrite() {
		return r, IllegalFunction
	}
	if len(pdu) < 5 {
		return r, IllegalValue
	}
	r.Address = binary.BigEndian.Uint16(pdu[1:])
	count, size, limit, data := int(binary.BigEndian.Uint16(pdu[3:])), 5, MaxRead, []byte(nil)
	switch r.Function {
	case WriteSingle:
		count, data = 1, pdu[3:]
	case WriteMultiple:
		if len(pdu) < 6 || int(pdu[5]) != 2*count {
			return r, IllegalValue
		}
		size, limit, data = 6+2*count, MaxWrite, pdu[6:]
	}
	if count < 1 || count > limit || len(pdu) != size {
		return r, IllegalValue
	}
	if int(r.Address)+count > 1<<16 {
		return r, IllegalAddress
	}
	r.Words = make([]uint16, count)
	getWords(r.Words, data)
	return r, 0
}

func getWords(dst []uint16, b []byte) {
	for i := range len(b) / 2 {
		dst[i] = binary.BigEndian.Uint16(b[2*i:])
	}
}
