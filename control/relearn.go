package control

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/health"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
)

// ErrNotBetter is the error of [Model.Relearn] when the model should stay as it is.
var ErrNotBetter = errors.New("no new model is clearly better")

// Relearn returns a model of the plant as the lesson shows it, and the settings
// tuned for that. It takes too long for the loop's own goroutine.
//
// The lesson's freshest stretch is kept out of the learning. A new model must
// predict that one well, and far better than m does, and keep the margin. The first to be
// tried is m with other gains, which keeps all else that its experiment has shown.
func (m *Model) Relearn(ctx context.Context, lesson *Lesson, s Settings) (*Model, Settings, error) {
	// A model must leave no more than that share of its rival's mean square error.
	const better = 0.4
	m, err := m.fitFor(s)
	if err != nil {
		return nil, s, err
	}
	sm, horizon := m.Smoothed, max(grid(m.Smoothed, 0).View()/6, 3)
	var traces []hankel.Trace
	for _, r := range lesson.runs {
		traces = append(traces, r.trace(sm.Disturbances, sm.Units()))
	}
	known, fresh := traces[:len(traces)-1], lesson.runs[len(traces)-1]
	miss := func(m *Model) float64 {
		return m.Smoothed.Miss(fresh.trace(sm.Disturbances, m.Smoothed.Units()), horizon)
	}

	// Of a gain that drifts, the last stretch that may be used knows most.
	_, gains, err := examine(sm, lesson.runs[len(known)-1])
	if err != nil {
		return nil, s, err
	}
	if !(slices.Min(gains) > 0) {
		num.Fill(gains, 1)
	}
	best := m.amplified(gains)
	if s.Robust != nil && sm.Schedule == nil {
		if refitted := m.refitted(ctx, known); refitted != nil && miss(refitted) < better*miss(best) {
			best = refitted
		}
	}
	if f, _, err := examine(best.Smoothed, fresh); err != nil || mistaken(f) || !(miss(best) < better*miss(m)) {
		return nil, s, fmt.Errorf("%w on fresh data", ErrNotBetter)
	}
	tuned, err := m.keepsMargin(ctx, best, s)
	if err != nil {
		return nil, s, err
	}
	return best, tuned, nil
}

// examine judges a run as a watch would. It also returns the factors on the inputs' gains that explain it best.
func examine(sm *smooth.Model, r Run) (health.Finding, []float64, error) {
	horizon := max(grid(sm, 0).View()/(2*catchUp), 3)
	residuals, err := sm.NewResiduals(horizon)
	if err != nil {
		return health.Finding{}, nil, err
	}
	// The plant need not have been at rest, so the filter first gets time to find it.
	settling := sm.Plant().LongestDelay() + 2*horizon
	tally, started := health.NewTally(sm.Inputs, len(sm.Outputs)), -1
	for k, y := range r.Y {
		driving := slices.Concat(r.U[k], r.D[k])
		if started < 0 && num.AllFinite(y) {
			residuals.Start(driving, y)
			started = k
		}
		if started < 0 {
			continue
		}
		if residuals.Read(y) && k > started+settling {
			tally.Add(residuals.Rows)
		}
		residuals.Advance(driving)
	}
	return tally.Judge(), tally.Gains, nil
}

// amplified returns the model of a plant whose inputs are stronger by these factors.
func (m *Model) amplified(gains []float64) *Model {
	other := *m
	other.Smoothed, other.Scale = m.Smoothed.Amplified(gains), slices.Clone(m.Scale)
	floats.Div(other.Scale[:m.Inputs], gains)
	return &other
}

// refitted returns m with smoothed matrices of those traces alone, or nil if they do not show every input.
func (m *Model) refitted(ctx context.Context, traces []hankel.Trace) *Model {
	sm := m.Smoothed
	var experiments []hankel.Experiment
	for _, t := range traces {
		experiments = append(experiments, hankel.Experiment{t})
	}
	learned, _, err := smooth.Learn(ctx, experiments, smooth.Options{
		Inputs: sm.Inputs, Disturbances: sm.Disturbances, Units: sm.Units(), Horizon: m.Horizon, Straight: true,
	})
	if err != nil || learned.Idle != nil {
		return nil
	}
	other := *m
	learned.Low, learned.High = sm.Low, sm.High
	other.Smoothed, other.Rough = learned, true // The raw matrices are still those of the old plant.
	return &other
}

// keepsMargin returns the settings tuned for the new model, if the loop then has the margin that it had on m.
func (m *Model) keepsMargin(ctx context.Context, learned *Model, s Settings) (Settings, error) {
	const leeway = 1.05
	before, err := m.Margins(s)
	if err != nil {
		return s, err
	}
	bound := max(before.Sensitivity, thin/leeway)
	if s.Robust != nil && num.Finite(s.Robust.MaxSensitivity) {
		bound = max(before.Sensitivity, s.Robust.MaxSensitivity)
	}
	tuned, err := learned.Tune(ctx, s)
	if err != nil {
		return s, fmt.Errorf("%w: %w", ErrNotBetter, err)
	}
	after, err := learned.Margins(tuned)
	if err != nil || after.Doubtful || !(after.Sensitivity < leeway*bound) {
		return s, fmt.Errorf("%w and keeps the margin", ErrNotBetter)
	}
	return tuned, nil
}
