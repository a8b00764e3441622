package lines

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
)

func TestReadings(t *testing.T) {
	const ignored = ""
	for _, c := range []struct{ prefix, separator, line, want string }{
		{"", ",", "21.5,-3", "[21.5 -3]"},
		{"", ",", "+21.5 , 1e-3, extra,", "[21.5 0.001]"},
		{"", " ", "21.5 \t -3", "[21.5 -3]"},
		{"", "\t", "21.5\t-3", "[21.5 -3]"},
		{"", "; ", "21.5;-3", "[21.5 -3]"},
		{"", ",", "nan,4", "[NaN 4]"},
		{"", ",", "4,OVF", "[4 NaN]"},
		{"", ",", "4,inf", "[4 NaN]"},
		{"", ",", "21.5", ignored},
		{"", ",", "Heater board, 2", ignored},
		{"", ",", "SET 50,20", ignored},
		{"", ",", "\xb21.5,3", ignored},
		{"", ",", "0x10,1_0", ignored},
		{"Y ", ",", "Y 1,2", "[1 2]"},
		{"Y ", ",", "1,2", ignored},
		{"Y ", ",", "Y 1,open", "[1 NaN]"},
		{"DATA", ",", "DATA,1,2", "[1 2]"},
		{"DATA,", ",", "DATA,,2", "[NaN 2]"},
		{"T1:", ",", "T1:1,T2: 2", "[1 2]"},
	} {
		got, values := ignored, make([]float64, 2)
		if Readings(values, config.Protocol{Prefix: c.prefix, Separator: c.separator, Fields: []int{0, 1}}, c.line) {
			got = fmt.Sprint(values)
		}
		if got != c.want {
			t.Errorf("%q with prefix %q: got %q, want %q", c.line, c.prefix, got, c.want)
		}
	}
}

func TestValuesAreSentAsPlainDecimals(t *testing.T) {
	template := NewTemplate(`{"a":{a},"b":{b b}} {c}`, []string{"b b", "a"})
	if got, want := template.Fill([]float64{-1e-9, 1e21}, 2), `{"a":1000000000000000000000.00,"b":0.00} {c}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestRoundingStaysWithinLimits(t *testing.T) {
	for _, c := range [][4]float64{{0.126, 0, 1, 0.13}, {5, 0, 0.999, 0.99}, {-5, 0.001, 1, 0.01}, {0.3, 0.3, 0.3, 0.3}} {
		if got, ok := Nearest(c[0], c[1], c[2], 2); !ok || got != c[3] {
			t.Errorf("%v: got %v, %v", c, got, ok)
		}
	}
	for _, c := range [][3]float64{{0, 0.001, 0.009}, {math.NaN(), 0, 1}} {
		if got, ok := Nearest(c[0], c[1], c[2], 2); ok {
			t.Errorf("%v: got %v", c, got)
		}
	}
}

func TestTCLabChannelsFollowTheirNames(t *testing.T) {
	for names, want := range map[string][]int{"a": {0}, "a b": {0, 1}, "Q1 Q2": {0, 1}, "q2": {1}, "Q2 Q1": {1, 0}, "a Q1": {1, 0}} {
		if got := TCLabChannels("Q", strings.Fields(names)); !slices.Equal(got, want) {
			t.Errorf("%s: got %v, want %v", names, got, want)
		}
	}
}

func FuzzReadings(f *testing.F) {
	f.Add([]byte("Y 21.5,nan,3\r\n\nT:1,2,3\r4"), "Y ", ",")
	f.Add([]byte("1 2\t1e999\n"), "", " ")
	f.Fuzz(func(t *testing.T, b []byte, prefix, separator string) {
		values := make([]float64, 2)
		for line, size := Next(b); size > 0; line, size = Next(b) {
			if b = b[size:]; strings.ContainsAny(line, "\r\n") {
				t.Fatalf("%q is more than a line", line)
			}
			ok := Readings(values, config.Protocol{Prefix: prefix, Separator: separator, Fields: []int{2, 0}}, line) || Numbers(values, separator, line)
			if ok && (math.IsInf(values[0], 0) || math.IsInf(values[1], 0)) {
				t.Fatalf("%q gave %v", line, values)
			}
		}
	})
}

func FuzzTemplate(f *testing.F) {
	f.Add("SET ", ",", 12.345, -0.001, uint8(2))
	f.Fuzz(func(t *testing.T, before, between string, a, b float64, decimals uint8) {
		NewTemplate(before, []string{"a", between}).Match(between) // anything goes, without a panic
		u := []float64{a, b}
		for i := range u {
			var ok bool
			if u[i], ok = Nearest(u[i], -1e9, 1e9, int(decimals%7)); !ok {
				return
			}
		}
		template := NewTemplate("Q({b};{a})", []string{"a", "b"})
		line := template.Fill(u, int(decimals%7))
		if got, ok := template.Match(line); !ok || got[0] != u[1] || got[1] != u[0] {
			t.Fatalf("%v went out as %q and came back as %v", u, line, got)
		}
	})
}
