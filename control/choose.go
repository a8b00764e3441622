package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// foldCount is the number of parts into which cross-validation cuts each experiment.
// It holds out stretches of time, not runs: a run that repeats the excitation of
// the others would not show whether the model knows any other.
const foldCount = 5

// fold is a model that was built without a part of the data.
type fold struct {
	model Model
	// scored gives the pairs from which forecasts stay within that part.
	scored func(experiment) span
}

// crossFit builds m anew for each fold. It returns nil if the data are too short to spare one.
func crossFit(m Model, experiments []experiment) []fold {
	var all []fold
	for i := range foldCount {
		scored := func(e experiment) span {
			starts := e.len() - m.Horizon + 1
			return span{starts * i / foldCount, starts * (i + 1) / foldCount}
		}
		trained := m
		count := trained.learn(experiments, func(e experiment) editor {
			from, to := scored(e).from, scored(e).to+m.Horizon-1
			return func(k int, _ []float64) bool { return k >= to || k+m.Past+m.Horizon <= from }
		})
		if count < m.shape().leastColumns() {
			return nil
		}
		all = append(all, fold{trained, scored})
	}
	return all
}

// heldOutLoss returns the error over the horizon on the data that the folds left
// out, with a roughly fitted filter. Forecasts before pair skip do not count.
func heldOutLoss(folds []fold, experiments []experiment, skip int) float64 {
	var trials []trial
	for _, f := range folds {
		trials = append(trials, trial{newPredictor(&f.model, true), stretches(experiments, func(e experiment) span {
			return span{max(f.scored(e).from, min(skip, e.len()/foldCount)), f.scored(e).to}
		})})
	}
	return roughFit(trials).loss
}

// pasts are the candidates for Past.
var pasts = []int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32}

// choosePast returns the past with the least held-out error. A longer one must
// earn its keep by a margin, and the search ends once several in a row have not.
func choosePast(m Model, experiments []experiment) int {
	const margin, patience = 0.99, 4
	// Whether a past holds the plant's state shows in the first samples ahead. A
	// long horizon would leave the folds too few columns to tell.
	const judged = 10
	needed := m.shape()
	m.Horizon = min(m.Horizon, judged)
	best, least := 0, math.Inf(1)
	for i := 0; i < len(pasts) && i <= best+patience; i++ {
		m.Past, needed.past = pasts[i], pasts[i]
		if needed.check() != nil || countColumns(experiments, needed) < needed.leastColumns() {
			break
		}
		folds := crossFit(m, experiments)
		if folds == nil {
			break
		}
		// All candidates are judged on the same samples.
		if loss := heldOutLoss(folds, experiments, pasts[len(pasts)-1]); loss < margin*least {
			best, least = i, loss
		}
	}
	return pasts[best]
}

// chooseRidge returns the projection model m as a Ridge model, with the λ that
// the options leave open.
//
// Predictions depend on λg/λy alone, so that ratio has the least held-out error.
// The size of λg does not show in predictions at all: too small, and the plan
// counts on noise to do the inputs' work; too large, and it clings to the data's
// mean. So it is judged in closed loop, with m playing the plant.
func chooseRidge(m *Model, o Options, experiments []experiment) (*Model, error) {
	given := m.WithRidge(o.LambdaY, o.LambdaG)
	given.Regularizer = o.Regularizer
	if (o.LambdaY != 0 && o.LambdaG != 0) || o.Regularizer != Ridge || o.LambdaY < 0 || o.LambdaG < 0 {
		return given, given.Check()
	}
	withG := func(lambdaG float64) *Model { return m.WithRidge(o.LambdaY, lambdaG) }
	if o.LambdaY == 0 {
		ratio := chooseRatio(m, experiments)
		withG = func(lambdaG float64) *Model { return m.WithRidge(lambdaG/ratio, lambdaG) }
	}
	if o.LambdaG != 0 {
		return withG(o.LambdaG), nil
	}

	settings, reference := o.Settings(m), m.followable(experiments)
	var unit float64
	for i, out := range settings.Outputs {
		unit = max(unit, out.Weight*m.Scale[m.Inputs+i]*m.Scale[m.Inputs+i])
	}
	unit = max(unit, leastVariance)
	plant := newPredictor(m, true)
	exponent := minimise(-6, 4, 0.5, func(exponent float64) float64 {
		run, err := closedLoop(withG(unit*math.Pow(10, exponent)), settings, plant, reference)
		if err != nil {
			return math.Inf(1)
		}
		return settings.cost(run, reference)
	})
	return withG(unit * math.Pow(10, exponent)), nil
}

// chooseRatio returns the λg/λy with the least held-out error.
func chooseRatio(m *Model, experiments []experiment) float64 {
	// The ratio acts like noise of that energy on each row of Yp.
	energy := m.Factor[0] * m.Factor[0] * math.Pow(stat.GeometricMean(m.Scale[m.Inputs:], nil), 2)
	const lowest = -8
	folds := crossFit(*m, experiments)
	if folds == nil {
		return energy * math.Pow(10, lowest)
	}
	return energy * math.Pow(10, minimise(lowest, 0, 1, func(exponent float64) float64 {
		for i := range folds {
			folds[i].model = *folds[i].model.WithRidge(1, energy*math.Pow(10, exponent))
		}
		return heldOutLoss(folds, experiments, 0)
	}))
}

// followable returns the first outputs of the longest run, as a reference that the plant can follow.
func (m *Model) followable(experiments []experiment) [][]float64 {
	t := slices.MaxFunc(slices.Concat(experiments...), func(a, b trace) int { return a.len() - b.len() })
	reference := make([][]float64, min(t.len(), 200))
	for k := range reference {
		for c := m.Inputs; c < t.width; c++ {
			reference[k] = append(reference[k], m.scaling().out(c, t.pairs(k, k+1)[c]))
		}
	}
	return reference
}

// minimise returns the first point of a grid at which f is least.
func minimise(from, to, step float64, f func(float64) float64) float64 {
	best, least := from, math.Inf(1)
	for x := from; x <= to; x += step {
		if y := f(x); y < least {
			best, least = x, y
		}
	}
	return best
}
