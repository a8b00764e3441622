package tune

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
)

// Ratio returns the λg/λy with the least held-out error.
func Ratio(d predictor.Data, experiments []hankel.Experiment) float64 {
	// The ratio acts like noise of that energy on each row of Yp.
	energy := d.Factor[0] * d.Factor[0] * math.Pow(stat.GeometricMean(d.Units.Scale[d.Shape.Inputs:], nil), 2)
	const lowest = -8
	folds := CrossFit(d, experiments)
	if folds == nil {
		return energy * math.Pow(10, lowest)
	}
	return energy * math.Pow(10, Minimise(lowest, 0, 1, func(exponent float64) float64 {
		for i := range folds {
			folds[i].Data.LambdaY, folds[i].Data.LambdaG = 1, energy*math.Pow(10, exponent)
		}
		return heldOutLoss(folds, experiments, 0)
	}))
}

// Minimise returns the first point of a grid at which f is least.
func Minimise(from, to, step float64, f func(float64) float64) float64 {
	best, least := from, math.Inf(1)
	for x := from; x <= to; x += step {
		if y := f(x); y < least {
			best, least = x, y
		}
	}
	return best
}
