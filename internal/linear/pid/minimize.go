package pid

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/optimize"
)

// Minimize returns the parameters near start with the least cost, and that
// cost. Each keeps its sign. The method is Nelder and Mead's, on logarithms: it
// needs no derivative and takes infinite costs, which suits a loop that
// saturates or goes unstable. A simplex tends to collapse on a ridge, so the
// search begins anew until that gains nothing.
func Minimize(start []float64, cost func(x []float64) float64) (best []float64, lowest float64) {
	const (
		rounds  = 8
		gain    = 1e-3 // the share of the cost that a round must save to earn another
		simplex = 0.5  // the first steps, in e-folds
		reach   = 8    // and the farthest that a round may go
	)
	best, lowest = start, cost(start)
	for range rounds {
		from, before := best, lowest
		problem := optimize.Problem{Func: func(folds []float64) float64 {
			x := slices.Clone(from)
			for i, f := range folds {
				x[i] *= math.Exp(min(max(f, -reach), reach))
			}
			c := cost(x)
			if c < lowest {
				best, lowest = x, c
			}
			return c
		}}
		settings := &optimize.Settings{
			Converger:       &optimize.FunctionConverge{Relative: gain / 10, Iterations: 10 * len(start)},
			FuncEvaluations: 100 * len(start),
		}
		// However a round ends, its answer is the best point that it saw.
		_, _ = optimize.Minimize(problem, make([]float64, len(start)), settings, &optimize.NelderMead{SimplexSize: simplex})
		if lowest >= (1-gain)*before {
			break
		}
	}
	return best, lowest
}
