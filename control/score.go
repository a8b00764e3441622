package control

import "math"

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

// merge adds the errors of others.
func (m meanSquare) merge(others ...meanSquare) meanSquare {
	for _, o := range others {
		m.sum, m.count = m.sum+o.sum, m.count+o.count
	}
	return m
}

// score holds the errors of forecasts, in scaled units.
type score struct {
	ahead [][]meanSquare // by output, then by sample of the horizon
	hold  []meanSquare   // by output: of the last reading, a horizon later
}

func newScore(s shape) score {
	errors := score{hold: make([]meanSquare, s.outputs)}
	for range s.outputs {
		errors.ahead = append(errors.ahead, make([]meanSquare, s.horizon))
	}
	return errors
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
		for i, errors := range s.ahead {
			if math.IsNaN(before[i]) {
				continue // from within a gap, a forecast would look further ahead than it says
			}
			for step := range errors {
				errors[step].add(future[step*t.width+i] - yf[step*e.outputs+i])
			}
			last := e.horizon - 1
			s.hold[i].add(future[last*t.width+i] - before[i])
			if predicted != nil {
				predicted[end][i] = e.out(e.inputs+i, yf[last*e.outputs+i])
			}
		}
	})
}

// loss is the geometric mean of the mean squares. Neither a noisy output nor the
// far end of the horizon, where loads and drift prevail, can drown the rest in
// it. It is infinite if nothing could be scored.
func (s score) loss() float64 {
	var sum, count float64
	for _, errors := range s.ahead {
		for _, m := range errors {
			sum, count = sum+math.Log(m.value()+leastVariance), count+1
		}
	}
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return math.Exp(sum / count)
}

// rms returns an output's error over the whole horizon, or NaN if nothing was scored.
func (s score) rms(output int) float64 {
	return math.Sqrt(meanSquare{}.merge(s.ahead[output]...).value())
}
