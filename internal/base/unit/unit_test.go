package unit

import (
	"math"
	"testing"
)

func TestDiffer(t *testing.T) {
	for _, same := range [][2]string{
		{"°C", "degC"}, {"℃", "deg C"}, {"ºC", "C"}, {"%", "percent"}, {"RPM", "1/min"}, {"l/min", "L/min"}, {"µA", "uA"},
		{"m³/h", "m^3/h"}, {"kΩ", "kOhm"}, {"Volt", "V"}, {"NTU", "ntu"}, {"", "V"}, {"cm", ""},
	} {
		if Differ(same[0], same[1]) {
			t.Errorf("%q are taken to differ", same)
		}
	}
	for _, other := range [][2]string{{"°C", "°F"}, {"°C", "K"}, {"mV", "V"}, {"mW", "MW"}, {"cm", "mm"}, {"m", "min"}, {"%", "V"}, {"L/min", "L/h"}} {
		if !Differ(other[0], other[1]) {
			t.Errorf("%q are taken for the same", other)
		}
	}
}

func TestRatio(t *testing.T) {
	for units, want := range map[[2]string]float64{{"V", "mV"}: 1000, {"mm", "cm"}: 0.1, {"min", "ms"}: 60_000, {"hPa", "kPa"}: 0.1} {
		if got, ok := Ratio(units[0], units[1]); !ok || math.Abs(got/want-1) > 1e-12 {
			t.Errorf("%q: got %v, %v", units, got, ok)
		}
	}
	if _, ok := Ratio("°C", "K"); ok {
		t.Error("an offset is taken for a factor")
	}
}
