package tune

import (
	"math"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
)

// pasts are the candidates for Past.
var pasts = []int{1, 2, 3, 4, 6, 8, 12, 16, 24, 32}

// UsualPast returns a past that suits most plants, or the longest that the data allow.
func UsualPast(s hankel.Shape, experiments []hankel.Experiment) int {
	const usual = 4
	for s.Past = usual; s.Past > 1; s.Past-- {
		if s.Check() == nil && hankel.CountColumns(experiments, s) >= s.LeastColumns() {
			break
		}
	}
	return s.Past
}

// Past returns the past with the least held-out error. A longer one must
// earn its keep by a margin, and the search ends once several in a row have not.
func Past(d predictor.Data, experiments []hankel.Experiment) int {
	const margin, patience = 0.99, 4
	// Whether a past holds the plant's state shows in the first samples ahead. A
	// long horizon would leave the folds too few columns to tell.
	const judged = 10
	needed := d.Shape
	d.Shape.Horizon = min(d.Shape.Horizon, judged)
	best, least := 0, math.Inf(1)
	for i := 0; i < len(pasts) && i <= best+patience; i++ {
		d.Shape.Past, needed.Past = pasts[i], pasts[i]
		if needed.Check() != nil || hankel.CountColumns(experiments, needed) < needed.LeastColumns() {
			break
		}
		folds := CrossFit(d, experiments)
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
