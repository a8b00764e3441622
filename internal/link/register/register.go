package register

import (
	"fmt"
	"math"
	"math/bits"

	"deepcbridge/config"
)

// Decode returns the value that words hold.
func Decode(r config.Register, words []uint16) float64 {
	var b uint64
	for i := range r.Type.Words() {
		b = b<<16 | uint64(swapBytes(r, words[place(r, i)]))
	}
	var raw float64
	switch r.Type {
	case config.Int16:
		raw = float64(int16(b))
	case config.Int32:
		raw = float64(int32(b))
	case config.Float32:
		raw = float64(math.Float32frombits(uint32(b)))
	case config.Float64:
		raw = math.Float64frombits(b)
	default:
		raw = float64(b)
	}
	return scaled(r, raw)
}

// Encode writes v, rounded, into dst. It refuses a value that is not finite or
// does not fit, and then leaves dst alone.
func Encode(dst []uint16, r config.Register, v float64) error {
	raw := round(r.Type, unscaled(r, v))
	if lo, hi := rawRange(r.Type); !(lo <= raw && raw <= hi) {
		a, b := scaled(r, lo), scaled(r, hi)
		return fmt.Errorf("%g does not fit the %s register, which holds %g..%g", v, r.Type, min(a, b), max(a, b))
	}
	put(dst, r, raw)
	return nil
}

// Saturate writes v into dst as a sensor would: a value out of range becomes the
// nearer end of the range. NaN stays NaN in a float; in an integer it becomes
// the customary mark of failure, the lowest signed or highest unsigned number.
func Saturate(dst []uint16, r config.Register, v float64) {
	lo, hi := rawRange(r.Type)
	raw := min(max(round(r.Type, unscaled(r, v)), lo), hi)
	if math.IsNaN(raw) && !IsFloat(r.Type) {
		if raw = lo; lo == 0 {
			raw = hi
		}
	}
	put(dst, r, raw)
}

// Nearest returns the value within lo..hi that is closest to v among those that
// the register can hold. It reports false if there is none.
func Nearest(r config.Register, v, lo, hi float64) (float64, bool) {
	v = min(max(v, lo), hi)
	rawLo, rawHi := rawRange(r.Type)
	raw := min(max(round(r.Type, unscaled(r, v)), rawLo), rawHi)
	// Rounding can only have left lo..hi by one step, in either direction.
	for _, c := range [...]float64{raw, next(r.Type, raw, rawLo), next(r.Type, raw, rawHi)} {
		x := scaled(r, c)
		// A limit that lies on the grid stays usable, whatever the last bits of
		// raw·scale + offset are.
		slack := 1e-15 * (math.Abs(x) + math.Abs(r.Offset))
		if lo-slack <= x && x <= hi+slack {
			return min(max(x, lo), hi), true
		}
	}
	return 0, false
}

// IsFloat reports whether t is a floating-point type.
func IsFloat(t config.Type) bool { return t == config.Float32 || t == config.Float64 }

func put(dst []uint16, r config.Register, raw float64) {
	var b uint64
	switch r.Type {
	case config.Float32:
		b = uint64(math.Float32bits(float32(raw)))
	case config.Float64:
		b = math.Float64bits(raw)
	default:
		b = uint64(int64(raw)) // two's complement
	}
	for i := r.Type.Words() - 1; i >= 0; i-- {
		dst[place(r, i)] = swapBytes(r, uint16(b))
		b >>= 16
	}
}

// place returns where the i-th most significant word stands on the wire.
func place(r config.Register, i int) int {
	if r.Order == config.CDAB || r.Order == config.DCBA {
		return r.Type.Words() - 1 - i
	}
	return i
}

func swapBytes(r config.Register, w uint16) uint16 {
	if (r.Order == config.BADC || r.Order == config.DCBA) && r.Type != config.Bit {
		return bits.ReverseBytes16(w)
	}
	return w
}

func scaled(r config.Register, raw float64) float64 {
	// 553/10 is 55.3, where 553·0.1 is 55.300000000000004.
	if d := 1 / r.Scale; d == math.Trunc(d) {
		return raw/d + r.Offset
	}
	return raw*r.Scale + r.Offset
}

func unscaled(r config.Register, v float64) float64 { return (v - r.Offset) / r.Scale }

func round(t config.Type, raw float64) float64 {
	switch t {
	case config.Float32:
		return float64(float32(raw))
	case config.Float64:
		return raw
	default:
		return math.Round(raw)
	}
}

// next returns the neighbour of raw in the direction of end.
func next(t config.Type, raw, end float64) float64 {
	switch t {
	case config.Float32:
		return float64(math.Nextafter32(float32(raw), float32(end)))
	case config.Float64:
		return math.Nextafter(raw, end)
	default:
		return min(max(end, raw-1), raw+1)
	}
}

func rawRange(t config.Type) (lo, hi float64) {
	switch t {
	case config.Bit:
		return 0, 1
	case config.Int16:
		return math.MinInt16, math.MaxInt16
	case config.Uint16:
		return 0, math.MaxUint16
	case config.Int32:
		return math.MinInt32, math.MaxInt32
	case config.Uint32:
		return 0, math.MaxUint32
	case config.Float32:
		return -math.MaxFloat32, math.MaxFloat32
	default:
		return -math.MaxFloat64, math.MaxFloat64
	}
}
