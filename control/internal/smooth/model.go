package smooth

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// Model is the smoothed data of a rig. Its channels are the inputs, the
// disturbances and the outputs, in that order, each centred and scaled.
type Model struct {
	Inputs       int `json:"inputs"`
	Disturbances int `json:"disturbances"`
	// Center and Scale are each channel's mean and standard deviation, and
	// Low..High the range that the data cover, in engineering units.
	Center []float64 `json:"center"`
	Scale  []float64 `json:"scale"`
	Low    []float64 `json:"low"`
	High   []float64 `json:"high"`

	// Idle lists the inputs of which the data show no effect.
	Idle []int `json:"idle,omitempty"`
	// DisturbanceNoise is the standard deviation of each disturbance's reading.
	DisturbanceNoise []float64 `json:"disturbance_noise,omitempty"`

	Outputs []Output `json:"outputs"`
	// Schedule is nil if one linear plant fits all the data.
	Schedule *Schedule `json:"schedule,omitempty"`
	// Tuning is nil unless the model was built for a margin.
	Tuning *tune.Record `json:"tuning,omitempty"`
}

// Output is the smoothed Hankel matrix of one output.
type Output struct {
	Order int `json:"order"`
	// Delays has the dead time of each input and disturbance in periods, or −1 if it has no effect.
	Delays []int `json:"delays"`
	// Factor is the lower triangle, by rows, of L in H = L·Q. The rows of H are the
	// differences 0 … Order of each channel that has an effect, and then of the output.
	Factor []float64 `json:"factor"`
	// Offset is what the row of ones adds.
	Offset float64 `json:"offset"`
	// HeldOut are the projections of the same matrix with a fifth of the data left out.
	HeldOut []plant.Equation `json:"held_out,omitempty"`

	// Noise is the standard deviation of a reading, and Errors that of the held-out
	// forecast for each sample ahead.
	Noise  float64   `json:"noise"`
	Errors []float64 `json:"errors,omitempty"`
	// Drift and Jitter set the filter that forecasts best: see [Model.Score].
	Drift  float64 `json:"drift"`
	Jitter float64 `json:"jitter"`
}

// Driving returns the number of inputs and disturbances.
func (m *Model) Driving() int { return m.Inputs + m.Disturbances }

// Units returns the scaling of the channels.
func (m *Model) Units() hankel.Scaling { return hankel.Scaling{Center: m.Center, Scale: m.Scale} }

// rows returns the number of rows of the Hankel matrix.
func (o Output) rows() int {
	signals := 1
	for _, d := range o.Delays {
		if d >= 0 {
			signals++
		}
	}
	return signals * (o.Order + 1)
}

// Project returns the output's highest difference as a function of the other rows.
//
// Those rows fix the part of g that they span, by substitution in L, and the
// rest of g is forbidden. That is the projection regularizer, one sample deep.
func (o Output) Project() plant.Equation {
	last := o.rows() - 1
	row := func(i int) []float64 { return o.Factor[i*(i+1)/2:][:i+1] }
	x := slices.Clone(row(last)[:last])
	for i := last - 1; i >= 0; i-- {
		x[i] /= row(i)[i]
		floats.AddScaled(x[:i], -x[i], row(i)[:i])
	}
	e := plant.Equation{Offset: o.Offset, Paths: make([]plant.Path, len(o.Delays))}
	for j, d := range o.Delays {
		if d >= 0 {
			e.Paths[j], x = plant.Path{Delay: d, B: x[: o.Order+1 : o.Order+1]}, x[o.Order+1:]
		}
	}
	floats.Scale(-1, x)
	e.A = slices.Concat(x, []float64{1})
	return e
}

// Plant returns the projections of all outputs.
func (m *Model) Plant() (p plant.Plant) {
	for _, o := range m.Outputs {
		p = append(p, o.Project())
	}
	return p
}

