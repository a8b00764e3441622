package study

import (
	"context"
	"fmt"
)

// Nominal is the controller's cost in a case that gives the weights.
type Nominal struct {
	Case        string `json:"case"`
	Repetitions int    `json:"repetitions"`
	// Baseline is the mean cost of true-model MPC.
	Baseline float64 `json:"limit"`
	Score
	// OffsetFree is the score with offset states, if the case itself has none.
	OffsetFree *Score `json:"offset_free,omitempty"`
	// Ceiling is the ratio above which the package's tests fail.
	Ceiling float64 `json:"goal"`
}

// nominalCase is a Nominal that is yet to be measured.
type nominalCase struct {
	scenario scenario
	ceiling  float64
}

func paperCases() []nominalCase {
	one := func(runs int, process, sensor, ceiling float64) nominalCase {
		s := paperScenario(process, sensor)
		s.name, s.runs = fmt.Sprintf("paper, N = %d, σw² = %g, σv² = %g", runs, process, sensor), runs
		return nominalCase{s, ceiling}
	}
	return []nominalCase{
		one(40, 0.5, 0.5, 1.03), one(40, 0.1, 0.5, 1.03), one(40, 0.1, 2, 1.03), one(40, 0.01, 2, 1.05),
		one(5, 0.5, 0.5, 1.06), one(5, 0.1, 0.5, 1.06), one(5, 0.1, 2, 1.06),
	}
}

func rigCases() []nominalCase {
	return []nominalCase{{tclabScenario(), 1.05}, {tanksScenario(), 1.05}, {tanksNMPScenario(), 1.20}}
}

func (c nominalCase) measure(ctx context.Context, repetitions int) (Nominal, error) {
	s := c.scenario
	base, err := s.baseline(ctx, repetitions)
	if err != nil {
		return Nominal{}, err
	}
	models, err := s.models(ctx, repetitions)
	if err != nil {
		return Nominal{}, err
	}
	n := Nominal{Case: s.name, Repetitions: repetitions, Baseline: base.mean(), Ceiling: c.ceiling}
	if n.Score, err = base.score(ctx, s.defaults(models)); err != nil || s.offsetFree {
		return n, err
	}
	s.offsetFree = true
	withOffsets, err := base.score(ctx, s.defaults(models))
	n.OffsetFree = &withOffsets
	return n, err
}
