package study

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Score is how one controller did over the repetitions.
type Score struct {
	// Cost is the mean, and Ratio that divided by the limit's.
	Cost  float64 `json:"cost"`
	Ratio float64 `json:"ratio"`
	// Error is the standard error of Ratio, or zero from one repetition.
	Error float64 `json:"standard_error"`
}

// yardstick is a scenario with the limit's cost in each repetition.
type yardstick struct {
	scenario
	best   rival
	limits []float64
}

func (s scenario) measure(ctx context.Context, repetitions int) (yardstick, error) {
	best := s.limit(ctx, repetitions)
	limits, err := s.costs(ctx, best, repetitions)
	return yardstick{scenario: s, best: best, limits: limits}, err
}

func (y yardstick) meanLimit() float64 { return stat.Mean(y.limits, nil) }

// score plays a rival on the limit's seeds.
func (y yardstick) score(ctx context.Context, who rival) (Score, error) {
	costs, err := y.costs(ctx, who, len(y.limits))
	return compare(costs, y.limits), err
}

// compare scores paired costs. To first order, the ratio ρ of their means errs
// by the mean of cost − ρ·limit, divided by the mean limit.
func compare(costs, limits []float64) Score {
	cost, limit := stat.Mean(costs, nil), stat.Mean(limits, nil)
	s := Score{Cost: cost, Ratio: cost / limit}
	if n := len(costs); n > 1 {
		residuals := floats.AddScaledTo(make([]float64, n), costs, -s.Ratio, limits)
		s.Error = stat.StdDev(residuals, nil) / math.Sqrt(float64(n)) / limit
	}
	return s
}