// HeldOut returns the plants that the data give without each of their fifths.
func (m *Model) HeldOut() []plant.Plant {
	plants := make([]plant.Plant, len(m.Outputs[0].HeldOut))
	for f := range plants {
		for _, o := range m.Outputs {
			plants[f] = append(plants[f], o.HeldOut[f])
		}
	}
	return plants
}

// doubt stretches the held-out plants' distance from the model. They share three
// quarters of their data, so they scatter only half as widely as new experiments would.
const doubt = 2.5

// Doubts returns plants that the data would allow as well.
func (m *Model) Doubts() []plant.Plant {
	own, plants := m.Plant(), m.HeldOut()
	for _, p := range plants {
		for i := range p {
			p[i] = own[i].Beyond(p[i], doubt)
		}
	}
	if m.Schedule != nil { // The held-out plants share the curves, whose slopes are in doubt too.
		const steeper = 1.06
		plants = append(plants, own.Amplified(slices.Repeat([]float64{steeper}, m.Inputs)))
	}
	return plants
}

// Check reports whether the model is whole, for those numbers of channels.
func (m *Model) Check(inputs, outputs int) error {
	const mostHeldOut = 100
	if m.Inputs != inputs || len(m.Outputs) != outputs || len(m.DisturbanceNoise) != m.Disturbances {
		return errors.New("it has other channels than the model")
	}
	for _, values := range [][]float64{m.Center, m.Scale, m.Low, m.High} {
		if len(values) != m.Driving()+outputs || !num.AllFinite(values) {
			return errors.New("its units do not fit its channels")
		}
	}
	if slices.Min(m.Scale) <= 0 {
		return errors.New("a scale is not positive")
	}
	for i, o := range m.Outputs {
		if len(o.HeldOut) != len(m.Outputs[0].HeldOut) || len(o.HeldOut) > mostHeldOut {
			return fmt.Errorf("output %d has %d held-out models", i+1, len(o.HeldOut))
		}
		if err := o.check(m.Driving()); err != nil {
			return fmt.Errorf("output %d: %w", i+1, err)
		}
	}
	if err := m.Schedule.check(m); err != nil {
		return err
	}
	return m.Tuning.Check(inputs, outputs, len(m.Points()))
}

func (o Output) check(channels int) error {
	if rows := o.rows(); o.Order < 0 || o.Order > plant.MaxOrder || len(o.Delays) != channels || len(o.Factor) != rows*(rows+1)/2 {
		return errors.New("its factor does not fit its order and dead times")
	}
	if sizes := append([]float64{o.Noise, o.Drift, o.Jitter}, o.Errors...); !num.AllFinite(sizes) || slices.Min(sizes) < 0 {
		return errors.New("its noise is out of range")
	}
	own := o.Project()
	if err := own.Check(channels); err != nil {
		return err
	}
	for _, e := range o.HeldOut {
		alike := func(a, b plant.Path) bool { return a.Delay == b.Delay && len(a.B) == len(b.B) }
		if e.Check(channels) != nil || len(e.A) != len(own.A) || !slices.EqualFunc(e.Paths, own.Paths, alike) {
			return errors.New("a held-out model has another form than the model")
		}
	}
	return nil
}

// Amplified returns the model of a plant whose inputs are stronger by these factors.
func (m *Model) Amplified(gains []float64) *Model {
	other := *m
	other.Outputs, other.Tuning = slices.Clone(m.Outputs), nil
	for i := range other.Outputs {
		o := &other.Outputs[i]
		o.Factor, o.HeldOut = slices.Clone(o.Factor), plant.Plant(o.HeldOut).Amplified(gains)
		row := 0
		for j, delay := range o.Delays[:m.Inputs] {
			for k := 0; delay >= 0 && k <= o.Order; k, row = k+1, row+1 { // Less of the input now does the same.
				floats.Scale(1/gains[j], o.Factor[row*(row+1)/2:][:row+1])
			}
		}
	}
	return &other
}
