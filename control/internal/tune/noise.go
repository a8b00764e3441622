package tune

import (
	"math"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/internal/base/num"
)

const (
	// leastVariance, in scaled units, keeps logarithms finite on data without noise.
	leastVariance = 1e-14
	// The ratios of process to sensor variance that are tried, as powers of ten.
	// The lowest all but ignores the sensor; the highest all but switches the filter off.
	lowestRatio, highestRatio = -4.0, 2.0
)

// Stretch is a part of a run on which forecasts are scored.
type Stretch struct {
	Trace  hankel.Trace
	Within hankel.Span
}

// trial is a predictor and the data to score it on.
type trial struct {
	predictor *predictor.Map
	stretches []Stretch
}

// scoreOn scores the trials together, with a filter of the given noise. It also
// returns the last of those filters.
func scoreOn(trials []trial, n predictor.Noise) (s Score, e *predictor.Estimator) {
	s = NewScore(trials[0].predictor.Shape)
	for _, t := range trials {
		var err error
		if e, err = predictor.NewEstimator(t.predictor, n); err != nil {
			return s, nil // variances that overflowed score nothing, and lose
		}
		for _, part := range t.stretches {
			s.Add(e, part.Trace, part.Within, nil)
		}
	}
	return s, e
}

// noiseFor splits a variance of the given size per output between process and
// sensor, in the ratios 10^exponent.
func noiseFor(size, exponent []float64) predictor.Noise {
	var n predictor.Noise
	for i, v := range size {
		ratio := math.Pow(10, exponent[i])
		n.Process, n.Sensor = append(n.Process, v*ratio/(1+ratio)), append(n.Sensor, v/(1+ratio))
	}
	return n
}

// noiseFit is a search for the filter's variances on individual runs. The ratio
// of process to sensor variance sets the filter's gain, and is chosen for the
// least error over the horizon. Their size follows from the innovations.
type noiseFit struct {
	trials         []trial
	size, exponent []float64 // per output, as in noiseFor
	loss           float64
}

// roughFit finds one ratio for all outputs, which is enough to compare models.
func roughFit(trials []trial) *noiseFit {
	outputs := trials[0].predictor.Shape.Outputs
	f := &noiseFit{trials, slices.Repeat([]float64{1}, outputs), make([]float64, outputs), math.Inf(1)}
	f.resize()
	for common := highestRatio; common >= lowestRatio; common -= 2 {
		f.try(slices.Repeat([]float64{common}, outputs))
	}
	return f
}

// Noise fits the filter's scaled variances to the individual runs of the
// experiments, output by output. It also returns the loss that is left.
func Noise(d predictor.Data, experiments []hankel.Experiment) (n predictor.Noise, loss float64) {
	f := roughFit([]trial{{d.Predictor(true).Eliminate(), Stretches(experiments, whole)}})
	for _, step := range []float64{1, 0.5, 0.25} {
		for i := range f.exponent {
			for _, direction := range []float64{step, -step} {
				candidate := slices.Clone(f.exponent)
				candidate[i] += direction
				if candidate[i] >= lowestRatio && candidate[i] <= highestRatio && f.try(candidate) {
					break
				}
			}
		}
	}
	f.resize()
	return noiseFor(f.size, f.exponent), f.loss
}

// try keeps the exponents if they lower the loss, and reports whether they did.
func (f *noiseFit) try(exponent []float64) bool {
	s, _ := scoreOn(f.trials, noiseFor(f.size, exponent))
	if loss := s.loss(); loss < f.loss {
		f.loss, f.exponent = loss, exponent
		return true
	}
	return false
}

// resize makes the filter expect innovations of the variance that it finds.
func (f *noiseFit) resize() {
	n := noiseFor(f.size, f.exponent)
	s, e := scoreOn(f.trials, n)
	if e == nil {
		return
	}
	e.Advance(e.LastInput())
	for i := range f.size {
		state := e.Map.Newest() + i
		if factor := s.Ahead[i][0].Value() / (e.Filter.Covariance(state, state) + n.Sensor[i]); num.Finite(factor) {
			f.size[i] = max(f.size[i]*factor, leastVariance)
		}
	}
}
