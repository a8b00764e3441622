package bend

import (
	"cmp"
	"context"
	"math"
	"slices"

	"deepcbridge/internal/base/parallel"
	"deepcbridge/internal/linear/fit"
	"deepcbridge/internal/linear/plant"
)

const (
	// worthwhile is the logarithm of the factor by which curves must lower the
	// variances, after their price, before the linear model is given up.
	worthwhile, amidLoads = 0.04, 0.3
	// felt is the least change of slope that is worth a schedule. A loop's margin covers less.
	felt = 1.3
	// highestOrder is that up to which lags are added.
	highestOrder = 4
	// A change to the model is judged after trialSteps, and then fitted by up to fullSteps.
	trialSteps, fullSteps = 5, 30
)

// Result is a curved plant.
type Result struct {
	// Inputs has f for each input, and Outputs h for each output. Restoring has
	// A(0)·(ρ − w) as a function of w. A curve that is not needed has no points.
	Inputs, Outputs, Restoring []plant.Curve
	// Leads has τ for each output.
	Leads []float64
	// Equations lie between v and w. Their Noise is that of y.
	Equations []fit.Result
}

// Find returns nil if the linear plant is as good as any curved one. The segments are
// single runs. Of the channels that drive them, so many are inputs.
func Find(ctx context.Context, segments []fit.Segment, linear []fit.Result, inputs int) (*Result, error) {
	if !slices.ContainsFunc(linear, suspect) {
		return nil, nil //nolint:nilnil // No curve is a result.
	}
	d, straight := begin(segments, fit.Plant(linear), inputs)
	if straight == nil {
		return nil, nil //nolint:nilnil // likewise
	}
	straight = d.polish(straight, trialSteps)
	m, promise := straight, d.promise(straight, linear)
	// A linear fit may have spent its modes on the curve, and lead the search astray.
	if plain := straight.clone(); plain.order() > 1 && d.refit(ctx, plain, 1) {
		plain = d.polish(plain, trialSteps)
		if other := d.promise(plain, linear); other > promise {
			m, promise = plain, other
		}
	}
	if promise < worthwhile {
		return nil, nil //nolint:nilnil // likewise
	}
	for improved := true; improved; {
		changes := d.changes(ctx, m)
		if err := parallel.Each(ctx, len(changes), func(k int) error { d.descend(changes[k], trialSteps); return nil }); err != nil {
			return nil, err
		}
		best := slices.MinFunc(changes, func(a, b *model) int { return cmp.Compare(a.score, b.score) })
		best = d.polish(best, fullSteps)
		if improved = best.score < m.score-worthwhile/8; improved {
			m = best
		}
	}
	// Curves can mimic a load. So they pay their price twice, and far more where a load remains.
	least := worthwhile
	if slices.ContainsFunc(m.outputs, func(o output) bool { return o.colour.pole > 0 && o.colour.zero < 0.7 }) {
		least = amidLoads
	}
	paid := m.score+d.price(m)-d.price(straight) < straight.score-least && m.gain(linear) > least
	if !paid || !slices.ContainsFunc(m.shapes(), func(s *shape) bool { return s.spread() > math.Log(felt) }) {
		return nil, nil //nolint:nilnil // likewise
	}
	return d.result(m, inputs), nil
}

// suspect reports whether a curve could hide in what a linear fit has left. Behind a lag, it would not be white.
func suspect(r fit.Result) bool {
	const short = 3 // periods
	return !r.White || !slices.ContainsFunc(r.Equation.Lags(), func(lag float64) bool { return lag > short })
}

// polish fits a model twice, and returns the better. Errors that are taken for a drift
// are left to drift, and so go on looking like one. The second fit first takes them for white.
func (d *data) polish(m *model, steps int) *model {
	white := m.clone()
	d.descend(m, steps)
	if !slices.ContainsFunc(m.outputs, func(o output) bool { return o.colour != colour{} }) {
		return m
	}
	white.white = true
	d.descend(white, steps)
	white.white = false
	if d.descend(white, steps); white.score < m.score {
		return white
	}
	return m
}

// begin returns the data, and the linear plant as a model. That is nil if no segment is long enough.
func begin(segments []fit.Segment, linear plant.Plant, inputs int) (*data, *model) {
	const shortest = 30
	d, longest := &data{skip: linear.LongestDelay() + 1, first: []int{0}}, 0
	for _, s := range segments {
		if s.Len() >= d.skip+shortest {
			d.segments, d.first = append(d.segments, s), append(d.first, d.samples()+s.Len()-d.skip)
			longest = max(longest, s.Len())
		}
	}
	if d.segments == nil {
		return nil, nil
	}
	d.leak = 0.25 / float64(longest)
	m := &model{inputs: make([]shape, linear.Channels()), outputs: make([]output, len(linear))}
	for j := range inputs {
		m.inputs[j] = d.spanning(func(s fit.Segment) []float64 { return s.U[j] }, 1)
	}
	for i, e := range linear {
		o := &m.outputs[i]
		if o.bend = d.spanning(func(s fit.Segment) []float64 { return s.Y[i] }, -1); !(o.bend.low < o.bend.high) {
			return nil, nil
		}
		o.restoring = o.bend
		d.setEquation(m, i, e.Clone())
	}
	return d, m
}

