package predictor

import (
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/ekf"
)

// leastVariance, in scaled units, keeps the filter defined on data without noise.
const leastVariance = 1e-14

// Noise holds the filter's variances per output.
type Noise struct {
	Process, Sensor []float64
}

// Scaled converts variances from engineering units, for outputs of those scales.
func (n Noise) Scaled(scales []float64) (scaled Noise) {
	for i, scale := range scales {
		scaled.Process = append(scaled.Process, n.Process[i]/(scale*scale)+leastVariance)
		scaled.Sensor = append(scaled.Sensor, n.Sensor[i]/(scale*scale))
	}
	return scaled
}

// Unscaled converts variances to engineering units.
func (n Noise) Unscaled(scales []float64) (raw Noise) {
	for i, scale := range scales {
		raw.Process = append(raw.Process, n.Process[i]*scale*scale)
		raw.Sensor = append(raw.Sensor, n.Sensor[i]*scale*scale)
	}
	return raw
}

// Estimator keeps v up to date: it filters the outputs and remembers the inputs.
type Estimator struct {
	Map    *Map
	Model  ekf.Model
	Filter *ekf.Filter
	V      []float64

	jacobian *mat.Dense // of Step
	state    []float64  // scratch for the next state
	initial  []float64  // the variances to start from
}

// NewEstimator returns the paper's filter for a map, with those scaled variances.
func NewEstimator(p *Map, n Noise) (*Estimator, error) {
	states := p.At.States()
	model := ekf.Model{Measured: dense.Indices(p.Newest(), p.At.Offset), Process: make([]float64, states), Sensor: n.Sensor}
	// The older outputs in z are history, which no new disturbance can change.
	copy(model.Process[p.Newest():], n.Process)
	initial := make([]float64, states)
	for i := range states {
		if i < p.At.Offset {
			initial[i] = n.Sensor[i%p.Shape.Outputs]
		} else {
			model.Process[i], initial[i] = OffsetDrift, offsetDoubt
		}
	}
	filter, err := ekf.New(model)
	if err != nil {
		return nil, err
	}
	return &Estimator{
		Map: p, Model: model, Filter: filter,
		V:        make([]float64, p.At.Size),
		jacobian: dense.Columns(p.Step, 0, states),
		state:    make([]float64, states),
		initial:  initial,
	}, nil
}

// Start begins anew from the given pairs, as many as the past holds.
func (e *Estimator) Start(pairs []float64) {
	clear(e.V)
	e.V[e.Map.At.One] = 1
	e.Map.SetPast(e.V, pairs)
	e.Restart()
}

// Restart makes the filter begin from the state in V.
func (e *Estimator) Restart() { e.Filter.Reset(e.State(), e.initial) }

// Correct takes a reading, in which NaN is missing.
func (e *Estimator) Correct(y []float64) {
	e.Filter.Correct(y)
	copy(e.V, e.Filter.State())
}

// Advance moves on by one sample under the input u.
func (e *Estimator) Advance(u []float64) {
	copy(e.V[e.Map.At.Uf:], u)
	dense.Mul(e.state, e.Map.Step, e.V)
	e.AdvanceTo(e.state, e.jacobian)
}

// AdvanceTo moves on to a state that was predicted from the first input in V.
func (e *Estimator) AdvanceTo(state []float64, jacobian *mat.Dense) {
	e.Filter.Predict(state, jacobian)
	e.Map.MoveOn(e.V, state)
}

// State returns the filter's part of V.
func (e *Estimator) State() []float64 { return e.V[:e.Map.At.States()] }

// LastInput returns the newest of the past inputs in V.
func (e *Estimator) LastInput() []float64 { return e.V[e.Map.At.One-e.Map.Shape.Inputs : e.Map.At.One] }

// NewestOutput returns the newest of the past outputs in V.
func (e *Estimator) NewestOutput() []float64 { return e.V[e.Map.Newest():e.Map.At.Offset] }
