package tune

import (
	"math"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
)

// MeanSquare accumulates the mean square of errors, less those that are NaN.
type MeanSquare struct{ sum, Count float64 }

// Add counts an error.
func (m *MeanSquare) Add(err float64) {
	if !math.IsNaN(err) {
		m.sum += err * err
		m.Count++
	}
}

// Value returns the mean square, or NaN if there were no errors.
func (m MeanSquare) Value() float64 { return m.sum / m.Count }

// Merge adds the errors of others.
func (m MeanSquare) Merge(others ...MeanSquare) MeanSquare {
	for _, o := range others {
		m.sum, m.Count = m.sum+o.sum, m.Count+o.Count
	}
	return m
}

// Score holds the errors of forecasts, in scaled units.
type Score struct {
	Ahead [][]MeanSquare // by output, then by sample of the horizon
	Hold  []MeanSquare   // by output: of the last reading, a horizon later
}

// NewScore returns an empty score.
func NewScore(s hankel.Shape) Score {
	errors := Score{Hold: make([]MeanSquare, s.Outputs)}
	for range s.Outputs {
		errors.Ahead = append(errors.Ahead, make([]MeanSquare, s.Horizon))
	}
	return errors
}

// Add scores the forecasts of e that start in the span. If predicted is not nil,
// its row k+1 gets the output of pair k as forecast a horizon earlier.
func (s Score) Add(e *predictor.Estimator, t hankel.Trace, within hankel.Span, predicted [][]float64) {
	yf := make([]float64, e.Map.Shape.Outputs*e.Map.Shape.Horizon)
	// The filter gets a horizon to settle before it is judged.
	e.Replay(t, hankel.Span{From: within.From - e.Map.Shape.Horizon, To: within.To}, func(k int) {
		if k < within.From || !e.Forecast(yf, t, k) {
			return
		}
		end := k + e.Map.Shape.Horizon
		future, before := t.Pairs(k, end)[e.Map.Shape.Inputs:], t.Pairs(k-1, k)[e.Map.Shape.Inputs:]
		for i, errors := range s.Ahead {
			if math.IsNaN(before[i]) {
				continue // from within a gap, a forecast would look further ahead than it says
			}
			for step := range errors {
				errors[step].Add(future[step*t.Width+i] - yf[step*e.Map.Shape.Outputs+i])
			}
			last := e.Map.Shape.Horizon - 1
			s.Hold[i].Add(future[last*t.Width+i] - before[i])
			if predicted != nil {
				predicted[end][i] = e.Map.Units.Out(e.Map.Shape.Inputs+i, yf[last*e.Map.Shape.Outputs+i])
			}
		}
	})
}

// loss is the geometric mean of the mean squares. Neither a noisy output nor the
// far end of the horizon, where loads and drift prevail, can drown the rest in
// it. It is infinite if nothing could be scored.
func (s Score) loss() float64 {
	var sum, count float64
	for _, errors := range s.Ahead {
		for _, m := range errors {
			sum, count = sum+math.Log(m.Value()+leastVariance), count+1
		}
	}
	if math.IsNaN(sum) {
		return math.Inf(1)
	}
	return math.Exp(sum / count)
}

// Rms returns an output's error over the whole horizon, or NaN if nothing was scored.
func (s Score) Rms(output int) float64 {
	return math.Sqrt(MeanSquare{}.Merge(s.Ahead[output]...).Value())
}
