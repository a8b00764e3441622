package describe

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"deepcbridge/internal/linear/plant"
)

// Point is a plant near an operating point, in engineering units.
type Point struct {
	// U, D and Y are the inputs, disturbances and outputs at which the plant rests.
	U, D, Y []float64
	// Plant relates the deviations from them. Its channels are the inputs, then the disturbances.
	Plant plant.Plant
	// HeldOut are the plants that the data give without each of their parts, and
	// Doubts others that the data would allow as well. Both may be empty.
	HeldOut, Doubts []plant.Plant
	// Longest is the length of the longest run, or zero if that is unknown.
	Longest int
}

// Estimate is a figure with half the width of its 95 % confidence interval, which is NaN if unknown.
type Estimate struct{ Value, Margin float64 }

// equations returns an output's own equation, and then the held-out ones.
func (p Point) equations(output int) []plant.Equation {
	equations := []plant.Equation{p.Plant[output]}
	for _, other := range p.HeldOut {
		equations = append(equations, other[output])
	}
	return equations
}

// jackknife takes a figure of the model's own equation, and then of the held-out ones.
func jackknife(values []float64) Estimate {
	n := float64(len(values) - 1)
	if n < 2 {
		return Estimate{values[0], math.NaN()}
	}
	t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(0.975)
	return Estimate{values[0], t * math.Sqrt(n-1) * stat.PopStdDev(values[1:], nil)}
}