// spanning returns the straight shape over the range of a channel.
func (d *data) spanning(channel func(fit.Segment) []float64, risky float64) shape {
	s := shape{low: math.Inf(1), high: math.Inf(-1), risky: risky}
	for _, segment := range d.segments {
		for _, v := range channel(segment) {
			if !math.IsNaN(v) {
				s.low, s.high = min(s.low, v), max(s.high, v)
			}
		}
	}
	return s
}

// gain returns the logarithm of the factor by which the model's variances are below those of the linear fits.
func (m *model) gain(linear []fit.Result) (gain float64) {
	for i, o := range m.outputs {
		gain += math.Log(linear[i].Noise * linear[i].Noise / o.variance)
	}
	return gain
}

// promise is a quick guess at what curves would gain, beyond luck: it gives every
// channel one, and takes a few steps. For most plants the search ends with it.
func (d *data) promise(m *model, linear []fit.Result) float64 {
	const knots, steps = 5, 3
	all := m.clone()
	for _, s := range all.shapes() {
		if s.low < s.high {
			s.logs = make([]float64, knots)
		}
	}
	luck := 2 * float64(len(d.parameters(all))-len(d.parameters(m))) / float64(d.samples())
	return d.polish(all, steps).gain(linear) - luck
}

// changes returns the models that lie one change away from m.
func (d *data) changes(ctx context.Context, m *model) (list []*model) {
	try := func(change func(c *model) bool) {
		if c := m.clone(); change(c) {
			list = append(list, c)
		}
	}
	for at := range m.shapes() {
		try(func(c *model) bool { return c.refine(at) })
		try(func(c *model) bool { c.refine(at); return c.refine(at) }) // A curve may be even, or odd.
		try(func(c *model) bool {
			had := c.shapes()[at].logs != nil
			c.shapes()[at].logs = nil
			return had
		})
	}
	for i := range m.outputs {
		at := len(m.inputs) + 2*i
		try(func(c *model) bool { return c.refine(at+1) && c.refine(at) })
		try(func(c *model) bool { return d.addLag(c, i) })
		try(func(c *model) bool { return d.dropLag(c, i) })
		for _, by := range []int{-1, 1} {
			try(func(c *model) bool { return delay(c.outputs[i].equation, by) })
		}
	}
	if slices.ContainsFunc(m.shapes(), func(s *shape) bool { return s.logs != nil }) {
		try(func(c *model) bool { return d.refit(ctx, c, highestOrder) })
		try(func(c *model) bool { return d.refit(ctx, c, c.order()-1) })
	}
	return append(list, m.clone())
}

// refine gives a shape more knots. A new restoring curve begins as the bend, which it has been so far.
func (m *model) refine(at int) (ok bool) {
	shapes := m.shapes()
	s, own := shapes[at], at-len(m.inputs)
	if own >= 0 && own%2 == 1 && s.logs == nil {
		if m.outputs[own/2].equation.A.Degree() == 0 {
			return false
		}
		if s.logs = slices.Clone(shapes[at-1].logs); s.logs != nil {
			return true
		}
	}
	*s, ok = s.finer()
	return ok
}

// addLag gives an output one more lag, in place of a part of its dead times.
func (d *data) addLag(m *model, i int) bool {
	e := m.outputs[i].equation
	if e.A.Degree() >= highestOrder {
		return false
	}
	shortest := e.LongestDelay()
	for _, path := range e.Paths {
		if path.Acts() {
			shortest = min(shortest, path.Delay)
		}
	}
	taken := min(shortest, 4)
	speed := 1 / (1.3 + float64(taken))
	e.A, e.Offset = e.A.Times(plant.Poly{speed, 1}), speed*m.outputs[i].offset()
	for j, path := range e.Paths {
		if path.Acts() {
			e.Paths[j] = plant.Path{Delay: path.Delay - taken, B: path.B.Times(plant.Poly{speed, speed})}
		}
	}
	d.setEquation(m, i, e)
	return true
}

// dropLag cancels an output's slowest mode.
func (d *data) dropLag(m *model, i int) bool {
	e := m.outputs[i].equation
	root, ok := e.Slowest()
	if !ok {
		return false
	}
	e.A, _ = e.A.Over(root)
	for j, path := range e.Paths {
		if path.Acts() {
			e.Paths[j].B, _ = path.B.Over(root)
		}
	}
	e.Offset = 0
	d.setEquation(m, i, e)
	return true
}

// delay moves all dead times of an equation, if they can all move.
func delay(e plant.Equation, by int) bool {
	for j := range e.Paths {
		if path := &e.Paths[j]; path.Acts() {
			if path.Delay += by; path.Delay < 0 || path.Delay > plant.MaxDelay {
				return false
			}
		}
	}
	return true
}

// refit lets the linear search choose orders and dead times anew, for the data as the curves straighten them.
func (d *data) refit(ctx context.Context, m *model, order int) bool {
	restored := slices.ContainsFunc(m.outputs, func(o output) bool { return o.restoring.logs != nil })
	if restored || order < 1 {
		return false
	}
	results, err := fit.Outputs(ctx, d.straightened(m), fit.Options{MaxOrder: order})
	if err != nil {
		return false
	}
	for i, r := range results {
		d.setEquation(m, i, r.Equation)
	}
	return true
}
