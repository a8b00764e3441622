package register

import (
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"deepcbridge/config"
	"deepcbridge/internal/testing/testenv"
)

func reg(t config.Type, o config.Order, scale, offset float64) config.Register {
	return config.Register{Type: t, Order: o, Scale: scale, Offset: offset}
}

func TestKnownWords(t *testing.T) {
	for _, c := range []struct {
		r     config.Register
		value float64
		words []uint16
	}{
		{reg(config.Float32, config.ABCD, 1, 0), 123456, []uint16{0x47F1, 0x2000}},
		{reg(config.Float32, config.CDAB, 1, 0), 123456, []uint16{0x2000, 0x47F1}},
		{reg(config.Float32, config.BADC, 1, 0), 123456, []uint16{0xF147, 0x0020}},
		{reg(config.Float32, config.DCBA, 1, 0), 123456, []uint16{0x0020, 0xF147}},
		{reg(config.Float64, config.CDAB, 1, 0), math.Pi, []uint16{0x2D18, 0x5444, 0x21FB, 0x4009}},
		{reg(config.Int16, config.ABCD, 0.1, 0), 55.3, []uint16{553}},
		{reg(config.Int16, config.ABCD, 0.1, 0), -0.1, []uint16{0xFFFF}},
		{reg(config.Uint16, config.BADC, 1, 0), 0x1234, []uint16{0x3412}},
		{reg(config.Uint16, config.ABCD, -2, 100), 90, []uint16{5}},
		{reg(config.Int32, config.ABCD, 1, 0), -2, []uint16{0xFFFF, 0xFFFE}},
		{reg(config.Uint32, config.CDAB, 1, 0), 0xFFFF0001, []uint16{0x0001, 0xFFFF}},
	} {
		words := make([]uint16, len(c.words))
		if err := Encode(words, c.r, c.value); err != nil || !slices.Equal(words, c.words) {
			t.Errorf("%v: %v encodes as %04X (%v), want %04X", c.r, c.value, words, err, c.words)
		}
		if v := Decode(c.r, c.words); v != c.value {
			t.Errorf("%v: %04X decodes as %v, want %v", c.r, c.words, v, c.value)
		}
	}
}

func TestValueThatDoesNotFitNeverWraps(t *testing.T) {
	for typ, values := range map[config.Type][]float64{
		config.Int16: {32767.5, -32768.6}, config.Uint16: {-1, 65536},
		config.Int32: {1 << 31}, config.Uint32: {-0.6, 1 << 32},
		config.Float32: {1e39}, config.Float64: nil,
	} {
		for _, v := range append(values, math.NaN(), math.Inf(1), math.Inf(-1)) {
			words := []uint16{7, 7, 7, 7}
			if err := Encode(words, reg(typ, config.ABCD, 1, 0), v); err == nil || words[0] != 7 {
				t.Errorf("%s took %v as %04X", typ, v, words)
			}
		}
	}
}

func TestLimitOnTheGridIsReachable(t *testing.T) {
	r := reg(config.Int16, config.ABCD, 0.3, 0.1) // 3·0.3 + 0.1 is 0.9999999999999999
	if v, ok := Nearest(r, 0, 1, 5); !ok || v != 1 {
		t.Errorf("got %v, %v; want 1", v, ok)
	}
	if v, ok := Nearest(r, 1.1, 1.05, 1.2); ok {
		t.Errorf("got %v between two steps", v)
	}
}

func TestNearestIsInsideExactAndBest(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		typ := rapid.SampledFrom([]config.Type{config.Int16, config.Uint16, config.Int32, config.Float32, config.Float64}).Draw(t, "type")
		r := reg(typ, config.DCBA, rapid.SampledFrom([]float64{1, 0.1, -0.25, 100.0 / 27648}).Draw(t, "scale"), float64(rapid.IntRange(-5, 5).Draw(t, "offset")))
		lo := rapid.Float64Range(-50, 50).Draw(t, "lo")
		hi := lo + rapid.Float64Range(0.01, 50).Draw(t, "width")
		v := rapid.Float64Range(-100, 100).Draw(t, "v")
		x, ok := Nearest(r, v, lo, hi)
		if ok {
			words := make([]uint16, 4)
			if err := Encode(words, r, x); err != nil || x < lo || x > hi || math.Abs(Decode(r, words)-x) > 1e-12 {
				t.Fatalf("%v comes back as %v (%v)", x, Decode(r, words), err)
			}
		}
		if typ.Words() > 1 {
			return
		}
		for word := range 1 << 16 {
			if y := Decode(r, []uint16{uint16(word)}); lo <= y && y <= hi && (!ok || math.Abs(y-v) < math.Abs(x-v)-1e-9) {
				t.Fatalf("got %v, %v; but %v is nearer", x, ok, y)
			}
		}
	})
}
