// Package num holds the small helpers for floats that every layer needs.
// Throughout the project, NaN stands for a value that is missing.
package num

import "math"

// Finite reports whether v is neither NaN nor infinite.
func Finite[F ~float64](v F) bool { return math.Abs(float64(v)) <= math.MaxFloat64 }

// Clamp returns the value within lo..hi that is nearest to v. NaN stays NaN.
func Clamp(v, lo, hi float64) float64 {
	if v < lo { // Branches are several times quicker than min and max, which must order zeros.
		return lo
	}
	if v > hi {
		return hi
	}
	return v
}

// Fill sets every element of x to v, and returns x.
func Fill(x []float64, v float64) []float64 {
	for i := range x {
		x[i] = v
	}
	return x
}

// Gaps returns n missing values.
func Gaps(n int) []float64 { return Fill(make([]float64, n), math.NaN()) }

// AllFinite reports whether no value is NaN or infinite.
func AllFinite(values []float64) bool {
	for _, v := range values {
		if !Finite(v) {
			return false
		}
	}
	return true
}

// Table returns rows of that many values v, in one block of memory.
func Table(rows, columns int, v float64) [][]float64 {
	table, data := make([][]float64, rows), Fill(make([]float64, rows*columns), v)
	for i := range table {
		table[i] = data[i*columns:][:columns:columns]
	}
	return table
}
