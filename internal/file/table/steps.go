package table

import (
	"math"
	"slices"
)

func positive(step float64) bool { return step > 0 }
func negative(step float64) bool { return step < 0 }

func differences(values []float64) []float64 {
	steps := make([]float64, max(len(values)-1, 0))
	for i := range steps {
		steps[i] = values[i+1] - values[i]
	}
	return steps
}

// share returns the part of the values that pass a test, and 0 of none.
func share(values []float64, test func(float64) bool) float64 {
	n := 0
	for _, v := range values {
		if test(v) {
			n++
		}
	}
	return float64(n) / float64(max(len(values), 1))
}

func quantile(values []float64, q float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[int(q*float64(len(sorted)-1))]
}

// onlyRising returns the steps that go forward.
func onlyRising(steps []float64) []float64 {
	if !slices.ContainsFunc(steps, func(s float64) bool { return !positive(s) }) {
		return steps
	}
	return slices.DeleteFunc(slices.Clone(steps), func(s float64) bool { return !positive(s) })
}

// usualStep returns the mean of the steps near the median, which is neither
// stretched by gaps nor rounded to the ticks of a coarse clock.
func usualStep(steps []float64) float64 {
	median := quantile(steps, 0.5)
	sum, n := 0.0, 0.0
	for _, s := range steps {
		if math.Abs(s-median) <= median/2*(1+1e-9) {
			sum, n = sum+s, n+1
		}
	}
	return sum / n
}
