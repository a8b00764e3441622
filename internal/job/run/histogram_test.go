package run

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

func TestHistogramMatchesSorting(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var h histogram
	if h.percentiles() != (Percentiles{}) {
		t.Errorf("an empty histogram gives %v", h.percentiles())
	}
	all := []time.Duration{0, 1, math.MaxInt64}
	for len(all) < 10000 {
		all = append(all, time.Duration(math.Exp(11+3*rng.NormFloat64())))
	}
	for _, d := range all {
		h.add(d)
	}
	slices.Sort(all)
	for _, rank := range []int{1, 100, 5000, 9900, 10000} {
		got, want := float64(h.quantile(float64(rank)/10000)), float64(all[rank-1])
		if math.Abs(got-want) > 0.008*want {
			t.Errorf("rank %d: %g, want %g", rank, got, want)
		}
	}
}
