package control

import (
	"fmt"
	"math"

	"deepcbridge/control/internal/predictor"
	"deepcbridge/internal/base/num"

	"gonum.org/v1/gonum/floats"
)

// Settings are the choices that can change without a new model. The cost is
//
//	Σ Output.Weight·(y − r)² + Input.Weight·u² + Input.MoveWeight·Δu²
//
// over the horizon, in engineering units. Start from [Model.Settings].
type Settings struct {
	Inputs  []Input
	Outputs []Output
	// Apply is the number of inputs applied per solve. Zero means 1.
	Apply int

	Filter Filter
	// ProcessNoise and SensorNoise are the variances of FilterManual, per output.
	ProcessNoise, SensorNoise []float64
	// OffsetFree makes the filter estimate a constant load, so that outputs
	// settle on their setpoints.
	OffsetFree bool

	// MaxIterations is the budget of one solve. Zero leaves it to the solver.
	MaxIterations int

	// Robust, if not nil, asks for the controller on the smoothed Hankel matrices,
	// which is tuned for its margin. Apply, Filter and OffsetFree then have no effect.
	Robust *Robust
	// Watch says what the controller does about the health of its loop.
	Watch Watch
}

// Robust holds the settings of the controller on smoothed data.
type Robust struct {
	// MaxSensitivity bounds the sensitivity peak. Within it, the filter and the move
	// weights that are left open are chosen for the quickest rejection of a load.
	// If it is +Inf nothing is chosen, and all move weights count as given.
	MaxSensitivity float64
	// Horizon is the number of samples that are planned. Zero follows the plant.
	Horizon int

	tuning *tuning // set by Model.Tune
}

// Input holds the hard limits and the weights of an input. An infinite limit is none.
type Input struct {
	Min, Max, MaxMove  float64
	Weight, MoveWeight float64

	// The rest needs [Settings.Robust].

	// ChooseMoveWeight leaves MoveWeight to the tuning.
	ChooseMoveWeight bool
	// MaxNoise is the largest standard deviation that the sensors' noise may give
	// the input. Zero means a twentieth of half its range in the data.
	MaxNoise float64
	// Target, if HasTarget is set, is where the input rests when the outputs leave it free.
	HasTarget bool
	Target    float64
}

// Output holds the soft limits and the weight of an output. An infinite limit is none.
type Output struct {
	Min, Max float64
	Weight   float64

	// The rest needs [Settings.Robust].

	// Band is the distance from the setpoint within which no effort is spent.
	Band float64
	// Priority orders the setpoints when limits put some out of reach: 1 goes
	// before 2, and zero comes last.
	Priority int
}

// Filter says where the filter's variances come from.
type Filter int

const (
	// FilterFitted uses the variances in the model.
	FilterFitted Filter = iota
	// FilterManual uses those in the Settings.
	FilterManual
	// FilterOff takes readings as they come, and predicts only those that are missing.
	FilterOff
)

// defaultMoveWeight is the price of moving an input by its swing in the data,
// against an error of the outputs by their swing.
const defaultMoveWeight = 0.1

// Settings returns settings without limits, with the fitted filter and
// offset-free tracking, in which each channel counts in units of its swing in
// the data.
func (m *Model) Settings() Settings {
	s := Settings{Apply: 1, OffsetFree: true}
	inf := math.Inf(1)
	for _, scale := range m.Scale[:m.Inputs] {
		s.Inputs = append(s.Inputs, Input{Min: -inf, Max: inf, MaxMove: inf, MoveWeight: defaultMoveWeight / (scale * scale)})
	}
	for _, scale := range m.Scale[m.Inputs:] {
		s.Outputs = append(s.Outputs, Output{Min: -inf, Max: inf, Weight: 1 / (scale * scale)})
	}
	return s
}

func (s Settings) check(m *Model) error {
	weight := func(v float64) bool { return v >= 0 && num.Finite(v) }
	switch {
	case len(s.Inputs) != m.Inputs || len(s.Outputs) != m.Outputs:
		return fmt.Errorf("the settings have %d inputs and %d outputs, but the model has %d and %d",
			len(s.Inputs), len(s.Outputs), m.Inputs, m.Outputs)
	case s.Robust != nil && !(s.Robust.MaxSensitivity > 1):
		return fmt.Errorf("max_sensitivity = %g; it must lie above 1", s.Robust.MaxSensitivity)
	case s.Robust != nil && (s.Robust.Horizon < 0 || s.Robust.Horizon > predictor.LongestView):
		return fmt.Errorf("horizon = %d; it must lie in 0..%d", s.Robust.Horizon, predictor.LongestView)
	case s.Watch < Unwatched || s.Watch > Learning:
		return fmt.Errorf("unknown watch %d", s.Watch)
	case s.Apply < 0 || s.Apply > m.Horizon:
		return fmt.Errorf("apply = %d; it must lie in 1..%d, the horizon", s.Apply, m.Horizon)
	case s.Filter < FilterFitted || s.Filter > FilterOff:
		return fmt.Errorf("unknown filter %d", s.Filter)
	}
	for i, in := range s.Inputs {
		if !(in.Min < in.Max && in.MaxMove > 0 && weight(in.Weight) && weight(in.MoveWeight) && weight(in.MaxNoise) && num.Finite(in.Target)) {
			return fmt.Errorf("input %d: %+v needs Min < Max, MaxMove > 0 and weights that are finite and not negative", i+1, in)
		}
	}
	for i, out := range s.Outputs {
		if !(out.Min < out.Max && weight(out.Weight) && weight(out.Band) && out.Priority >= 0) {
			return fmt.Errorf("output %d: %+v needs Min < Max and a weight that is finite and not negative", i+1, out)
		}
	}
	if s.Filter == FilterManual && (len(s.ProcessNoise) != m.Outputs || len(s.SensorNoise) != m.Outputs) {
		return fmt.Errorf("the manual filter has %d process and %d sensor variances; it needs %d of each, one per output",
			len(s.ProcessNoise), len(s.SensorNoise), m.Outputs)
	}
	return nil
}

// fitFor checks the model and the settings. It returns the model with smoothed
// matrices if the settings need them.
func (m *Model) fitFor(s Settings) (*Model, error) {
	if err := m.Check(); err != nil {
		return nil, fmt.Errorf("the model is damaged: %w", err)
	}
	if err := s.check(m); err != nil {
		return nil, err
	}
	if s.Robust == nil && s.Watch == Unwatched {
		return m, nil
	}
	return m.Smooth()
}

// estimator returns the filter that the settings ask for.
func (s Settings) estimator(m *Model) (*predictor.Estimator, error) {
	if s.Filter == FilterOff {
		raw := *m
		raw.Filtered, m = nil, &raw
	}
	p := m.data().Predictor(s.OffsetFree).Eliminate()
	n := m.noise()
	switch s.Filter {
	case FilterManual:
		n = predictor.Noise{Process: s.ProcessNoise, Sensor: s.SensorNoise}.Scaled(m.Scale[m.Inputs:])
	case FilterOff:
		// A perfect sensor, with all noise blamed on the plant, leaves z as it was read.
		floats.Add(n.Process, n.Sensor)
		clear(n.Sensor)
		p.TrustReadings()
	case FilterFitted:
	}
	if s.OffsetFree {
		p = p.WithOffsets()
	}
	return predictor.NewEstimator(p, n)
}
