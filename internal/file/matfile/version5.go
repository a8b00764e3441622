package matfile

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"deepcbridge/internal/base/num"
)

// A version 5 file has a header of 128 bytes, then elements: a type, a size, and
// that many bytes, padded to eight. A variable is an element that holds others:
//
//	flags and class | dimensions | name | values, fields or cells

const header5Size = 128

// Types of elements, beside those of numbers.
const (
	typeMatrix     = 14
	typeCompressed = 15
)

var kinds5 = map[uint32]numberKind{
	1: {size: 1, signed: true}, 2: {size: 1}, 3: {size: 2, signed: true}, 4: {size: 2}, 5: {size: 4, signed: true}, 6: {size: 4},
	7: {size: 4, float: true}, 9: {size: 8, float: true}, 12: {size: 8, signed: true}, 13: {size: 8},
}

// Classes of variables.
const (
	classCell        = 1
	classStruct      = 2
	classObject      = 3
	firstNumberClass = 6
	lastNumberClass  = 15
	classOpaque      = 17
	flagComplex      = 0x800
)

// order5 returns the byte order of a version 5 file, or nil for another file.
func order5(data []byte) binary.ByteOrder {
	if len(data) < header5Size {
		return nil
	}
	switch string(data[header5Size-4 : header5Size]) {
	case "\x00\x01IM":
		return binary.LittleEndian
	case "\x01\x00MI":
		return binary.BigEndian
	}
	return nil
}

// elements reads one element after another. After an error, all are empty.
type elements struct {
	data  []byte
	order binary.ByteOrder
	err   error
}

func (e *elements) next() (elementType uint32, content []byte) {
	if len(e.data) < 8 {
		e.data, e.err = nil, errCut
		return 0, nil
	}
	elementType = e.order.Uint32(e.data)
	if size := elementType >> 16; 0 < size && size <= 4 { // A small element shares its eight bytes with type and size.
		content, e.data = e.data[4:4+size], e.data[8:]
		return elementType & 0xffff, content
	}
	size, rest := int64(e.order.Uint32(e.data[4:])), e.data[8:]
	if size > int64(len(rest)) {
		e.data, e.err = nil, errCut
		return 0, nil
	}
	if content = rest[:size]; elementType != typeCompressed {
		size = min((size+7)&^7, int64(len(rest)))
	}
	e.data = rest[size:]
	return elementType, content
}

// words reads an element of 32-bit numbers, none of them negative.
func (e *elements) words() (words []int) {
	const most = 64
	_, content := e.next()
	for ; len(content) >= 4 && len(words) < most; content = content[4:] {
		words = append(words, int(e.order.Uint32(content)&math.MaxInt32))
	}
	if words == nil {
		e.data, e.err = nil, errCut
		return []int{0}
	}
	return words
}

func (c *collector) readVersion5(data []byte) error {
	order := order5(data)
	file := elements{data: data[header5Size:], order: order}
	for len(file.data) > 0 {
		elementType, content := file.next()
		var err error
		if elementType == typeCompressed {
			elementType, content, err = c.unpack(content, order)
		}
		if err == nil && elementType == typeMatrix {
			err = c.readMatrix(&elements{data: content, order: order}, "", 0)
		}
		if err != nil {
			return err
		}
	}
	return file.err
}

// unpack returns the element within a compressed one. It refuses one that states
// too great a size before it unpacks any more.
func (c *collector) unpack(packed []byte, order binary.ByteOrder) (elementType uint32, content []byte, err error) {
	r, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return 0, nil, err
	}
	var tag [8]byte
	if _, err := io.ReadFull(r, tag[:]); err != nil {
		return 0, nil, errCut
	}
	size := int64(order.Uint32(tag[4:]))
	if size > int64(c.room) {
		return 0, nil, errTooLarge
	}
	c.room -= int(size)
	// Reading on to the end checks the sum. At most padding may come before that.
	if content, err = io.ReadAll(io.LimitReader(r, size+8)); err != nil {
		return 0, nil, err
	}
	return order.Uint32(tag[:]), content[:min(int64(len(content)), size)], nil
}

