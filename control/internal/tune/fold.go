package tune

import (
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
)

// foldCount is the number of parts into which cross-validation cuts each experiment.
// It holds out stretches of time, not runs: a run that repeats the excitation of
// the others would not show whether the model knows any other.
const foldCount = 5

// Fold is a model that was built without a part of the data.
type Fold struct {
	Data predictor.Data
	// Scored gives the pairs from which forecasts stay within that part.
	Scored func(hankel.Experiment) hankel.Span
}

// CrossFit builds d anew for each fold. It returns nil if the data are too short to spare one.
func CrossFit(d predictor.Data, experiments []hankel.Experiment) []Fold {
	var all []Fold
	for i := range foldCount {
		scored := func(e hankel.Experiment) hankel.Span {
			starts := e.Len() - d.Shape.Horizon + 1
			return hankel.Span{From: starts * i / foldCount, To: starts * (i + 1) / foldCount}
		}
		trained := d
		count := trained.Learn(experiments, func(e hankel.Experiment) hankel.Editor {
			from, to := scored(e).From, scored(e).To+d.Shape.Horizon-1
			return func(k int, _ []float64) bool { return k >= to || k+d.Shape.Past+d.Shape.Horizon <= from }
		})
		if count < d.Shape.LeastColumns() {
			return nil
		}
		all = append(all, Fold{trained, scored})
	}
	return all
}

// heldOutLoss returns the error over the horizon on the data that the folds left
// out, with a roughly fitted filter. Forecasts before pair skip do not count.
func heldOutLoss(folds []Fold, experiments []hankel.Experiment, skip int) float64 {
	var trials []trial
	for _, f := range folds {
		trials = append(trials, trial{f.Data.Predictor(true).Eliminate(), Stretches(experiments, func(e hankel.Experiment) hankel.Span {
			return hankel.Span{From: max(f.Scored(e).From, min(skip, e.Len()/foldCount)), To: f.Scored(e).To}
		})})
	}
	return roughFit(trials).loss
}

// MoreRunsHelp compares the held-out error with that of every second run alone.
// A single run has no such half; a second one would begin the averaging.
func MoreRunsHelp(d predictor.Data, folds []Fold, experiments []hankel.Experiment) bool {
	const (
		noticeable = 1.1  // in variance, so 5 % in the error
		negligible = 1e-6 // of the outputs' variance
	)
	if folds == nil {
		return true
	}
	loss := heldOutLoss(folds, experiments, 0)
	if loss < negligible {
		return false
	}
	var half []hankel.Experiment
	runs := 0
	for _, e := range experiments {
		var kept hankel.Experiment
		for _, t := range e {
			if runs++; runs%2 == 0 {
				kept = append(kept, t)
			}
		}
		if kept != nil {
			half = append(half, kept)
		}
	}
	halfFolds := CrossFit(d, half)
	return halfFolds == nil || heldOutLoss(halfFolds, experiments, 0) > noticeable*loss
}
