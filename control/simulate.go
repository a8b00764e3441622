package control

import (
	"fmt"
	"slices"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/internal/base/num"
)

// StepResponse returns the change of the outputs that the model predicts after
// an input rises by one unit in row 0. It has one row per sample, and comes from
// the smoothed matrices if there are any. The model must pass [Model.Check].
func (m *Model) StepResponse(input, samples int) [][]float64 {
	if m.Smoothed != nil {
		return m.Smoothed.StepResponse(input, samples)
	}
	return m.rawStepResponse(input, samples)
}

func (m *Model) rawStepResponse(input, samples int) [][]float64 {
	p, width := m.centred(), m.shape().Width()
	// The model is affine, so without its constant it maps changes to changes.
	t := hankel.Trace{Width: width, Data: make([]float64, width*(m.Past+samples+m.Horizon))}
	for k := m.Past; k < t.Len(); k++ {
		t.Pairs(k, k+1)[input] = 1 / m.Scale[input]
	}
	v, yf := make([]float64, p.At.Size), make([]float64, m.Outputs*m.Horizon)
	for k := m.Past; k < m.Past+samples; k += m.Horizon {
		p.SetPast(v, t.Pairs(k-m.Past, k))
		p.SetPlan(v, t.Pairs(k, k+m.Horizon))
		dense.Mul(yf, p.Future, v)
		for i := range m.Horizon {
			copy(t.Pairs(k+i, k+i+1)[m.Inputs:], yf[i*m.Outputs:])
		}
	}
	response := make([][]float64, samples)
	for k := range response {
		for c := m.Inputs; c < width; c++ {
			response[k] = append(response[k], t.Pairs(m.Past+k-1, m.Past+k)[c]*m.Scale[c])
		}
	}
	return response
}

// Simulate returns the closed loop to expect with the settings, if the plant is
// as the model has it and free of noise. It starts from the mean of the data and
// follows the reference, which has one row per sample and is seen in advance.
func (m *Model) Simulate(s Settings, reference [][]float64) (Run, error) {
	if err := m.Check(); err != nil {
		return Run{}, err
	}
	for k, row := range reference {
		if len(row) != m.Outputs {
			return Run{}, fmt.Errorf("row %d of the reference has %d values, want %d", k, len(row), m.Outputs)
		}
	}
	if s.Robust == nil {
		return closedLoop(m, s, newRawPlant(predictor.Projection{Data: m.data()}.Eliminate()), reference)
	}
	m, err := m.Smooth()
	if err != nil {
		return Run{}, err
	}
	return closedLoop(m, s, m.Smoothed.NewSimulator(), reference)
}

// standIn is a model that plays the plant, in engineering units.
type standIn interface {
	// Outputs returns a new slice.
	Outputs() []float64
	Step(u []float64)
}

// rawPlant is the raw matrices' prediction one sample ahead.
type rawPlant struct {
	predictor *predictor.Map
	v, z      []float64
}

func newRawPlant(p *predictor.Map) rawPlant {
	plant := rawPlant{p, make([]float64, p.At.Size), make([]float64, p.At.Offset)}
	plant.v[p.At.One] = 1
	return plant
}

func (r rawPlant) Outputs() (y []float64) {
	p := r.predictor
	for i, v := range r.v[p.Newest():p.At.Offset] {
		y = append(y, p.Units.Out(p.Shape.Inputs+i, v))
	}
	return y
}

func (r rawPlant) Step(u []float64) {
	p := r.predictor
	for j := range u {
		r.v[p.At.Uf+j] = p.Units.In(j, u[j])
	}
	dense.Mul(r.z, p.Step, r.v)
	p.MoveOn(r.v, r.z)
}

// closedLoop runs the controller of m against the plant.
func closedLoop(m *Model, s Settings, rig standIn, reference [][]float64) (Run, error) {
	s.Watch = Unwatched
	c, err := New(m, s)
	if err != nil {
		return Run{}, err
	}
	var run Run
	var ahead []float64
	for k := range reference {
		ahead = ahead[:0]
		for i := range c.Horizon() {
			ahead = append(ahead, reference[min(k+1+i, len(reference)-1)]...)
		}
		y := rig.Outputs()
		u := slices.Clone(c.Step(y, ahead).First())
		c.Applied(u)
		rig.Step(u)
		run.U, run.Y = append(run.U, u), append(run.Y, y)
	}
	return run, nil
}

// cost returns what a run costs under the settings.
func (s Settings) cost(run Run, reference [][]float64) (cost float64) {
	for k, u := range run.U {
		for j, in := range s.Inputs {
			move := u[j] - run.U[max(k-1, 0)][j]
			cost += in.Weight*u[j]*u[j] + in.MoveWeight*move*move
		}
		for i, out := range s.Outputs {
			if num.Finite(reference[k][i]) {
				miss := run.Y[k][i] - reference[k][i]
				cost += out.Weight * miss * miss
			}
		}
	}
	return cost
}
