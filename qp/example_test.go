package qp_test

import (
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/qp"
)

// Find the point nearest to a target, with x₁ + x₂ = 1 and x₁ ≤ 0.8, and see how
// it follows the target's first coordinate.
func Example() {
	solver, err := qp.New(qp.Problem{
		H: mat.NewSymDense(2, []float64{1, 0, 0, 1}),
		A: mat.NewDense(2, 2, []float64{1, 1, 1, 0}),
	}, qp.Settings{})
	if err != nil {
		log.Fatal(err)
	}
	lower, upper := []float64{1, math.Inf(-1)}, []float64{1, 0.8}
	x, dx := make([]float64, 2), mat.NewDense(2, 1, nil)
	df := mat.NewDense(2, 1, []float64{-1, 0}) // f = −target

	for _, target := range []float64{0.2, 2} {
		result := solver.Solve(x, []float64{-target, 0}, lower, upper)
		solver.Sensitivity(dx, df, nil)
		fmt.Printf("%v: x = %.1f, active rows %v, slope of x₁ %.1f\n", result.Status, x, solver.Active(nil), dx.At(0, 0))
	}
	// Output:
	// optimal: x = [0.6 0.4], active rows [0], slope of x₁ 0.5
	// optimal: x = [0.8 0.2], active rows [0 1], slope of x₁ 0.0
}
