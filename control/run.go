package control

import (
	"fmt"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/internal/base/num"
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

func (r Run) check(inputs, disturbances, outputs int) error {
	if len(r.U) != len(r.Y) {
		return fmt.Errorf("%s has %d rows of inputs but %d of outputs", r.Name, len(r.U), len(r.Y))
	}
	for k := range r.U {
		if len(r.U[k]) != inputs || len(r.Y[k]) != outputs {
			return fmt.Errorf("%s: row %d has %d inputs and %d outputs, want %d and %d",
				r.Name, k, len(r.U[k]), len(r.Y[k]), inputs, outputs)
		}
	}
	misfit := func(row []float64) bool { return len(row) != disturbances }
	if disturbances > 0 && r.D != nil && (len(r.D) != len(r.U) || slices.ContainsFunc(r.D, misfit)) {
		return fmt.Errorf("%s needs %d disturbances in each of its %d rows, or none at all", r.Name, disturbances, len(r.U))
	}
	return nil
}

// trace returns the run in scaled pairs, with that many disturbances.
func (r Run) trace(disturbances int, units hankel.Scaling) hankel.Trace {
	switch {
	case disturbances == 0:
		r.D = nil
	case r.D == nil:
		r.D = slices.Repeat([][]float64{num.Gaps(disturbances)}, len(r.U))
	}
	return hankel.NewTrace(r.U, r.D, r.Y, units)
}
