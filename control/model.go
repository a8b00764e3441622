package control

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
)

// Regularizer says how the controller copes with noise in the stored data.
type Regularizer int

const (
	// Projection forbids the part of g that neither the past nor the inputs
	// explain. It has nothing to tune.
	Projection Regularizer = iota
	// Ridge is the cost λy·‖Yp·g − z‖² + λg·‖g‖² of Alpago, Dörfler and Lygeros.
	Ridge
)

var regularizerNames = []string{"projection", "ridge"}

func (r Regularizer) String() string {
	if r != Projection && r != Ridge {
		return fmt.Sprintf("Regularizer(%d)", int(r))
	}
	return regularizerNames[r]
}

// MarshalText returns the regularizer's name.
func (r Regularizer) MarshalText() ([]byte, error) { return []byte(r.String()), nil }

// UnmarshalText reads a regularizer's name.
func (r *Regularizer) UnmarshalText(text []byte) error {
	i := slices.Index(regularizerNames, string(text))
	if i < 0 {
		return fmt.Errorf("unknown regularizer %q; use \"projection\" or \"ridge\"", text)
	}
	*r = Regularizer(i)
	return nil
}

// Model is all that a controller needs of the data. Its size does not depend on
// their amount, and it holds no weights or limits.
type Model struct {
	Inputs  int `json:"inputs"`
	Outputs int `json:"outputs"`
	Past    int `json:"past"`
	Horizon int `json:"horizon"`

	Regularizer Regularizer `json:"regularizer"`
	LambdaY     float64     `json:"lambda_y,omitempty"`
	LambdaG     float64     `json:"lambda_g,omitempty"`

	// Center and Scale are each channel's mean and standard deviation, inputs first.
	Center []float64 `json:"center"`
	Scale  []float64 `json:"scale"`

	// ProcessNoise and SensorNoise are the filter's fitted variances, per
	// output, in engineering units.
	ProcessNoise []float64 `json:"process_noise"`
	SensorNoise  []float64 `json:"sensor_noise"`

	// Factor is the lower triangle, by rows, of L in H = L·Q. H is the averaged
	// Hankel matrix of the centred and scaled data: a row of ones, then
	// Past + Horizon pairs (u_k, y_{k+1}) in time order.
	Factor []float64 `json:"factor"`
	// Filtered is Factor with the past outputs as the filter gives them.
	// Projection uses it unless the filter is off. It is nil if it predicts no better.
	Filtered []float64 `json:"filtered,omitempty"`
	// Chained says that Projection predicts each sample from all before it, and
	// not from the past and the inputs alone.
	Chained bool `json:"chained"`

	// Rough says that Past and the variances follow a rule of thumb, since the model
	// was built for [Settings.Robust], which does not use them.
	Rough bool `json:"rough,omitempty"`

	// Smoothed holds the same data with the noise smoothed away, or is nil. Its
	// form is that of the model file, and no part of this package's promise.
	Smoothed *smooth.Model `json:"smoothed,omitempty"`
}

// Check reports whether the model is whole and consistent.
func (m *Model) Check() error {
	s := m.shape()
	if err := s.Check(); err != nil {
		return err
	}
	triangle := s.Rows() * (s.Rows() + 1) / 2
	positive := func(v float64) bool { return v > 0 && num.Finite(v) }
	variance := func(v float64) bool { return v >= 0 && num.Finite(v) }
	for _, field := range []struct {
		name   string
		values []float64
		count  int
		valid  func(float64) bool
	}{
		{"center", m.Center, s.Width(), num.Finite[float64]},
		{"scale", m.Scale, s.Width(), positive},
		{"process_noise", m.ProcessNoise, s.Outputs, positive},
		{"sensor_noise", m.SensorNoise, s.Outputs, variance},
		{"factor", m.Factor, triangle, num.Finite[float64]},
		{"filtered", m.Filtered, min(len(m.Filtered), 1) * triangle, num.Finite[float64]},
	} {
		if len(field.values) != field.count {
			return fmt.Errorf("%s has %d values, want %d", field.name, len(field.values), field.count)
		}
		for i, v := range field.values {
			if !field.valid(v) {
				return fmt.Errorf("%s[%d] = %v is out of range", field.name, i, v)
			}
		}
	}
	switch {
	case m.Factor[0] == 0 || (len(m.Filtered) > 0 && m.Filtered[0] == 0):
		return errors.New("factor holds no data")
	case m.Regularizer != Projection && m.Regularizer != Ridge:
		return fmt.Errorf("unknown %v", m.Regularizer)
	case m.Regularizer == Ridge && !(positive(m.LambdaY) && positive(m.LambdaG)):
		return fmt.Errorf("lambda_y = %v and lambda_g = %v must both be positive", m.LambdaY, m.LambdaG)
	}
	if m.Smoothed != nil {
		if err := m.Smoothed.Check(m.Inputs, m.Outputs); err != nil {
			return fmt.Errorf("smoothed: %w", err)
		}
	}
	return nil
}

