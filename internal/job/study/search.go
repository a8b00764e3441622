package study

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// reach is how many decades a search may stray from its start.
const reach = 6

// descend minimises cost over positive parameters, by the Nelder–Mead method on
// their logarithms. It needs no derivative and takes infinite costs, which suits
// a closed loop that saturates or goes unstable.
func descend(start []float64, cost func(p []float64) float64) (best []float64, lowest float64) {
	best, lowest = start, math.Inf(1)
	problem := optimize.Problem{Func: func(decades []float64) float64 {
		p := slices.Clone(start)
		for i, d := range decades {
			p[i] *= math.Pow(10, min(max(d, -reach), reach))
		}
		c := cost(p)
		if c < lowest {
			best, lowest = p, c
		}
		return c
	}}
	settings := &optimize.Settings{
		Converger:       &optimize.FunctionConverge{Relative: 1e-4, Iterations: 3 * len(start) * len(start)},
		FuncEvaluations: 100 * len(start),
	}
	// However the search ends, its answer is the best point that it saw.
	_, _ = optimize.Minimize(problem, make([]float64, len(start)), settings, &optimize.NelderMead{SimplexSize: 1})
	return best, lowest
}
