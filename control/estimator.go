package control

import (
	"gonum.org/v1/gonum/mat"

	"deepcbridge/ekf"
)

// noise holds the filter's variances per output, in scaled units.
type noise struct {
	process, sensor []float64
}

// estimator keeps v up to date: it filters the outputs and remembers the inputs.
type estimator struct {
	*predictor
	filter *ekf.Filter
	v      []float64

	jacobian *mat.Dense // of step
	state    []float64  // scratch for the next state
	initial  []float64  // the variances to start from
}

func newEstimator(p *predictor, n noise) (*estimator, error) {
	states, newest := p.at.states(), p.at.offset-p.outputs
	model := ekf.Model{Measured: indices(newest, p.at.offset), Process: make([]float64, states), Sensor: n.sensor}
	// The older outputs in z are history, which no new disturbance can change.
	copy(model.Process[newest:], n.process)
	initial := make([]float64, states)
	for i := range states {
		if i < p.at.offset {
			initial[i] = n.sensor[i%p.outputs]
		} else {
			model.Process[i], initial[i] = offsetDrift, offsetDoubt
		}
	}
	filter, err := ekf.New(model)
	if err != nil {
		return nil, err
	}
	return &estimator{
		predictor: p, filter: filter,
		v:        make([]float64, p.at.size),
		jacobian: columns(p.step, 0, states),
		state:    make([]float64, states),
		initial:  initial,
	}, nil
}

// start begins anew from the given pairs, as many as the past holds.
func (e *estimator) start(pairs []float64) {
	clear(e.v)
	e.v[e.at.one] = 1
	e.setPast(e.v, pairs)
	e.restart()
}

// restart makes the filter begin from the state in v.
func (e *estimator) restart() { e.filter.Reset(e.v[:e.at.states()], e.initial) }

// correct takes a reading, in which NaN is missing.
func (e *estimator) correct(y []float64) {
	e.filter.Correct(y)
	copy(e.v, e.filter.State())
}

// advance moves on by one sample under the input u.
func (e *estimator) advance(u []float64) {
	copy(e.v[e.at.uf:], u)
	mul(e.state, e.step, e.v)
	e.advanceTo(e.state, e.jacobian)
}

// advanceTo moves on to a state that was predicted from the first input in v.
func (e *estimator) advanceTo(state []float64, jacobian *mat.Dense) {
	e.filter.Predict(state, jacobian)
	e.moveOn(e.v, state)
}

func (e *estimator) lastInput() []float64 { return e.v[e.at.one-e.inputs : e.at.one] }

func (e *estimator) newestOutput() []float64 { return e.v[e.at.offset-e.outputs : e.at.offset] }
