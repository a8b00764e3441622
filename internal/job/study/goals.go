package study

import (
	"context"
	"fmt"
)

// Goal is a case in which the default controller is held to a ratio.
type Goal struct {
	Case        string  `json:"case"`
	Repetitions int     `json:"repetitions"`
	Limit       float64 `json:"limit"`
	Score
	// Most is the largest Ratio that meets the goal.
	Most float64 `json:"goal"`
}

// Met reports whether the controller did well enough.
func (g Goal) Met() bool { return g.Ratio <= g.Most }

// target is a goal that is yet to be measured.
type target struct {
	scenario
	most float64
}

func paperTargets() []target {
	one := func(runs int, process, sensor, most float64) target {
		s := paperScenario(process, sensor)
		s.name, s.runs = fmt.Sprintf("paper, N = %d, σw² = %g, σv² = %g", runs, process, sensor), runs
		return target{s, most}
	}
	return []target{
		one(40, 0.5, 0.5, 1.03), one(40, 0.1, 0.5, 1.03), one(40, 0.1, 2, 1.03), one(40, 0.01, 2, 1.05),
		one(5, 0.5, 0.5, 1.06), one(5, 0.1, 0.5, 1.06), one(5, 0.1, 2, 1.06),
	}
}

func rigTargets() []target {
	return []target{{tclabScenario(), 1.05}, {tanksScenario(), 1.05}, {tanksNMPScenario(), 1.20}}
}

func (t target) goal(ctx context.Context, repetitions int) (Goal, error) {
	y, err := t.measure(ctx, repetitions)
	if err != nil {
		return Goal{}, err
	}
	models, err := t.models(ctx, repetitions)
	if err != nil {
		return Goal{}, err
	}
	score, err := y.score(ctx, t.defaults(models))
	return Goal{Case: t.name, Repetitions: repetitions, Limit: y.meanLimit(), Score: score, Most: t.most}, err
}
