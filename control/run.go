package control

import (
	"fmt"
)

// Run is one stretch of measurements at a fixed period. Row k holds the reading
// y_k and the input u_k that was written after it. NaN marks a gap.
type Run struct {
	// Name identifies the run in messages.
	Name string
	U, Y [][]float64
	// D holds the measured disturbances that were read with y_k, or is nil if there are none.
	D [][]float64
}

func (r Run) check(inputs, outputs int) error {
	if len(r.U) != len(r.Y) {
		return fmt.Errorf("%s has %d rows of inputs but %d of outputs", r.Name, len(r.U), len(r.Y))
	}
	for k := range r.U {
		if len(r.U[k]) != inputs || len(r.Y[k]) != outputs {
			return fmt.Errorf("%s: row %d has %d inputs and %d outputs, want %d and %d",
				r.Name, k, len(r.U[k]), len(r.Y[k]), inputs, outputs)
		}
	}
	return nil
}
