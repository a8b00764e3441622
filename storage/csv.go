package storage

import (
	"math"
	"slices"
	"strconv"
	"strings"

	"deepcbridge/internal/file/table"
)

// appendText appends a cell that stays on its line and never becomes a formula.
func appendText(row []byte, text string) []byte {
	if text == "" {
		return row
	}
	text = table.Guard(strings.Map(func(r rune) rune {
		if r < ' ' {
			return ' '
		}
		return r
	}, text))
	if strings.ContainsAny(text, `",;|`) {
		text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
	}
	return append(row, text...)
}

func appendHeader(row []byte, names []string) []byte {
	for i, name := range names {
		if i > 0 {
			row = append(row, ',')
		}
		row = appendText(row, name)
	}
	return append(row, '\n')
}

// appendNumber appends the shortest digits that read back exactly. MATLAB, pandas
// and numpy all read NaN.
func appendNumber(row []byte, v float64) []byte {
	switch size := math.Abs(v); {
	case math.IsInf(v, 0):
		return append(row, "NaN"...)
	case size != 0 && size < 1e-6, size >= 1e15:
		return strconv.AppendFloat(row, v, 'e', -1, 64)
	}
	return strconv.AppendFloat(row, v, 'f', -1, 64)
}

// appendNumbers appends n cells, each after a comma. Those that values lacks are NaN.
func appendNumbers(row []byte, values []float64, n int) []byte {
	for i := range n {
		v := math.NaN()
		if i < len(values) {
			v = values[i]
		}
		row = appendNumber(append(row, ','), v)
	}
	return row
}

// interleave returns the values of some columns, row after row.
func interleave(columns [][]float64) []float64 {
	if len(columns) == 0 {
		return nil
	}
	values := make([]float64, 0, len(columns)*len(columns[0]))
	for k := range columns[0] {
		for _, column := range columns {
			values = append(values, column[k])
		}
	}
	return values
}

// byRow parts values into that many rows, which share their array. Of no values it makes nil.
func byRow(values []float64, rows int) [][]float64 {
	if len(values) == 0 {
		return nil
	}
	return slices.AppendSeq(make([][]float64, 0, rows), slices.Chunk(values, len(values)/rows))
}
