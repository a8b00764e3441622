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

// NewTrace returns the pairs of a run whose row k holds the reading y_k and the
// input u_k. The disturbances d, if not nil, follow the inputs in each pair.
func NewTrace(u, d, y [][]float64, s Scaling) Trace {
	t := Trace{Width: len(s.Scale), Data: make([]float64, 0, len(u)*len(s.Scale))}
	for k := 1; k < len(u); k++ {
		if t.Data = append(t.Data, u[k-1]...); d != nil {
			t.Data = append(t.Data, d[k-1]...)
		}
		t.Data = append(t.Data, y[k]...)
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

// Interpolated returns a copy of t without the gaps of up to that length in the channels from first on.
func (t Trace) Interpolated(first, longest int) Trace {
	data := slices.Clone(t.Data)
	for c := first; c < t.Width; c++ {
		gap := longest + 1 // Nothing is known before the start.
		for i := c; i < len(data); i += t.Width {
			if math.IsNaN(data[i]) {
				gap++
				continue
			}
			for k := 1; k <= gap && gap <= longest; k++ {
				data[i-k*t.Width] = data[i] + (data[i-(gap+1)*t.Width]-data[i])*float64(k)/float64(gap+1)
			}
			gap = 0
		}
	}
	return Trace{t.Width, data}
}

// Cut returns the pairs of a span, in the same memory.
func (t Trace) Cut(s Span) Trace {
	return Trace{t.Width, t.Pairs(min(s.From, t.Len()), min(s.To, t.Len()))}
}

// Within returns the pair of whole at which t begins, if it was cut from that.
func (t Trace) Within(whole Trace) (first int, ok bool) {
	skipped := cap(whole.Data) - cap(t.Data)
	if len(t.Data) == 0 || skipped < 0 || skipped >= len(whole.Data) || &whole.Data[skipped] != &t.Data[0] {
		return 0, false
	}
	return skipped / t.Width, true
}

// Movement returns how far the first channels have moved in all before each pair,
// and after the last. It is the measure of what a stretch can teach.
func (t Trace) Movement(channels int) []float64 {
	moved := make([]float64, t.Len()+1)
	for k := 1; k < t.Len(); k++ {
		moved[k+1] = moved[k]
		for c := range channels {
			if move := math.Abs(t.Data[k*t.Width+c] - t.Data[(k-1)*t.Width+c]); !math.IsNaN(move) {
				moved[k+1] += move
			}
		}
	}
	return moved
}

// Liveliest returns the span of at most that length in which the first channels
// move most. It keeps to the start unless another is clearly livelier, and leaves
// out most of a long rest at its beginning.
func (t Trace) Liveliest(channels, length int) Span {
	const clearly, idle, lead = 1.25, 0.002, 300
	if t.Len() <= length {
		return Span{0, t.Len()}
	}
	moved := t.Movement(channels)
	from, most := 0, clearly*moved[length]
	for k := range t.Len() - length + 1 {
		if movement := moved[k+length] - moved[k]; movement > most {
			from, most = k, movement
		}
	}
	to := from + length
	if begins, _ := slices.BinarySearch(moved, moved[from]+idle*(moved[to]-moved[from])); begins > from+lead {
		from = begins - lead/10
	}
	return Span{from, min(from+length, t.Len())}
}
