package study

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// Score is how one controller did over the repetitions. Records embed it, so
// that its keys stand beside theirs in JSON.
type Score struct {
	// Cost is the mean, and Ratio that divided by the baseline's.
	Cost  float64 `json:"cost"`
	Ratio float64 `json:"ratio"`
	// Error is the standard error of Ratio, or zero from one repetition.
	Error float64 `json:"standard_error"`
}

// baseline is true-model MPC on a scenario, with its cost in each repetition.
type baseline struct {
	scenario scenario
	mpc      rival
	costs    []float64
}

func (s scenario) baseline(ctx context.Context, repetitions int) (baseline, error) {
	mpc := s.tunedMPC(ctx, repetitions)
	costs, err := s.costs(ctx, mpc, repetitions)
	return baseline{scenario: s, mpc: mpc, costs: costs}, err
}

func (b baseline) mean() float64 { return stat.Mean(b.costs, nil) }

// score plays a rival on the baseline's seeds.
func (b baseline) score(ctx context.Context, who rival) (Score, error) {
	costs, err := b.scenario.costs(ctx, who, len(b.costs))
	return compare(costs, b.costs), err
}

// compare scores paired costs. To first order, the ratio ρ of their means errs
// by the mean of cost − ρ·base, divided by the mean of the bases.
func compare(costs, bases []float64) Score {
	cost, base := stat.Mean(costs, nil), stat.Mean(bases, nil)
	s := Score{Cost: cost, Ratio: cost / base}
	if n := len(costs); n > 1 {
		residuals := floats.AddScaledTo(make([]float64, n), costs, -s.Ratio, bases)
		s.Error = stat.StdDev(residuals, nil) / math.Sqrt(float64(n)) / base
	}
	return s
}
