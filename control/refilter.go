package control

import "gonum.org/v1/gonum/floats"

// refiltered returns the model with its Filtered factor, if that lowers its loss.
//
// Least squares hedges against the noise that averaging leaves in Yp. The
// controller's z is filtered and has far less, so the hedge only distorts. One
// more pass therefore learns from the z that the filter gives on the stored
// runs. Further passes gain little, and can run away on poor data.
func (m *Model) refiltered(experiments, tuning []experiment, loss float64) (*Model, error) {
	filter, err := m.fittedEstimator()
	if err != nil {
		return nil, err
	}
	s := m.shape()
	yp := s.yp()
	l, _ := hankel(experiments, s, func(e experiment) editor {
		sums, counts := make([]float64, e.len()*len(yp)), make([]float64, e.len())
		for _, t := range e {
			filter.replay(t, span{0, t.len()}, func(k int) {
				if first := k - s.past; t.column(first, s.depth()) != nil {
					floats.Add(sums[first*len(yp):][:len(yp)], filter.v[:len(yp)])
					counts[first]++
				}
			})
		}
		return func(k int, column []float64) bool {
			for i, row := range yp {
				column[row] = sums[k*len(yp)+i] / counts[k]
			}
			return true
		}
	})
	better := *m
	if better.Filtered = s.pack(l); allFinite(better.Filtered) && better.fitFilter(tuning) < loss {
		return &better, nil
	}
	return m, nil
}

// fittedEstimator returns the model's own filter, without offsets.
func (m *Model) fittedEstimator() (*estimator, error) {
	return newEstimator(newPredictor(m, true), m.scaled(noise{m.ProcessNoise, m.SensorNoise}))
}
