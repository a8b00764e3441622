package tune

import (
	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
)

// refilteredPairs is the most of an experiment that is refiltered, since each pair
// takes the memory of a whole past. What a longer one adds is far below the noise.
const refilteredPairs = 50_000

// Refiltered returns the Filtered factor of d, whose filter has the scaled variances n.
//
// Least squares hedges against the noise that averaging leaves in Yp. The
// controller's z is filtered and has far less, so the hedge only distorts. One
// more pass therefore learns from the z that the filter gives on the stored
// runs. Further passes gain little, and can run away on poor data.
func Refiltered(d predictor.Data, n predictor.Noise, experiments []hankel.Experiment) ([]float64, error) {
	filter, err := predictor.NewEstimator(d.Predictor(true).Eliminate(), n)
	if err != nil {
		return nil, err
	}
	s := d.Shape
	yp := s.Yp()
	var stretches []hankel.Experiment
	for _, e := range experiments {
		stretches = append(stretches, liveliest(e, s.Inputs, refilteredPairs))
	}
	l, _ := hankel.Factor(stretches, s, func(e hankel.Experiment) hankel.Editor {
		sums, counts := make([]float64, e.Len()*len(yp)), make([]float64, e.Len())
		for _, t := range e {
			filter.Replay(t, hankel.Span{From: 0, To: t.Len()}, func(k int) {
				if first := k - s.Past; t.Column(first, s.Depth()) != nil {
					floats.Add(sums[first*len(yp):][:len(yp)], filter.V[:len(yp)])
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
	return s.Pack(l), nil
}
