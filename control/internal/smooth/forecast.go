package smooth

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/ekf"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// Score adds the errors of the model's forecasts on a whole run. If predicted is
// not nil, its row k+1 gets the outputs of pair k as forecast a horizon earlier.
//
// Each output has a filter of its own, which expects a load and a white noise to
// push its equation. Drift and Jitter are the variances that those give the output
// within a horizon, against that of the sensor. So this measures the model, and
// not the filter that a margin has asked for.
func (m *Model) Score(s tune.Score, t hankel.Trace, predicted [][]float64) {
	t = bridged(t, m.Inputs, m.Driving())
	for i, e := range m.Plant() {
		f := m.newForecaster(i, e, len(s.Ahead[i]))
		for _, span := range usable(t, m.Driving()) {
			f.score(s, t, span.From, span, predicted)
		}
	}
}

// forecaster predicts one output. Its filter's state is the chain's, and then the load.
type forecaster struct {
	model    *Model
	output   int
	horizon  int
	equation plant.Equation
	chain    plant.Chain
	// restoring is nil, or the drive of the restoring curve.
	restoring []float64
	// push is what a unit load adds to the states.
	push []float64
	// impulse is the variance that a unit white noise on the last state gives the output within the horizon.
	impulse float64
	// reach is the effect of each state on the output a horizon later.
	reach []float64
	// doubt is the variance that the filter last had for that output.
	doubt    float64
	jacobian *mat.Dense
	filter   *ekf.Filter
	initial  []float64
}

func (m *Model) newForecaster(output int, e plant.Equation, horizon int) *forecaster {
	const (
		unknown, vast = 300, 1e8 // variances of a state at the start
		brisk         = 0.05     // a speed of the output, in swings per sample
	)
	f := &forecaster{model: m, output: output, horizon: horizon, equation: e, chain: e.Chain()}
	n := f.chain.Len()
	if m.Restoring(output) != nil {
		f.restoring = plant.Equation{A: e.A, Paths: []plant.Path{{B: m.restoringPath(output)}}}.ChainLike(f.chain).Drive[0]
	}
	f.jacobian = mat.NewDense(n+1, n+1, nil)
	for k := range n {
		unit := make([]float64, n)
		unit[k] = 1
		f.chain.Coast(unit)
		f.jacobian.SetCol(k, append(unit, 0))
	}
	f.jacobian.Set(n, n, 1)

	// The load pushes the last state, by as much as moves the output by about one.
	var step, stepSquares, impulseSquares float64
	x := make([]float64, n)
	x[n-1] = 1
	for range horizon + n {
		step += x[0]
		stepSquares, impulseSquares = stepSquares+step*step, impulseSquares+x[0]*x[0]
		f.chain.Coast(x)
	}
	f.push = make([]float64, n)
	f.push[n-1] = 1 / math.Sqrt(stepSquares/float64(horizon+n))
	f.jacobian.Set(n-1, n, f.push[n-1])
	f.impulse = impulseSquares
	var ahead mat.Dense
	ahead.Pow(f.jacobian, horizon)
	f.reach = ahead.RawRowView(0)

	o := m.Outputs[output]
	sensor, process := o.Noise*o.Noise+1e-14, f.process(o.Drift, o.Jitter)
	floats.Scale(sensor, process)
	f.filter, _ = ekf.New(ekf.Model{Measured: []int{0}, Process: process, Sensor: []float64{sensor}}) // nil if the equation runs away
	f.initial = num.Fill(make([]float64, n+1), unknown)
	for k := 1; k < n; k++ { // Slow modes can be driven faster than they decay.
		f.initial[k] = min(f.initial[k-1]*math.Pow(max(brisk/f.chain.Link[k-1], 1), 2), vast)
	}
	return f
}

// process returns the variances that the states gain per sample, against that of the sensor.
func (f *forecaster) process(drift, jitter float64) []float64 {
	n := f.chain.Len()
	process := make([]float64, n+1)
	process[n-1], process[n] = jitter/f.impulse, drift/float64(f.horizon+n)
	return process
}

