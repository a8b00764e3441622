package matfile

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"unicode/utf16"
)

// Field is a value under a name: a variable of a file, or a field of a structure.
// The name has at most 31 letters, digits and underscores.
type Field struct {
	Name  string
	Value Value
}

// Value is a [Matrix], [Texts] or [Structures].
type Value interface {
	// encode returns the value as an element that carries the name.
	encode(name string) []byte
}

// Matrix is a list of rows of one length.
type Matrix [][]float64

// Texts is a row of cells that each hold a text.
type Texts []string

// Structures is a row of structures. All have the same names in the same order.
type Structures [][]Field

// Types and classes that only the writer needs.
const (
	typeInt8, typeInt32, typeUint32, typeDouble, typeUTF16 = 1, 5, 6, 9, 17
	classText, classDouble                                 = 4, 6
)

// Encode returns a file of version 5, without compression.
func Encode(variables []Field) []byte {
	file := fmt.Appendf(nil, "%-116s\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM", "MATLAB 5.0 MAT-file, written by DeePC Bridge")
	for _, v := range variables {
		file = append(file, v.Value.encode(v.Name)...)
	}
	return file
}

func (m Matrix) encode(name string) []byte {
	var columns int
	if len(m) > 0 {
		columns = len(m[0])
	}
	values := make([]byte, 0, 8*len(m)*columns)
	for j := range columns {
		for _, row := range m {
			values = binary.LittleEndian.AppendUint64(values, math.Float64bits(row[j]))
		}
	}
	return variable(name, classDouble, len(m), columns, tagged(typeDouble, values))
}

func (t Texts) encode(name string) []byte {
	var cells []byte
	for _, text := range t {
		var units []byte
		for _, r := range text {
			if utf16.RuneLen(r) != 1 { // Readers disagree on whether a surrogate pair counts as one character.
				r = '\uFFFD'
			}
			units = binary.LittleEndian.AppendUint16(units, uint16(r))
		}
		cells = append(cells, variable("", classText, min(len(units), 1), len(units)/2, tagged(typeUTF16, units))...)
	}
	return variable(name, classCell, 1, len(t), cells)
}

func (s Structures) encode(name string) []byte {
	const nameSize = 32
	var names, values []byte
	for i, fields := range s {
		for _, f := range fields {
			if i == 0 {
				var padded [nameSize]byte
				copy(padded[:nameSize-1], f.Name)
				names = append(names, padded[:]...)
			}
			values = append(values, f.Value.encode("")...)
		}
	}
	size := words(4<<16|typeInt32, nameSize) // MATLAB expects a small element here.
	return variable(name, classStruct, 1, len(s), slices.Concat(size, tagged(typeInt8, names), values))
}

func variable(name string, class, rows, columns int, content []byte) []byte {
	flags, dimensions := tagged(typeUint32, words(class, 0)), tagged(typeInt32, words(rows, columns))
	return tagged(typeMatrix, slices.Concat(flags, dimensions, tagged(typeInt8, []byte(name)), content))
}

func tagged(elementType int, content []byte) []byte {
	return slices.Concat(words(elementType, len(content)), content, make([]byte, -len(content)&7))
}

func words(values ...int) (b []byte) {
	for _, v := range values {
		b = binary.LittleEndian.AppendUint32(b, uint32(v))
	}
	return b
}
