package serve

import (
	"bufio"
	"bytes"

	"deepcbridge/internal/link/frame"
)

// modbusTCP is a device, or a gateway, with the rig's units.
type modbusTCP struct{ *registers }

func (modbusTCP) split(b []byte, _ bool) (int, []byte, error) {
	size, err := frame.TCPSize(b)
	if size == 0 {
		return 0, nil, err
	}
	return size, b[:size], nil
}

func (modbusTCP) echo(request []byte) []byte { return request }

func (p modbusTCP) reply(request []byte, active faults) []byte {
	const header = frame.TCPHeader
	b := p.answer(append(make([]byte, 0, 64), request[:header]...), request[header-1], request[header:], active)
	if b == nil {
		return nil
	}
	frame.SealTCP(b)
	if active.has(corrupt) {
		b[header] ^= 0x40 // the function: TCP itself would catch damaged data
	}
	return b
}

// modbusBus is a serial line with the rig's units on it.
type modbusBus struct {
	*registers
	requests bufio.SplitFunc
	seal     func([]byte) []byte
	// damage changes the last byte of data in a frame.
	damage func([]byte)
}

func newRTU(m *registers) modbusBus {
	return modbusBus{m, frame.SplitRequests, frame.Seal, func(b []byte) { b[len(b)-3] ^= 0x40 }}
}

func newASCII(m *registers) modbusBus {
	return modbusBus{m, frame.SplitASCIIRequests, frame.SealASCII, func(b []byte) {
		if digit := &b[len(b)-5]; *digit == '0' {
			*digit = '1'
		} else {
			*digit = '0'
		}
	}}
}

func (p modbusBus) split(b []byte, atEOF bool) (int, []byte, error) { return p.requests(b, atEOF) }

func (p modbusBus) echo(request []byte) []byte { return p.seal(bytes.Clone(request)) }

func (p modbusBus) reply(request []byte, active faults) []byte {
	unit := request[0]
	if !p.units[unit] {
		return nil
	}
	b := p.answer([]byte{unit}, unit, request[1:], active)
	if b == nil {
		return nil
	}
	if b = p.seal(b); active.has(corrupt) {
		p.damage(b)
	}
	return b
}
