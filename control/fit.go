package control

import (
	"math"
	"slices"
)

const (
	// leastVariance, in scaled units, keeps the filter defined on data without noise.
	leastVariance = 1e-14
	// The ratios of process to sensor variance that are tried, as powers of ten.
	// The lowest all but ignores the sensor; the highest all but switches the filter off.
	lowestRatio, highestRatio = -4.0, 2.0
)

// fineSteps refine those powers output by output, after a common one has been found.
var fineSteps = []float64{1, 0.5, 0.25}

// stretch is a part of a run on which forecasts are scored.
type stretch struct {
	trace
	within span
}

// trial is a predictor and the data to score it on.
type trial struct {
	*predictor
	stretches []stretch
}

// scoreOn scores the trials together, with a filter of the given noise. It also
// returns the last of those filters.
func scoreOn(trials []trial, n noise) (s score, e *estimator) {
	s = newScore(trials[0].shape)
	for _, t := range trials {
		var err error
		if e, err = newEstimator(t.predictor, n); err != nil {
			return s, nil // variances that overflowed score nothing, and lose
		}
		for _, part := range t.stretches {
			s.add(e, part.trace, part.within, nil)
		}
	}
	return s, e
}

// noiseFor splits a variance of the given size per output between process and
// sensor, in the ratios 10^exponent.
func noiseFor(size, exponent []float64) noise {
	var n noise
	for i, v := range size {
		ratio := math.Pow(10, exponent[i])
		n.process, n.sensor = append(n.process, v*ratio/(1+ratio)), append(n.sensor, v/(1+ratio))
	}
	return n
}

// fitNoise finds the filter's variances from individual runs. The ratio of
// process to sensor variance sets the filter's gain, and is chosen per output
// for the least error over the horizon. Their size then follows from the
// innovations, whose variance the filter must expect as it finds it. It also
// returns the loss that is left.
func fitNoise(trials []trial, steps []float64) (n noise, loss float64) {
	p := trials[0].predictor
	size, exponent := slices.Repeat([]float64{1}, p.outputs), make([]float64, p.outputs)
	resize := func() {
		n := noiseFor(size, exponent)
		s, e := scoreOn(trials, n)
		if e == nil {
			return
		}
		e.advance(e.lastInput())
		for i := range size {
			state := p.at.offset - p.outputs + i
			if factor := s.ahead[i][0].value() / (e.filter.Covariance(state, state) + n.sensor[i]); finite(factor) {
				size[i] = max(size[i]*factor, leastVariance)
			}
		}
	}
	best := math.Inf(1)
	try := func(candidate []float64) bool {
		s, _ := scoreOn(trials, noiseFor(size, candidate))
		if loss := s.loss(); loss < best {
			best, exponent = loss, candidate
			return true
		}
		return false
	}

	resize()
	for common := highestRatio; common >= lowestRatio; common -= 2 {
		try(slices.Repeat([]float64{common}, p.outputs))
	}
	for _, step := range steps {
		for i := range exponent {
			for _, direction := range []float64{step, -step} {
				candidate := slices.Clone(exponent)
				candidate[i] += direction
				if candidate[i] >= lowestRatio && candidate[i] <= highestRatio && try(candidate) {
					break
				}
			}
		}
	}
	resize()
	return noiseFor(size, exponent), best
}
