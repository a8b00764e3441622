package experiment

import (
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
	"pgregory.net/rapid"

	"deepcbridge/config"
)

var signals = []config.Signal{config.PRBS, config.Gaussian, config.Multisine}

func column(rows [][]float64, i int) []float64 {
	x := make([]float64, len(rows))
	for k, row := range rows {
		x[k] = row[i]
	}
	return x
}

func TestExcitationKeepsItsBounds(t *testing.T) {
	seeds := rapid.Custom(func(t *rapid.T) config.Collect {
		return config.Collect{
			Samples: rapid.IntRange(1, 400).Draw(t, "samples"), Hold: rapid.IntRange(1, 30).Draw(t, "hold"),
			Signal: rapid.SampledFrom(signals).Draw(t, "signal"), Seed: rapid.Uint64().Draw(t, "seed"),
		}
	})
	inputs := []config.Input{
		{Center: 50, Amplitude: 25, MaxMove: math.Inf(1)}, {Center: -3, Amplitude: 2, MaxMove: 0.3}, {Amplitude: 1, MaxMove: 1.5},
	}
	for seed := range 200 {
		c := seeds.Example(seed)
		u := Excitation(c, inputs)
		if len(u) != c.Samples || !reflect.DeepEqual(u, Excitation(c, inputs)) {
			t.Fatalf("%+v: %d samples, or not the same twice", c, len(u))
		}
		for i, in := range inputs {
			// From the centre through two runs in a row, and back.
			x, last := column(u, i), in.Center
			for k, v := range append(append(x, x...), in.Center) {
				if !(math.Abs(v-in.Center) <= in.Amplitude+1e-12 && math.Abs(v-last) <= in.MaxMove+1e-12) {
					t.Fatalf("%+v: input %d goes from %g to %g at sample %d", c, i, last, v, k)
				}
				last = v
			}
		}
	}
}

func TestExcitationIsRichAndIndependent(t *testing.T) {
	const order, samples = 26, 1000
	free := config.Input{Amplitude: 1, MaxMove: math.Inf(1)}
	for _, signal := range signals {
		for _, hold := range []int{1, 4, 10} {
			t.Run(fmt.Sprint(signal, hold), func(t *testing.T) {
				u := Excitation(config.Collect{Samples: samples, Hold: hold, Signal: signal, Seed: 1}, []config.Input{free, free})
				hankel := mat.NewDense(2*order, samples-order+1, nil)
				hankel.Apply(func(row, col int, _ float64) float64 { return u[col+row/2][row%2] }, hankel)
				if cond := mat.Cond(hankel, 2); cond > 200 {
					t.Errorf("the Hankel matrix has condition %g", cond)
				}
				a, b := column(u, 0), column(u, 1)
				if r := stat.Correlation(a, b, nil); math.Abs(r) > 3*math.Sqrt(float64(hold)/samples) {
					t.Errorf("the inputs correlate by %g", r)
				}
				if mean, sd := stat.MeanStdDev(a, nil); math.Abs(mean) > 0.1 || sd < 0.3 {
					t.Errorf("mean %g, deviation %g", mean, sd)
				}
			})
		}
	}
}

func TestPRBSHoldsDitheredLevels(t *testing.T) {
	x := column(Excitation(config.Collect{Samples: 200, Hold: 5, Signal: config.PRBS}, []config.Input{{Amplitude: 10}}), 0)
	for k, v := range x {
		if math.Abs(v) < 8 || v*x[k-k%5] < 0 || k > 0 && v == x[k-1] {
			t.Fatalf("sample %d of %v", k, x)
		}
	}
}

func TestCheckSaysWhatToChange(t *testing.T) {
	for want, change := range map[string]func(*config.Rig){
		"":                        func(*config.Rig) {},
		"samples = 60 is too few": func(r *config.Rig) { r.Collect.Samples = 60 },
		"lower hold = 300":        func(r *config.Rig) { r.Collect.Signal, r.Collect.Hold = config.Gaussian, 300 },
	} {
		rig := config.Builtin()
		change(rig)
		err := checkExcitation(rig, Excitation(rig.Collect, rig.Inputs))
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