// score adds the forecasts that start within a span. The trace has all its inputs from first to the span's end.
func (f *forecaster) score(s tune.Score, t hankel.Trace, first int, within hankel.Span, predicted [][]float64) {
	const lookBack = 1000 // samples that the filter gets to settle, where there are so many
	n, channel := f.chain.Len(), f.model.Driving()+f.output
	begin := max(first+f.equation.LongestDelay(), within.From-lookBack)
	// Forecasts count once the filter has found the plant, or has had ample time to.
	settled, ample := max(begin+max(4*n, f.horizon/2), within.From), begin+min(10*n+2*f.horizon, (t.Len()-begin)/6)
	if f.filter == nil || settled+f.horizon > within.To {
		return
	}
	curve, reading := f.model.Curve(channel), func(k int) float64 { return t.Data[k*t.Width+channel] }
	drives := num.Table(f.horizon, n, 0) // a ring: those of the pairs k … k+horizon−1
	for k := begin; k < begin+f.horizon-1; k++ {
		f.setDrive(drives[k%f.horizon], t, k)
	}
	state, ahead, y := make([]float64, n+1), make([]float64, n+1), make([]float64, 1)
	f.start(state, t, begin)
	for k := begin; k+f.horizon <= within.To; k++ {
		last := k + f.horizon - 1
		f.setDrive(drives[last%f.horizon], t, last)
		if k >= max(within.From, begin+n) { // Holding needs no filter.
			s.Hold[f.output].Add(reading(last) - reading(k-1))
		}
		if k == settled && k < ample && !f.sure() {
			settled++
		}
		if k >= settled && !math.IsNaN(reading(k-1)) {
			copy(ahead, f.filter.State())
			for h := range f.horizon {
				f.advance(ahead, drives[(k+h)%f.horizon])
				s.Ahead[f.output][h].Add(reading(k+h) - curve.Inverse(ahead[0]))
			}
			if predicted != nil {
				predicted[last+1][f.output] = f.model.Units().Out(channel, curve.Inverse(ahead[0]))
			}
		}
		copy(state, f.filter.State())
		f.advance(state, drives[k%f.horizon])
		f.filter.Predict(state, f.jacobian)
		y[0] = curve.At(reading(k))
		f.filter.Correct(y)
	}
}

// sure reports whether the filter has found the plant: whether its doubt, as it shows
// a horizon ahead, is down to its usual error or has all but stopped falling.
func (f *forecaster) sure() bool {
	const slowly = 0.9 // per sample
	before, o := f.doubt, f.model.Outputs[f.output]
	bearable := 1.5 * o.Noise
	if len(o.Errors) > 0 {
		bearable = max(bearable, o.Errors[len(o.Errors)-1])
	}
	f.doubt = 0
	for i, a := range f.reach {
		for j, b := range f.reach {
			f.doubt += a * b * f.filter.Covariance(i, j)
		}
	}
	return f.doubt < bearable*bearable || f.doubt > slowly*before
}

// start resets the filter to a plant that might rest at pair k, but is hardly known.
func (f *forecaster) start(state []float64, t hankel.Trace, k int) {
	pair := slices.Clone(t.Pairs(k, k+1))
	for c, v := range pair {
		if pair[c] = f.model.Curve(c).At(v); math.IsNaN(v) {
			pair[c] = 0
		}
	}
	f.chain.Rest(state, pair[f.model.Driving()+f.output], pair[:f.model.Driving()])
	f.filter.Reset(state, f.initial)
	f.doubt = math.Inf(1)
}

// setDrive sets what the channels and the offset add to the states in pair k.
func (f *forecaster) setDrive(dst []float64, t hankel.Trace, k int) {
	clear(dst)
	dst[len(dst)-1] = f.chain.Push * f.equation.Offset
	for j, path := range f.equation.Paths {
		if path.Acts() {
			floats.AddScaled(dst, f.model.Curve(j).At(t.Data[(k-path.Delay)*t.Width+j]), f.chain.Drive[j])
		}
	}
}

// coast moves the states on by one sample, under the load alone.
func (f *forecaster) coast(x []float64) {
	last := len(f.push) - 1
	f.chain.Coast(x)
	x[last] += x[last+1] * f.push[last]
}

func (f *forecaster) advance(x, drive []float64) {
	w := x[0]
	f.coast(x)
	for k, v := range drive {
		x[k] += v
	}
	if f.restoring != nil {
		floats.AddScaled(x[:len(drive)], -f.model.Restoring(f.output).At(w), f.restoring)
	}
}

// Miss returns the mean square error of the forecasts on a run, over that horizon
// and all outputs. Every model is judged behind the same filter.
func (m *Model) Miss(t hankel.Trace, horizon int) (miss float64) {
	const drift = 10
	plain := *m
	plain.Outputs = slices.Clone(m.Outputs)
	for i := range plain.Outputs {
		plain.Outputs[i].Drift, plain.Outputs[i].Jitter = drift, 0
	}
	s := tune.NewScore(hankel.Shape{Outputs: len(m.Outputs), Horizon: horizon})
	plain.Score(s, t, nil)
	for i := range m.Outputs {
		miss += s.Rms(i) * s.Rms(i)
	}
	return miss
}
