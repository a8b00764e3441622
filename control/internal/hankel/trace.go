package hankel

import (
	"math"
	"slices"
)

// Scaling maps engineering units to (value − center) / scale, which is what all
// arithmetic of the controller works on. Inputs come first, then outputs.
type Scaling struct {
	Center, Scale []float64
}

// In scales a value of a channel.
func (s Scaling) In(channel int, value float64) float64 {
	return (value - s.Center[channel]) / s.Scale[channel]
}

// Out undoes In.
func (s Scaling) Out(channel int, value float64) float64 {
	return value*s.Scale[channel] + s.Center[channel]
}

// Trace is a run as scaled pairs (u_k, y_{k+1}), laid end to end. Any stretch
// of it is a column of the Hankel matrix, so that matrix is never formed.
type Trace struct {
	Width int // values per pair
	Data  []float64
}

// NewTrace returns the pairs of a run whose row k holds the input u_k and the reading y_k.
func NewTrace(u, y [][]float64, s Scaling) Trace {
	t := Trace{Width: len(s.Scale), Data: make([]float64, 0, len(u)*len(s.Scale))}
	for k := 1; k < len(u); k++ {
		t.Data = append(append(t.Data, u[k-1]...), y[k]...)
	}
	for i, v := range t.Data {
		if math.IsInf(v, 0) {
			v = math.NaN()
		}
		t.Data[i] = s.In(i%t.Width, v)
	}
	return t
}

// Len returns the number of pairs.
func (t Trace) Len() int { return len(t.Data) / t.Width }

// Pairs returns the pairs from..to−1.
func (t Trace) Pairs(from, to int) []float64 { return t.Data[from*t.Width : to*t.Width] }

// Column returns that many pairs from k on, or nil if they run past the end or span a gap.
func (t Trace) Column(k, depth int) []float64 {
	if k < 0 || k+depth > t.Len() || slices.ContainsFunc(t.Pairs(k, k+depth), math.IsNaN) {
		return nil
	}
	return t.Pairs(k, k+depth)
}

// Span is the pairs from..to−1 of a trace.
type Span struct{ From, To int }

// Same reports whether t and other start at the same pair of the same run.
func (t Trace) Same(other Trace) bool {
	return len(t.Data) > 0 && len(other.Data) > 0 && &t.Data[0] == &other.Data[0]
}

// Rescaled returns a copy of t in other units.
func (t Trace) Rescaled(from, to Scaling) Trace {
	data := make([]float64, len(t.Data))
	for i, v := range t.Data {
		data[i] = to.In(i%t.Width, from.Out(i%t.Width, v))
	}
	return Trace{t.Width, data}
}
