// Package matfile reads the real numbers in a file that MATLAB, Octave or SciPy
// saved: in version 4, in version 5 (which includes -v6 and the compressed -v7), or
// in Octave's text. It writes version 5.
package matfile

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
)

// File is what could be read of a file.
type File struct {
	Variables []Variable
	// Unread names the variables that are objects, such as tables and time series.
	Unread []string
}

// Variable is a matrix of real numbers that is not empty. One within a structure
// or a cell is named like run.level, runs(2).level or c{1}.
type Variable struct {
	Name          string
	Rows, Columns int
	// Values go column after column.
	Values []float64
}

// Recognise reports whether a file that starts so is meant for [Read].
func Recognise(start []byte) bool {
	_, isVersion4 := readHeader4(start)
	return isVersion4 || order5(start) != nil || isHDF5(start) || bytes.HasPrefix(start, []byte(octaveMark))
}

func isHDF5(start []byte) bool {
	return bytes.HasPrefix(start, []byte("MATLAB 7.3")) || bytes.HasPrefix(start, []byte("\x89HDF"))
}

// Read returns the variables of a file, unless they take more than limit bytes when
// unpacked, or as numbers. Its errors are to follow the file's name.
func Read(data []byte, limit int) (*File, error) {
	c := &collector{room: limit, numbers: limit / 8}
	var err error
	switch {
	case isHDF5(data):
		return nil, errors.New("is a MATLAB 7.3 file (HDF5), which cannot be read; save it again with save(name, '-v7')")
	case bytes.HasPrefix(data, []byte(octaveMark)):
		err = c.readOctave(string(data))
	case order5(data) != nil:
		err = c.readVersion5(data)
	default:
		err = c.readVersion4(data)
	}
	switch {
	case errors.Is(err, errTooLarge):
		return nil, fmt.Errorf("unpacks to more than the limit of %d MiB or %d variables; save only the variables of this run", limit>>20, maxVariables)
	case err != nil:
		return nil, fmt.Errorf("is a damaged MATLAB file (%w); save it again", err)
	}
	return &c.file, nil
}

const (
	maxVariables = 1 << 16
	maxDepth     = 16 // of structures and cells
	maxName      = 1024
)

var (
	errTooLarge = errors.New("too large")
	errCut      = errors.New("it is cut short")
)

// collector gathers variables within the limits.
type collector struct {
	file File
	// room is the bytes that may yet be unpacked, and numbers the values that may yet be kept.
	room, numbers int
}

// reserve returns room for the values of a matrix.
func (c *collector) reserve(rows, columns int) ([]float64, error) {
	if rows > 0 && columns > c.numbers/rows || len(c.file.Variables) >= maxVariables {
		return nil, errTooLarge
	}
	c.numbers -= rows * columns
	return make([]float64, rows*columns), nil
}

// add keeps a matrix whose values are stored as numbers of one kind.
func (c *collector) add(name string, rows, columns int, stored []byte, kind numberKind, order binary.ByteOrder) error {
	if rows == 0 || columns == 0 {
		return nil
	}
	if len(stored)/kind.size/rows < columns {
		return errCut
	}
	values, err := c.reserve(rows, columns)
	if err != nil {
		return err
	}
	for i := range values {
		values[i] = kind.read(stored[i*kind.size:], order)
	}
	c.file.Variables = append(c.file.Variables, Variable{name, rows, columns, values})
	return nil
}

// numberKind is a way to store a number.
type numberKind struct {
	size          int // in bytes
	signed, float bool
}

func (k numberKind) read(b []byte, order binary.ByteOrder) float64 {
	var bits uint64
	switch k.size {
	case 1:
		bits = uint64(b[0])
	case 2:
		bits = uint64(order.Uint16(b))
	case 4:
		bits = uint64(order.Uint32(b))
	default:
		bits = order.Uint64(b)
	}
	switch unused := 64 - 8*k.size; {
	case k.float && k.size == 4:
		return float64(math.Float32frombits(uint32(bits)))
	case k.float:
		return math.Float64frombits(bits)
	case k.signed:
		return float64(int64(bits<<unused) >> unused)
	}
	return float64(bits)
}
