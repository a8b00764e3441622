package control

import "math"

// replay runs the filter along the pairs in the span, with the inputs that were
// applied. It calls visit(k) whenever the filter has seen all pairs before k.
// After a gap in the inputs, it starts anew from the next whole past.
func (e *estimator) replay(t trace, within span, visit func(k int)) {
	running := false
	for k := max(within.from, 0); k < min(within.to, t.len()); k++ {
		if !running {
			past := t.column(k-e.past, e.past)
			if running = past != nil; !running {
				continue
			}
			e.start(past)
		}
		pair := t.pairs(k, k+1)
		if running = allFinite(pair[:e.inputs]); running {
			visit(k)
			e.advance(pair[:e.inputs])
			e.correct(pair[e.inputs:])
		}
	}
}

// forecast sets y_f to the outputs of the pairs from k on, as predicted from
// their inputs. It reports false if those are not all there.
func (e *estimator) forecast(yf []float64, t trace, k int) bool {
	if k+e.horizon > t.len() {
		return false
	}
	e.setPlan(e.v, t.pairs(k, k+e.horizon))
	if !allFinite(e.v[e.at.uf:e.at.e]) {
		return false
	}
	mul(yf, e.future, e.v)
	return true
}

// meanSquare accumulates the mean square of errors, less those that are NaN.
type meanSquare struct{ sum, count float64 }

func (m *meanSquare) add(err float64) {
	if !math.IsNaN(err) {
		m.sum += err * err
		m.count++
	}
}

// value returns the mean square, or NaN if there were no errors.
func (m meanSquare) value() float64 { return m.sum / m.count }

// score holds the errors of forecasts, per output, in scaled units.
type score struct {
	first, last, all []meanSquare // one sample ahead, a horizon ahead, and over the horizon
	hold             []meanSquare // of the last reading, a horizon later
}

func newScore(outputs int) score {
	part := func() []meanSquare { return make([]meanSquare, outputs) }
	return score{part(), part(), part(), part()}
}

// add scores the forecasts of e that start in the span. If predicted is not nil,
// its row k+1 gets the output of pair k as forecast a horizon earlier.
func (s score) add(e *estimator, t trace, within span, predicted [][]float64) {
	yf := make([]float64, e.outputs*e.horizon)
	// The filter gets a horizon to settle before it is judged.
	e.replay(t, span{within.from - e.horizon, within.to}, func(k int) {
		if k < within.from || !e.forecast(yf, t, k) {
			return
		}
		end := k + e.horizon
		future, before := t.pairs(k, end)[e.inputs:], t.pairs(k-1, k)[e.inputs:]
		for i := range e.outputs {
			var y, err float64
			for step := range e.horizon {
				y = future[step*t.width+i]
				err = y - yf[step*e.outputs+i]
				if s.all[i].add(err); step == 0 {
					s.first[i].add(err)
				}
			}
			s.last[i].add(err)
			s.hold[i].add(y - before[i])
			if predicted != nil {
				predicted[end][i] = e.out(e.inputs+i, y-err)
			}
		}
	})
}

// loss sums up the errors over the horizon as their geometric mean over the
// outputs, so that a noisy output cannot drown a quiet one. It is infinite if
// nothing could be scored.
func (s score) loss() float64 {
	var sum float64
	for _, m := range s.all {
		sum += math.Log(m.value() + leastVariance)
	}
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return math.Exp(sum / float64(len(s.all)))
}
