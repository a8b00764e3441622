package control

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
