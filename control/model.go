package control

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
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

// maxRows bounds the rows of the Hankel matrix, (inputs + outputs)·(past + horizon).
const maxRows = 3000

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
}

// Check reports whether the model is whole and consistent.
func (m *Model) Check() error {
	s := m.shape()
	if err := s.check(); err != nil {
		return err
	}
	triangle := s.rows() * (s.rows() + 1) / 2
	positive := func(v float64) bool { return v > 0 && finite(v) }
	variance := func(v float64) bool { return v >= 0 && finite(v) }
	for _, field := range []struct {
		name   string
		values []float64
		count  int
		valid  func(float64) bool
	}{
		{"center", m.Center, s.width(), finite},
		{"scale", m.Scale, s.width(), positive},
		{"process_noise", m.ProcessNoise, s.outputs, positive},
		{"sensor_noise", m.SensorNoise, s.outputs, variance},
		{"factor", m.Factor, triangle, finite},
		{"filtered", m.Filtered, min(len(m.Filtered), 1) * triangle, finite},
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
	return nil
}

// WithRidge returns a model of the same data with the Ridge regularizer and
// these weights. It shares its slices with m, so a search over λ is cheap.
func (m *Model) WithRidge(lambdaY, lambdaG float64) *Model {
	other := *m
	other.Regularizer, other.LambdaY, other.LambdaG = Ridge, lambdaY, lambdaG
	return &other
}

func (m *Model) shape() shape { return shape{m.Inputs, m.Outputs, m.Past, m.Horizon} }

func (m *Model) scaling() scaling { return scaling{m.Center, m.Scale} }

// unpack returns the matrix whose lower triangle is given by rows.
func (s shape) unpack(triangle []float64) *mat.Dense {
	l := mat.NewDense(s.rows(), s.rows(), nil)
	for i := range s.rows() {
		copy(l.RawRowView(i), triangle[i*(i+1)/2:][:i+1])
	}
	return l
}

func (s shape) pack(l *mat.Dense) (triangle []float64) {
	for i := range s.rows() {
		triangle = append(triangle, l.RawRowView(i)[:i+1]...)
	}
	return triangle
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
