package predictor

import (
	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/internal/base/num"
)

// Replay runs the filter along the pairs in the span, with the inputs that were
// applied. It calls visit(k) whenever the filter has seen all pairs before k.
// After a gap in the inputs, it starts anew from the next whole past.
func (e *Estimator) Replay(t hankel.Trace, within hankel.Span, visit func(k int)) {
	running := false
	for k := max(within.From, 0); k < min(within.To, t.Len()); k++ {
		if !running {
			past := t.Column(k-e.Map.Shape.Past, e.Map.Shape.Past)
			if running = past != nil; !running {
				continue
			}
			e.Start(past)
		}
		pair := t.Pairs(k, k+1)
		if running = num.AllFinite(pair[:e.Map.Shape.Inputs]); running {
			visit(k)
			e.Advance(pair[:e.Map.Shape.Inputs])
			e.Correct(pair[e.Map.Shape.Inputs:])
		}
	}
}

// Forecast sets y_f to the outputs of the pairs from k on, as predicted from
// their inputs. It reports false if those are not all there.
func (e *Estimator) Forecast(yf []float64, t hankel.Trace, k int) bool {
	if k+e.Map.Shape.Horizon > t.Len() {
		return false
	}
	e.Map.SetPlan(e.V, t.Pairs(k, k+e.Map.Shape.Horizon))
	if !num.AllFinite(e.V[e.Map.At.Uf:e.Map.At.E]) {
		return false
	}
	dense.Mul(yf, e.Map.Future, e.V)
	return true
}