// readMatrix reads a variable. One within another is given its name.
func (c *collector) readMatrix(e *elements, name string, depth int) error {
	if len(e.data) == 0 || depth > maxDepth {
		return nil
	}
	flags := e.words()[0]
	class, dimensions := flags&0xff, []int{1}
	if class != classOpaque {
		dimensions = e.words()
	}
	if _, own := e.next(); depth == 0 {
		name = string(own[:min(len(own), maxName)])
	}
	if e.err != nil || name == "" { // MATLAB keeps the insides of objects in a variable without a name.
		return e.err
	}
	// Simulink gives a signal the dimensions 1 × 1 × samples.
	sides := append(slices.DeleteFunc(dimensions, func(n int) bool { return n == 1 }), 1, 1)
	switch rows, columns := sides[0], sides[1]; {
	case class == classObject, class == classOpaque:
		c.file.Unread = append(c.file.Unread, name)
	case len(sides) > 4 || rows == 0 || columns == 0:
	case class == classCell:
		return c.readCells(e, name, depth)
	case class == classStruct:
		return c.readStruct(e, name, rows > 1, depth)
	case firstNumberClass <= class && class <= lastNumberClass && flags&flagComplex == 0:
		// Values may be stored in a narrower type than their class.
		elementType, content := e.next()
		kind, ok := kinds5[elementType]
		if !ok {
			return errors.Join(e.err, fmt.Errorf("%.60q has no values", name))
		}
		return c.add(name, rows, columns, content, kind, e.order)
	}
	return nil
}

func (c *collector) readNext(e *elements, name string, depth int) error {
	_, content := e.next()
	if e.err != nil {
		return e.err
	}
	return c.readMatrix(&elements{data: content, order: e.order}, name, depth+1)
}

func (c *collector) readCells(e *elements, name string, depth int) error {
	for i := 1; len(e.data) > 0; i++ {
		if err := c.readNext(e, fmt.Sprintf("%s{%d}", name, i), depth); err != nil {
			return err
		}
	}
	return nil
}

// readStruct reads the names of the fields, then all fields of one record after another.
func (c *collector) readStruct(e *elements, name string, isArray bool, depth int) error {
	width := e.words()[0]
	_, names := e.next()
	if e.err != nil || width == 0 || width > maxName || len(names) == 0 {
		return e.err
	}
	scalars := map[string]int{} // of each field that has had only those, its place among the variables
	for i := 1; len(e.data) > 0; i++ {
		for padded := range slices.Chunk(names, width) {
			field, _, _ := bytes.Cut(padded, []byte{0})
			whole := name + "." + string(field)
			own := whole
			if isArray {
				own = fmt.Sprintf("%s(%d).%s", name, i, field)
			}
			before := len(c.file.Variables)
			if err := c.readNext(e, own, depth); err != nil {
				return err
			}
			if added := c.file.Variables[before:]; isArray && len(added) == 1 && added[0].Name == own && len(added[0].Values) == 1 {
				c.joinScalar(scalars, whole, i)
			}
		}
	}
	return nil
}

// joinScalar moves the last variable, a number in record i, into the vector of its
// field: a log may be kept as a record for each sample. Records without it give NaN.
func (c *collector) joinScalar(vectors map[string]int, field string, i int) {
	last := len(c.file.Variables) - 1
	value := c.file.Variables[last].Values[0]
	if _, begun := vectors[field]; begun {
		c.file.Variables = c.file.Variables[:last]
	} else {
		vectors[field], c.file.Variables[last] = last, Variable{Name: field, Columns: 1}
	}
	v := &c.file.Variables[vectors[field]]
	v.Values, v.Rows = append(append(v.Values, num.Gaps(i-1-len(v.Values))...), value), i
}
