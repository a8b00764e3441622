package matfile

import (
	"encoding/binary"
	"strings"
)

// A version 4 file is a row of matrices. Each has five 32-bit words, its name and
// its values. The first word has the decimal digits MOPT: the byte order M, a zero,
// the kind of number P, and T, which is 0 for numbers, 1 for text and 2 if sparse.

type header4 struct {
	order                   binary.ByteOrder
	kind                    numberKind
	isNumbers, isComplex    bool
	rows, columns, nameSize int
}

const header4Size = 20

var kinds4 = []numberKind{{size: 8, float: true}, {size: 4, float: true}, {size: 4, signed: true}, {size: 2, signed: true}, {size: 2}, {size: 1}}

func readHeader4(data []byte) (h header4, ok bool) {
	if len(data) < header4Size {
		return h, false
	}
	for m, order := range []binary.ByteOrder{binary.LittleEndian, binary.BigEndian} {
		word := func(i int) int { return int(int32(order.Uint32(data[4*i:]))) }
		p, t := (word(0)-1000*m)/10, word(0)%10
		if word(0) < 1000*m || p >= len(kinds4) || t > 2 || word(3) != 0 && word(3) != 1 {
			continue
		}
		h = header4{order, kinds4[p], t == 0, word(3) == 1, word(1), word(2), word(4)}
		if min(h.rows, h.columns) >= 0 && 1 < h.nameSize && h.nameSize <= min(maxName, len(data)-header4Size) {
			return h, true
		}
	}
	return h, false
}

func (c *collector) readVersion4(data []byte) error {
	for len(data) > 0 {
		h, ok := readHeader4(data)
		if !ok {
			return errCut
		}
		name := strings.TrimRight(string(data[header4Size:][:h.nameSize]), "\x00")
		data = data[header4Size+h.nameSize:]
		size := h.kind.size
		if h.isComplex {
			size *= 2
		}
		if h.rows > 0 && len(data)/size/h.rows < h.columns {
			return errCut
		}
		if h.isNumbers && !h.isComplex {
			if err := c.add(name, h.rows, h.columns, data, h.kind, h.order); err != nil {
				return err
			}
		}
		data = data[h.rows*h.columns*size:]
	}
	return nil
}
