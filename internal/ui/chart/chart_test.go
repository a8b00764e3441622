package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/plot/vg"
)

// texts draws a chart, checks that the SVG is well formed, and returns its lettering.
func texts(t *testing.T, c Chart) (words []string, svg string) {
	t.Helper()
	var b strings.Builder
	if err := (Figure{Charts: []Chart{c}, Width: 400, Height: 220}).SVG(&b); err != nil {
		t.Fatal(err)
	}
	for decoder := xml.NewDecoder(strings.NewReader(b.String())); ; {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return words, b.String()
		} else if err != nil {
			t.Fatal(err)
		}
		if text, ok := token.(xml.CharData); ok && len(bytes.TrimSpace(text)) > 0 {
			words = append(words, string(text))
		}
	}
}

func TestNamesStayText(t *testing.T) {
	const name = `</text><b style="font-family:x;font-size">&`
	words, _ := texts(t, Chart{Title: name, Series: []Series{{Name: name + "2", X: []float64{0, 1}, Y: []float64{0, 1}}}})
	if !slices.Contains(words, name) || !slices.Contains(words, name+"2") {
		t.Errorf("the lettering is %q", words)
	}
}

func TestAnyNumbersCanBeDrawn(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	awkward := []float64{0, 1, 1 + 1e-15, 1 + 1e-8, -3, 5e-324, 1e-299, 1e299, -1e299, math.MaxFloat64, math.NaN(), math.Inf(1), math.Inf(-1)}
	value := func() float64 { return awkward[random.IntN(len(awkward))] }
	values := func() []float64 { return []float64{value(), value(), value(), value()}[:random.IntN(5)] }
	for range 300 {
		c := Chart{
			X: Axis{Log: random.IntN(2) == 0}, Y: Axis{Log: random.IntN(2) == 0},
			Series: []Series{{X: values(), Y: values(), Low: values(), High: values(), Shape: Shape(random.IntN(4))}},
			Levels: []Level{{Y: value()}},
			Spans:  []Span{{From: value(), To: value()}},
		}
		if _, svg := texts(t, c); strings.Contains(svg, "NaN") || strings.Contains(svg, "Inf") {
			t.Fatalf("a coordinate is not finite for %+v", c)
		}
	}
}

func TestTicksAreRound(t *testing.T) {
	for _, c := range []struct {
		axis Axis
		e    extent
		want string
	}{
		{Axis{}, extent{-0.12, 0.33}, "−0.1 0 0.1 0.2 0.3"},
		{Axis{}, extent{0, 4.2e7}, "0 1e7 2e7 3e7 4e7"},
		{Axis{Log: true}, extent{0.9, 45}, "1 2 5 10 20"},
		{Axis{Log: true}, extent{1e-9, 2}, "1e−8 1e−6 0.0001 0.01 1"},
	} {
		var labels []string
		for _, tick := range c.axis.ticks(c.e, 5) {
			labels = append(labels, tick.Label)
		}
		if got := strings.Join(labels, " "); got != c.want {
			t.Errorf("%v: got %s, want %s", c.e, got, c.want)
		}
	}
}

func TestThinningKeepsSpikesAndGaps(t *testing.T) {
	const n, width = 1_000_000, 500
	kept := thin(n, func(i int) point {
		p := point{X: vg.Length(i) * width / n, Y: vg.Length(math.Sin(float64(i)))}
		switch {
		case i == 123_456:
			p.Y = 9
		case i > 600_000 && i < 610_000:
			p.Y = vg.Length(math.NaN())
		}
		return p
	})
	if len(kept) > 4*width {
		t.Errorf("kept %d points for %d columns", len(kept), width)
	}
	if !slices.ContainsFunc(kept, func(p point) bool { return p.Y == 9 }) {
		t.Error("the spike is gone")
	}
	if got := len(pieces(kept)); got != 2 {
		t.Errorf("the line has %d pieces, want 2", got)
	}
}

func TestStepsAreHeldUpToAGap(t *testing.T) {
	gap := vg.Length(math.NaN())
	got := pieces(staircase([]point{{X: 0, Y: 1}, {X: 1, Y: 1}, {X: 2, Y: 3}, {X: 3, Y: gap}, {X: 4, Y: 2}, {X: 5, Y: 2}}))
	want := [][]point{{{X: 0, Y: 1}, {X: 2, Y: 1}, {X: 2, Y: 3}, {X: 3, Y: 3}}, {{X: 4, Y: 2}, {X: 5, Y: 2}}}
	if !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestOnlyNearLevelsAreShown(t *testing.T) {
	words, _ := texts(t, Chart{
		Series: []Series{{X: []float64{0, 1}, Y: []float64{40, 50}}},
		Levels: []Level{{Name: "near", Y: 53}, {Name: "far", Y: 500}},
	})
	if !slices.Contains(words, "near") || slices.Contains(words, "far") {
		t.Errorf("the lettering is %q", words)
	}
}
