package smooth

import (
	"errors"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// Schedule makes a curved plant linear. Its Hankel matrices are those of
// v = Inputs(u) and w = Outputs(y), and each output's equation is
//
//	A(δ)·w + (1 + τ·δ)·Restoring(w) = Σ B(δ)·v + c
//
// The first two curves give a gain that varies, and the third a time constant that does.
// τ is the lag of an actuator that lies ahead of the latter.
type Schedule struct {
	Inputs    []plant.Curve `json:"inputs"`
	Outputs   []plant.Curve `json:"outputs"`
	Restoring []plant.Curve `json:"restoring"`
	// Leads has τ for each output, in periods.
	Leads []float64 `json:"leads"`
	// Points are the operating points for which the controller is tuned.
	Points []Point `json:"points"`
	// Channel is the one whose value says which point is nearest. It rises from point to point.
	Channel int `json:"channel"`
}

// Point is an operating point: a scaled value for each channel.
type Point []float64

func (s *Schedule) check(m *Model) error {
	if s == nil {
		return nil
	}
	const mostPoints = 100
	channels := len(m.Scale)
	if len(s.Inputs) != m.Inputs || len(s.Outputs) != len(m.Outputs) || len(s.Restoring) != len(m.Outputs) || len(s.Leads) != len(m.Outputs) ||
		len(s.Points) < 1 || len(s.Points) > mostPoints || s.Channel < 0 || s.Channel >= channels {
		return errors.New("its schedule does not fit its channels")
	}
	for _, p := range s.Points {
		if len(p) != channels || !num.AllFinite(p) {
			return errors.New("an operating point does not fit its channels")
		}
	}
	var errs []error
	for _, c := range slices.Concat(s.Inputs, s.Outputs) {
		errs = append(errs, c.Check(true))
	}
	for i, c := range s.Restoring {
		if errs = append(errs, c.Check(false)); !c.Straight() && m.Outputs[i].Order == 0 || s.Leads[i] != 0 && m.Outputs[i].Order < 2 {
			return errors.New("an output has too few lags for a time constant that varies")
		}
	}
	return errors.Join(errs...)
}

// straight is the curve of a channel that has none.
var straight plant.Curve

// Curve returns that of any channel.
func (m *Model) Curve(channel int) *plant.Curve {
	switch s := m.Schedule; {
	case s == nil:
	case channel < m.Inputs:
		return &s.Inputs[channel]
	case channel >= m.Driving():
		return &s.Outputs[channel-m.Driving()]
	}
	return &straight
}

// Restoring returns an output's restoring curve, or nil.
func (m *Model) Restoring(output int) *plant.Curve {
	if m.Schedule == nil || m.Schedule.Restoring[output].Straight() {
		return nil
	}
	return &m.Schedule.Restoring[output]
}

// Restored lists the outputs that have a restoring curve.
func (m *Model) Restored() (outputs []int) {
	for i := range m.Outputs {
		if m.Restoring(i) != nil {
			outputs = append(outputs, i)
		}
	}
	return outputs
}

// Points returns the operating points. A linear model has one, at the mean of its data.
func (m *Model) Points() []Point {
	if m.Schedule == nil {
		return []Point{make(Point, len(m.Scale))}
	}
	return m.Schedule.Points
}

// Stiffness returns the slope of an output's restoring curve at a point.
func (m *Model) Stiffness(output int, at Point) float64 {
	c, channel := m.Restoring(output), m.Driving()+output
	if c == nil {
		return 0
	}
	return c.Slope(m.Curve(channel).At(at[channel]))
}

// stiffen adds that slope to the output's denominator.
func (m *Model) stiffen(a plant.Poly, output int, at Point) {
	if stiffness := m.Stiffness(output, at); stiffness != 0 {
		a[0] += stiffness
		a[1] += stiffness * m.Schedule.Leads[output]
	}
}

// restoringPath returns the numerator through which an output's restoring curve acts.
func (m *Model) restoringPath(output int) plant.Poly {
	return plant.Present(m.Outputs[output].Order, m.Schedule.Leads[output])
}

// Local returns a plant of the model as it is near a point, between v and w.
//
// Each restoring curve's slope there joins its equation. What is left of the
// curve drives the plant through a further channel, like a disturbance.
func (m *Model) Local(p plant.Plant, at Point) plant.Plant {
	p = p.Clone()
	for _, restored := range m.Restored() {
		for i := range p {
			p[i].Paths = append(p[i].Paths, plant.Path{})
		}
		e := &p[restored]
		m.stiffen(e.A, restored, at)
		e.Paths[len(e.Paths)-1].B = m.restoringPath(restored)
	}
	return p
}

// Straightened returns a plant of the model near a point, between the scaled channels themselves.
func (m *Model) Straightened(p plant.Plant, at Point) plant.Plant {
	return m.near(p, at, func(channel int) float64 { return m.Curve(channel).Slope(at[channel]) })
}

// Linearised returns a plant of the model near a point, between deviations in engineering units.
func (m *Model) Linearised(p plant.Plant, at Point) plant.Plant {
	return m.near(p, at, func(channel int) float64 { return m.Curve(channel).Slope(at[channel]) / m.Scale[channel] })
}

func (m *Model) near(p plant.Plant, at Point, slope func(channel int) float64) plant.Plant {
	p = p.Clone()
	for i := range p {
		m.stiffen(p[i].A, i, at)
		p[i].Offset = 0
		for j, path := range p[i].Paths {
			floats.Scale(slope(j)/slope(m.Driving()+i), path.B)
		}
	}
	return p
}
