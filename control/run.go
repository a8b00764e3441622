package control

import (
	"fmt"
	"math"
	"slices"
)

// Run is one stretch of measurements at a fixed period. Row k holds the reading
// y_k and the input u_k that was written after it. NaN marks a gap.
type Run struct {
	// Name identifies the run in messages.
	Name string
	U, Y [][]float64
	// D holds the measured disturbances that were read with y_k, or is nil if there are none.
	D [][]float64
}

// scaling maps engineering units to (value − center) / scale, which is what all
// arithmetic in this package works on. Inputs come first, then outputs.
type scaling struct {
	center, scale []float64
}

func (s scaling) in(channel int, value float64) float64 {
	return (value - s.center[channel]) / s.scale[channel]
}

func (s scaling) out(channel int, value float64) float64 {
	return value*s.scale[channel] + s.center[channel]
}

// trace is a run as scaled pairs (u_k, y_{k+1}), laid end to end. Any stretch
// of it is a column of the Hankel matrix, so that matrix is never formed.
type trace struct {
	width int // values per pair
	data  []float64
}

func newTrace(r Run, s scaling) trace {
	t := trace{width: len(s.scale), data: make([]float64, 0, len(r.U)*len(s.scale))}
	for k := 1; k < len(r.U); k++ {
		t.data = append(append(t.data, r.U[k-1]...), r.Y[k]...)
	}
	for i, v := range t.data {
		if math.IsInf(v, 0) {
			v = math.NaN()
		}
		t.data[i] = s.in(i%t.width, v)
	}
	return t
}

func (t trace) len() int { return len(t.data) / t.width }

// pairs returns the pairs from..to−1.
func (t trace) pairs(from, to int) []float64 { return t.data[from*t.width : to*t.width] }

// column returns that many pairs from k on, or nil if they run past the end or span a gap.
func (t trace) column(k, depth int) []float64 {
	if k < 0 || k+depth > t.len() || slices.ContainsFunc(t.pairs(k, k+depth), math.IsNaN) {
		return nil
	}
	return t.pairs(k, k+depth)
}

// span is the pairs from..to−1 of a trace.
type span struct{ from, to int }

func (r Run) check(inputs, outputs int) error {
	if len(r.U) != len(r.Y) {
		return fmt.Errorf("%s has %d rows of inputs but %d of outputs", r.Name, len(r.U), len(r.Y))
	}
	for k := range r.U {
		if len(r.U[k]) != inputs || len(r.Y[k]) != outputs {
			return fmt.Errorf("%s: row %d has %d inputs and %d outputs, want %d and %d",
				r.Name, k, len(r.U[k]), len(r.Y[k]), inputs, outputs)
		}
	}
	return nil
}

// same reports whether t and other start at the same pair of the same run.
func (t trace) same(other trace) bool {
	return len(t.data) > 0 && len(other.data) > 0 && &t.data[0] == &other.data[0]
}

// rescaled returns a copy of t in other units.
func (t trace) rescaled(from, to scaling) trace {
	data := make([]float64, len(t.data))
	for i, v := range t.data {
		data[i] = to.in(i%t.width, from.out(i%t.width, v))
	}
	return trace{t.width, data}
}
