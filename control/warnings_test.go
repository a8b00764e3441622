package control

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func eachRow(runs []Run, change func(k int, u, y []float64)) {
	for _, r := range runs {
		for k := range r.U {
			change(k, r.U[k], r.Y[k])
		}
	}
}

func TestWarnings(t *testing.T) {
	sine := func(dither float64) func(*truePlant, []Run) []Run {
		return func(p *truePlant, _ []Run) []Run {
			u := p.excitation(300)
			for k := range u {
				u[k][0] = math.Sin(0.2*float64(k)) + dither*u[k][0]
			}
			return []Run{p.play(u)}
		}
	}
	for want, spoil := range map[string]func(*truePlant, []Run) []Run{
		"": func(_ *truePlant, runs []Run) []Run { // a coarse sensor is not a saturated one
			eachRow(runs, func(_ int, _, y []float64) { y[0] = math.Round(y[0] / 2) })
			return runs
		},
		"not persistently exciting": sine(0),
		"weak excitation":           sine(0.003),
		"run 3 disagrees": func(_ *truePlant, runs []Run) []Run {
			eachRow(runs[2:3], func(_ int, _, y []float64) { y[0] *= 0.3 })
			return runs
		},
		`output "level" sits at exactly 6`: func(_ *truePlant, runs []Run) []Run {
			eachRow(runs, func(_ int, _, y []float64) { y[0] = min(y[0], 6) })
			return runs
		},
		`output "level" never moves`: func(_ *truePlant, runs []Run) []Run {
			eachRow(runs, func(_ int, _, y []float64) { y[0] = 3 })
			return runs
		},
		"than by a constant": func(p *truePlant, runs []Run) []Run {
			eachRow(runs, func(_ int, _, y []float64) { y[0] = p.random.NormFloat64() })
			return runs
		},
		"run 2 has no 14 samples in a row": func(_ *truePlant, runs []Run) []Run {
			eachRow(runs[1:2], func(k int, _, y []float64) { y[0] *= float64(k%9) / float64(k%9) })
			return runs
		},
		"input 1 follows from the samples before it": func(p *truePlant, _ []Run) []Run {
			var r Run
			for range 300 {
				y := p.read()
				r.U, r.Y = append(r.U, []float64{-0.3 * y[0]}), append(r.Y, y)
				p.write(r.U[len(r.U)-1])
			}
			return []Run{r}
		},
		"the runs are short": func(p *truePlant, _ []Run) []Run { return p.collect(1, 40) },
		"horizon = 10 is short": func(p *truePlant, _ []Run) []Run {
			p.a = mat.NewDense(2, 2, []float64{0.97, 0.1, 0, 0.9})
			return p.noisy(0, 0.01).collect(4, 300)
		},
	} {
		p := paperPlant(1).noisy(0.05, 0.2)
		_, d := mustBuild(t, spoil(p, p.collect(4, 300)), Options{Past: 3, Horizon: 10, Outputs: []string{"level"}})
		if got := strings.Join(d.Warnings, "\n"); !strings.Contains(got, want) || (want == "" && got != "") {
			t.Errorf("want %q, got %q", want, d.Warnings)
		}
	}
}

func TestNoHorizonIsTooShortForAnIntegrator(t *testing.T) {
	p := paperPlant(1).noisy(0, 0.01)
	p.a.Set(0, 0, 1)
	if _, d := mustBuild(t, p.collect(4, 300), Options{Horizon: 10}); len(d.Warnings) > 0 {
		t.Error(d.Warnings)
	}
}

// The plant first goes the wrong way for about six samples.
func TestWarnsOfAHorizonThatEndsInAnInverseResponse(t *testing.T) {
	p := paperPlant(1).noisy(0, 0.01)
	p.a, p.b, p.c = mat.NewDense(2, 2, []float64{0.9, 0, 0, 0.6}), mat.NewDense(2, 1, []float64{0.2, 0.4}), mat.NewDense(1, 2, []float64{1, -1})
	runs := p.collect(4, 300)
	for horizon, stalls := range map[int]bool{5: true, 25: false} {
		m, d := mustBuild(t, runs, Options{Horizon: horizon, Drifts: true})
		end := p.follow(mustStart(t, m, m.Settings()), []float64{1}, 0, 300).Y[299]
		p.x.Zero()
		if warned := strings.Contains(fmt.Sprint(d.Warnings), "not expected to reach"); warned != stalls || (distance(end, []float64{1}) > 0.1) != stalls {
			t.Errorf("horizon %d: the output ends at %v; warnings %q", horizon, end, d.Warnings)
		}
	}
}

func TestBuildErrors(t *testing.T) {
	for want, spoil := range map[string]func(runs []Run, o *Options){
		"no samples":             func(runs []Run, _ *Options) { clear(runs) },
		`input "Q2" never moves`: func(runs []Run, _ *Options) { eachRow(runs, func(_ int, u, _ []float64) { u[1] = 0.1 }) },
		"output 1 has no values": func(runs []Run, _ *Options) { eachRow(runs, func(_ int, _, y []float64) { y[0] = math.NaN() }) },
		"output 1 has gaps in 40 of 120": func(runs []Run, _ *Options) {
			eachRow(runs, func(k int, _, y []float64) { y[0] *= float64(k%3) / float64(k%3) })
		},
		"too large":                   func(runs []Run, _ *Options) { runs[0].Y[5][0] = 1e300 },
		"runs of at least 123":        func(_ []Run, o *Options) { o.Past, o.Horizon = 4, 35 },
		"run 2: row 3 has 1 inputs":   func(runs []Run, _ *Options) { runs[1].U[3] = []float64{0} },
		"run 1 has 60 rows of inputs": func(runs []Run, _ *Options) { runs[0].Y = runs[0].Y[1:] },
		"at least 1":                  func(_ []Run, o *Options) { o.Horizon = 0 },
		"must both be positive":       func(_ []Run, o *Options) { o.Regularizer, o.LambdaG = Ridge, -1 },
	} {
		runs, o := randomPlant(1, 2, 1, 2).collect(2, 60), Options{Horizon: 5, Inputs: []string{"Q1", "Q2"}}
		spoil(runs, &o)
		if _, _, err := Build(runs, o); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestExcitationCountsIndependentSequences(t *testing.T) {
	white := randomPlant(1, 2, 1, 1).excitation(200)
	var sine, twins [][]float64
	for k, u := range white {
		sine, twins = append(sine, []float64{math.Sin(2 * math.Pi * float64(k) / 20)}), append(twins, []float64{u[0], 1e6 * u[0]})
	}
	for _, c := range []struct {
		name       string
		u          [][]float64
		rank, rows int
	}{
		{"white", white, 20, 20},
		{"a sine", sine, 2, 10},
		{"twins", twins, 10, 20},
		{"short", white[:15], 6, 20},
		{"constant", slices.Repeat([][]float64{{0.1}}, 50), 0, 10},
	} {
		if r := Excitation(c.u, 10); r.Rank != c.rank || r.Rows != c.rows || r.Persistent() != (c.rank == c.rows) {
			t.Errorf("%s: rank %d of %d, want %d of %d", c.name, r.Rank, r.Rows, c.rank, c.rows)
		}
	}
}
