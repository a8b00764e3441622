package smooth

import (
	"context"
	"math"
	"slices"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/parallel"
	"deepcbridge/internal/linear/fit"
)

// Options say what to learn.
type Options struct {
	Inputs, Disturbances int
	// Units are those in which the traces are scaled.
	Units hankel.Scaling
	// MaxOrder, if above zero, bounds the order.
	MaxOrder int
	// Horizon is how far ahead the held-out error is taken.
	Horizon int
	// Straight keeps the model linear, whatever the data.
	Straight bool
	// Done, if not nil, is called whenever an output is fitted, from any goroutine.
	Done func()
}

// Findings are what Learn notices beside the model.
type Findings struct {
	// Evidence says how clearly each channel acts on each output. Below 1, it does not show.
	Evidence [][]float64
	// HeldOut has the errors on data that were left out.
	HeldOut tune.Score
	// Shown is a run whose held-out forecasts are in Predicted, by sample and output, in engineering units.
	// They start at its sample First, which is zero unless it is very long.
	Shown     hankel.Trace
	First     int
	Predicted [][]float64
}

// Shows reports whether the data show that a channel acts on any output.
func (f *Findings) Shows(channel int) bool {
	return slices.ContainsFunc(f.Evidence, func(evidence []float64) bool { return evidence[channel] >= 1 })
}

// Learn smooths the experiments, whose pairs hold inputs, disturbances and outputs.
func Learn(ctx context.Context, experiments []hankel.Experiment, o Options) (*Model, *Findings, error) {
	m := &Model{Inputs: o.Inputs, Disturbances: o.Disturbances, Center: o.Units.Center, Scale: o.Units.Scale}
	m.setRange(experiments)
	parts := partsOf(experiments, m.Inputs, m.Driving())
	parts = parts[:within(parts, fitted, math.MaxInt)]
	var segments []fit.Segment
	for _, p := range parts {
		segments = append(segments, p.segment(m.Driving()))
	}
	for channel := m.Inputs; channel < m.Driving() && len(parts) > 0; channel++ {
		m.DisturbanceNoise = append(m.DisturbanceNoise, fit.Roughness(segments[0].U[channel])*segments[0].Weight)
	}
	searchedParts := within(parts, searched, mostSearched)
	results, err := fit.Outputs(ctx, segments, fit.Options{MaxOrder: o.MaxOrder, Searched: searchedParts, Done: o.Done})
	if err != nil {
		return nil, nil, err
	}
	f := &Findings{}
	for _, r := range results {
		m.Outputs, f.Evidence = append(m.Outputs, outputOf(r)), append(f.Evidence, r.Evidence)
	}
	m.Idle = slices.DeleteFunc(dense.Indices(0, m.Inputs), f.Shows)
	if len(m.Idle) == 0 {
		m.Idle = nil // as a stored model has it
	}
	if err := m.Check(o.Inputs, len(results)); err != nil {
		return nil, nil, err
	}
	if !o.Straight && len(m.Idle) < m.Inputs {
		if err := m.bend(ctx, parts[:searchedParts], results); err != nil {
			return nil, nil, err
		}
	}
	return m, f, m.holdOut(ctx, parts[:searchedParts], o.Horizon, f)
}

func outputOf(r fit.Result) Output {
	o := Output{Order: r.Equation.A.Degree(), Factor: r.Factor, Offset: r.Equation.Offset, HeldOut: r.HeldOut[:], Noise: r.Noise}
	for _, path := range r.Equation.Paths {
		if o.Delays = append(o.Delays, path.Delay); !path.Acts() {
			o.Delays[len(o.Delays)-1] = -1
		}
	}
	return o
}

func (m *Model) setRange(experiments []hankel.Experiment) {
	m.Low, m.High = slices.Clone(m.Center), slices.Clone(m.Center)
	for _, t := range slices.Concat(experiments...) {
		for i, v := range t.Data {
			if c := i % t.Width; !math.IsNaN(v) {
				v = m.Units().Out(c, v)
				m.Low[c], m.High[c] = min(m.Low[c], v), max(m.High[c], v)
			}
		}
	}
}

// holdOut chooses each output's forecasting filter, and scores the held-out
// equations on the folds that they have not seen.
func (m *Model) holdOut(ctx context.Context, parts []part, horizon int, f *Findings) error {
	const chosenOn = 2500 // samples
	shape := hankel.Shape{Outputs: len(m.Outputs), Horizon: horizon}
	last := len(parts[0].runs) - 1
	f.HeldOut, f.Shown = tune.NewScore(shape), parts[0].sources[last]
	length := f.Shown.Len()
	if length > fitted { // Rows for all of it would be mostly gaps, and much of a build's memory.
		f.First, length = parts[0].span.From, parts[0].len()
	}
	f.Predicted = num.Table(length+1, len(m.Outputs), math.NaN())
	return parallel.Each(ctx, len(m.Outputs), func(i int) error {
		o := &m.Outputs[i]
		lively := parts[0].runs[last].Cut(parts[0].span)
		m.chooseFilter(i, lively.Cut(lively.Liveliest(m.Driving(), chosenOn)), horizon)
		for fold, e := range o.HeldOut {
			forecaster := m.newForecaster(i, e, horizon)
			for at, p := range parts {
				var predicted [][]float64
				if at == 0 {
					predicted = f.Predicted[p.span.From-f.First:]
				}
				held := hankel.Span{From: p.cuts[fold], To: p.cuts[fold+1]}
				forecaster.score(f.HeldOut, p.runs[len(p.runs)-1].Cut(p.span), 0, held, predicted)
			}
		}
		for _, square := range f.HeldOut.Ahead[i] {
			if rms := math.Sqrt(square.Value()); num.Finite(rms) {
				o.Errors = append(o.Errors, rms)
			}
		}
		return nil
	})
}

// chooseFilter sets the Drift and Jitter with which an output is forecast best.
func (m *Model) chooseFilter(output int, t hankel.Trace, horizon int) {
	o := &m.Outputs[output]
	// The model itself fits these data too well, and would let a filter grow too slow.
	e, least := o.Project().Beyond(o.HeldOut[len(o.HeldOut)/2], doubt), math.Inf(1)
	bestDrift, bestJitter := 1.0, 0.0
	try := func(drift, jitter float64) {
		o.Drift, o.Jitter = drift, jitter
		s := tune.NewScore(hankel.Shape{Outputs: len(m.Outputs), Horizon: horizon})
		m.newForecaster(output, e, horizon).score(s, t, 0, hankel.Span{To: t.Len()}, nil)
		if loss := s.Ahead[output][0].Value() * s.Ahead[output][horizon-1].Value(); loss < least {
			least, bestDrift, bestJitter = loss, drift, jitter
		}
	}
	for _, drift := range []float64{1e-3, 0.1, 10, 1e3} {
		try(drift, 0)
	}
	drift := bestDrift
	for _, jitter := range []float64{1, 30} {
		try(drift, jitter)
		try(drift/30, jitter)
	}
	o.Drift, o.Jitter = bestDrift, bestJitter
}