// Smooth returns the model itself if it has smoothed matrices. Else it returns a
// copy that has them, made from what the raw ones predict. A new build does
// better, since it sees the runs.
func (m *Model) Smooth() (*Model, error) {
	if m.Smoothed != nil {
		return m, nil
	}
	if err := m.Check(); err != nil {
		return nil, fmt.Errorf("the model is damaged: %w", err)
	}
	n, other := m.noise(), *m
	sigma := make([]float64, m.Outputs)
	for i := range sigma {
		sigma[i] = math.Sqrt(n.Process[i] + n.Sensor[i])
	}
	var err error
	if other.Smoothed, err = smooth.Imitate(predictor.Projection{Data: m.data()}.Eliminate(), sigma); err != nil {
		return nil, fmt.Errorf("the model's predictions cannot be smoothed: %w; build it again", err)
	}
	return &other, nil
}

func (m *Model) disturbances() int {
	if m.Smoothed == nil {
		return 0
	}
	return m.Smoothed.Disturbances
}

// spread returns the held-out error of each output for that many samples ahead,
// or nil. Beyond the last that was measured it stays the same.
func (m *Model) spread(horizon int) (spread []float64) {
	if m.Smoothed == nil {
		return nil
	}
	for k := range horizon {
		for i, o := range m.Smoothed.Outputs {
			if len(o.Errors) == 0 {
				return nil
			}
			spread = append(spread, o.Errors[min(k, len(o.Errors)-1)]*m.Scale[m.Inputs+i])
		}
	}
	return spread
}

// WithRidge returns a model of the same data with the Ridge regularizer and
// these weights. It shares its slices with m, so a search over λ is cheap.
func (m *Model) WithRidge(lambdaY, lambdaG float64) *Model {
	other := *m
	other.Regularizer, other.LambdaY, other.LambdaG = Ridge, lambdaY, lambdaG
	return &other
}

func (m *Model) shape() hankel.Shape {
	return hankel.Shape{Inputs: m.Inputs, Outputs: m.Outputs, Past: m.Past, Horizon: m.Horizon}
}

func (m *Model) units() hankel.Scaling { return hankel.Scaling{Center: m.Center, Scale: m.Scale} }

// data returns the model's Hankel matrix.
func (m *Model) data() predictor.Data {
	d := predictor.Data{Shape: m.shape(), Units: m.units(), Factor: m.Factor, Filtered: m.Filtered, Chained: m.Chained}
	if m.Regularizer == Ridge {
		d.LambdaY, d.LambdaG = m.LambdaY, m.LambdaG
	}
	return d
}

// withData returns a copy of m with the factors of d.
func (m *Model) withData(d predictor.Data) *Model {
	other := *m
	other.Factor, other.Filtered, other.Chained = d.Factor, d.Filtered, d.Chained
	return &other
}

// centred returns the model's affine predictor, without offsets.
func (m *Model) centred() *predictor.Map { return m.data().Predictor(true).Eliminate() }

// noise returns the fitted variances, scaled.
func (m *Model) noise() predictor.Noise {
	return predictor.Noise{Process: m.ProcessNoise, Sensor: m.SensorNoise}.Scaled(m.Scale[m.Inputs:])
}
