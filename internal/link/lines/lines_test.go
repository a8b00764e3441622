package lines

import (
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
)

func TestValuesAreSentAsPlainDecimals(t *testing.T) {
	template := NewTemplate(`{"a":{a},"b":{b b}} {c}`, named("b b", "a"))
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

func named(names ...string) (inputs []config.Input) {
	for _, name := range names {
		inputs = append(inputs, config.Input{Channel: config.Channel{Name: name}})
	}
	return inputs
}

func FuzzTemplate(f *testing.F) {
	f.Add("SET ", ",", 12.345, -0.001, uint8(2))
	f.Fuzz(func(t *testing.T, before, between string, a, b float64, decimals uint8) {
		NewTemplate(before, named("a", between)).Match(between) // anything goes, without a panic
		u := []float64{a, b}
		for i := range u {
			var ok bool
			if u[i], ok = Nearest(u[i], -1e9, 1e9, int(decimals%7)); !ok {
				return
			}
		}
		template := NewTemplate("Q({b};{a})", named("a", "b"))
		line := template.Fill(u, int(decimals%7))
		if got, ok := template.Match(line); !ok || got[0] != u[1] || got[1] != u[0] {
			t.Fatalf("%v went out as %q and came back as %v", u, line, got)
		}
	})
}
