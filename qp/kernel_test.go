package qp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Small integers make every sum exact, with or without fused multiplication.
func integers(r *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = float64(r.IntN(41) - 20)
	}
	return v
}

func TestCombine(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for width := 0; width <= 132; width += lanes {
		for count := range 6 {
			tab := table{integers(r, 7*width), width}
			rows, weights := r.Perm(7)[:count], integers(r, count)
			for _, base := range [][]float64{nil, integers(r, width)} {
				before := integers(r, width+lanes) // longer, to catch a write past the end
				want := slices.Clone(before)
				clear(want[:width])
				copy(want, base)
				for j, i := range rows {
					floats.AddScaled(want[:width], weights[j], tab.row(i))
				}
				fast, plain := slices.Clone(before), slices.Clone(before)
				combine(&tab, fast, base, rows, weights)
				combineGo(&tab, plain, base, rows, weights)
				if !slices.Equal(fast, want) || !slices.Equal(plain, want) {
					t.Fatalf("width %d, %d rows: got %v and in Go %v, want %v", width, count, fast, plain, want)
				}
			}
		}
	}
}

func TestWorst(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	for range 2000 {
		m := lanes * r.IntN(12)
		values, lower, upper, weights := integers(r, m), integers(r, m), make([]float64, m), make([]float64, m)
		floor := float64(r.IntN(60))
		want := floor
		violation := func(i int) float64 { return max(values[i]-upper[i], lower[i]-values[i], 0) * weights[i] }
		for i := range m {
			upper[i], weights[i] = lower[i]+float64(r.IntN(9)), float64(r.IntN(3))
			if r.IntN(3) == 0 {
				lower[i] = math.Inf(-1)
			}
			if r.IntN(3) == 0 {
				upper[i] = math.Inf(1)
			}
			want = max(want, violation(i))
		}
		for _, scan := range []func(_, _, _, _ []float64, _ float64) (int, float64){worst, worstGo} {
			row, got := scan(values, lower, upper, weights, floor)
			if got != want || (row < 0) != (want == floor) || row >= 0 && violation(row) != want {
				t.Fatalf("row %d violated by %v, want %v with a floor of %v", row, got, want, floor)
			}
		}
	}
}
