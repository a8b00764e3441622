package serve

import (
	"encoding/binary"
	"errors"

	"deepcbridge/internal/link/frame"
)

// modbusTCP puts before each protocol data unit a header: transaction id,
// protocol id and length, of two bytes each, and the unit id.
type modbusTCP struct{ *registers }

const headerSize = 7

func (modbusTCP) split(b []byte, _ bool) (int, []byte, error) {
	if len(b) < headerSize {
		return 0, nil, nil
	}
	size := headerSize - 1 + int(binary.BigEndian.Uint16(b[4:]))
	if binary.BigEndian.Uint16(b[2:]) != 0 || size <= headerSize || size > headerSize+frame.MaxRTU {
		return 0, nil, errors.New("the client does not speak Modbus TCP")
	}
	if len(b) < size {
		return 0, nil, nil
	}
	return size, b[:size], nil
}

func (p modbusTCP) reply(request []byte, active faults) []byte {
	b := append(make([]byte, 0, 64), request[:headerSize]...)
	b = p.answer(b, request[headerSize-1], request[headerSize:], active)
	binary.BigEndian.PutUint16(b[4:], uint16(len(b)-headerSize+1))
	if active.has(corrupt) {
		b[headerSize] ^= 0x40 // the function: TCP itself would catch damaged data
	}
	return b
}

// modbusRTU is a bus with the rig's units on it.
type modbusRTU struct{ *registers }

func (modbusRTU) split(b []byte, atEOF bool) (int, []byte, error) {
	return frame.SplitRequests(b, atEOF)
}

func (p modbusRTU) reply(request []byte, active faults) []byte {
	unit := request[0]
	if !p.units[unit] {
		return nil
	}
	b := frame.Seal(p.answer([]byte{unit}, unit, request[1:], active))
	if active.has(corrupt) {
		b[len(b)-3] ^= 0x40
	}
	return b
}
