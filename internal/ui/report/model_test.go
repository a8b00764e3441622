package report

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/control"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/linear/plant"
)

// lagAt returns a lag of ten samples behind a dead time of three, with held-out gains 1 % apart.
func lagAt(u, gain float64) describe.Point {
	lag := func(gain float64) plant.Plant {
		rate := 1 - math.Exp(-0.1)
		return plant.Plant{{A: plant.Poly{rate, 1}, Paths: []plant.Path{{Delay: 3, B: plant.Poly{gain * rate, gain * rate}}}}}
	}
	p := describe.Point{U: []float64{u}, Y: []float64{gain * u}, Plant: lag(gain)}
	for _, share := range []float64{0.98, 0.99, 1, 1.01, 1.02} {
		p.HeldOut = append(p.HeldOut, lag(share*gain))
	}
	return p
}

func TestTheModelPageDescribesPlantAndMargins(t *testing.T) {
	loop := control.Loop{S: []float64{0.1, 1.75, 1}, Load: [][]float64{{0}, {1}, {0}}}
	margins := &control.Margins{Sensitivity: 1.75, HeldOut: 1.9, Gain: 2.5, Delay: 4, Frequencies: []float64{0.01, 0.1, 1}, Loops: []control.Loop{loop, loop}}
	shaky := *margins
	shaky.HeldOut, shaky.Loops = math.Inf(1), []control.Loop{loop, {S: loop.S}}
	for _, c := range []struct {
		page        BuildPage
		has, hasNot []string
	}{
		{
			BuildPage{Points: []describe.Point{lagAt(50, 2)}, Margins: margins, MaxSensitivity: 1.8, Smoothed: true},
			[]string{"2.00 ± 0.16 °C", "6.000 ± 0.020 s", "20.000 ± 0.020 s", "Bode plot", "1.75", "× 2.5", ">8 s", "highest peak is 1.90", "held-out"},
			[]string{"Over the range", "Looks back"},
		},
		{
			BuildPage{Points: []describe.Point{lagAt(10, 1), lagAt(50, 4), lagAt(90, 9)}, Margins: &shaky},
			[]string{"Over the range", "4.0 ± 0.3", "Time constant of", "it is unstable"}, []string{"held-out<"},
		},
		{BuildPage{Margins: &control.Margins{Sensitivity: math.Inf(1)}}, []string{"unstable"}, []string{"Gain margin", "How robust"}},
	} {
		var b bytes.Buffer
		c.page.Rig = testRig(t)
		if err := Build(&b, c.page); err != nil {
			t.Fatal(err)
		}
		checkPage(t, b.String())
		for _, text := range append(c.has, c.hasNot...) {
			if got := strings.Contains(b.String(), text); got != slices.Contains(c.has, text) {
				t.Errorf("that the page has %q is %v", text, got)
			}
		}
	}
}
