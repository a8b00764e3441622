package smooth

import (
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// Simulator is the plant as the model has it, without noise, in engineering units.
type Simulator struct {
	model *Model
	// linear holds the deviations of v and w from rest.
	linear   *plant.Simulator
	rest     []float64
	driving  []float64
	restored []int
}

// NewSimulator returns the plant at rest, with every channel at the mean of its data.
func (m *Model) NewSimulator() *Simulator {
	s := &Simulator{model: m, linear: plant.NewSimulator(m.Local(m.Plant(), make(Point, len(m.Scale)))), restored: m.Restored()}
	for channel := range m.Scale {
		s.rest = append(s.rest, m.Curve(channel).At(0))
	}
	s.driving = make([]float64, m.Driving()+len(s.restored))
	return s
}

// Outputs returns the present ones, in a new slice.
func (s *Simulator) Outputs() (y []float64) {
	for i, w := range s.linear.Y {
		channel := s.model.Driving() + i
		y = append(y, s.model.Units().Out(channel, s.model.Curve(channel).Inverse(s.rest[channel]+w)))
	}
	return y
}

// Step holds the inputs at u for one period.
func (s *Simulator) Step(u []float64) {
	m := s.model
	for j, value := range u {
		s.driving[j] = m.Curve(j).At(m.Units().In(j, value)) - s.rest[j]
	}
	for k, i := range s.restored { // what the curve adds to its tangent at rest
		curve, rest, w := m.Restoring(i), s.rest[m.Driving()+i], s.linear.Y[i]
		s.driving[m.Driving()+k] = curve.At(rest) + curve.Slope(rest)*w - curve.At(rest+w)
	}
	s.linear.Step(s.driving)
}

// StepResponse returns a row of the outputs' changes for each sample after a channel
// rises by a little, per unit. A scheduled model answers for its middle operating point.
func (m *Model) StepResponse(channel, samples int) [][]float64 {
	points, rows := m.Points(), num.Table(samples, len(m.Outputs), 0)
	for i, e := range m.Linearised(m.Plant(), points[len(points)/2]) {
		for k, y := range e.StepResponse(channel, samples) {
			rows[k][i] = y
		}
	}
	return rows
}
