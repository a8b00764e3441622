package emulator

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

// stateSpace is a linear plant of the user's own, without limits or noise.
func stateSpace(s *config.StateSpace, period time.Duration) (*plant, error) {
	if s == nil || len(s.A) == 0 || len(s.B) == 0 || len(s.B[0]) == 0 || len(s.C) == 0 {
		return nil, errors.New("a state-space plant needs the matrices A, B and C")
	}
	states, inputs, outputs := len(s.A), len(s.B[0]), len(s.C)
	a, errA := matrix("A", s.A, states, states)
	b, errB := matrix("B", s.B, states, inputs)
	c, errC := matrix("C", s.C, outputs, states)
	start, errStart := padded("x0", s.X0, states, "states")
	offset, errOffset := padded("offset", s.Offset, outputs, "outputs")
	if err := errors.Join(errA, errB, errC, errStart, errOffset); err != nil {
		return nil, err
	}
	e, err := disturbanceColumns(s, a, period)
	if err != nil {
		return nil, err
	}
	if s.Continuous {
		if !canSample(a, b, period) {
			return nil, fmt.Errorf("matrices A and B are too large to sample every %v; rescale the states", period)
		}
		a, b = sample(a, b, period)
	}
	p := atRest(newLinear(a, b), inputs, c)
	p.start, p.offset, p.e = start, offset, e
	return p, nil
}

// disturbanceColumns returns E over one period, or nil if there is none.
func disturbanceColumns(s *config.StateSpace, a *mat.Dense, period time.Duration) (*mat.Dense, error) {
	if len(s.E) == 0 || len(s.E[0]) == 0 {
		return nil, nil
	}
	e, err := matrix("E", s.E, len(s.A), len(s.E[0]))
	if err != nil || !s.Continuous {
		return e, err
	}
	if !canSample(a, e, period) {
		return nil, fmt.Errorf("matrices A and E are too large to sample every %v; rescale the states", period)
	}
	_, e = sample(a, e, period)
	return e, nil
}

// canSample reports whether sample's scaling and squaring has any digits left.
func canSample(a, b *mat.Dense, period time.Duration) bool {
	const largestExponent = 1e12
	return (mat.Norm(a, 1)+mat.Norm(b, 1))*period.Seconds() <= largestExponent
}

func matrix(name string, values [][]float64, rows, cols int) (*mat.Dense, error) {
	if len(values) != rows {
		return nil, fmt.Errorf("matrix %s has %d rows, and needs %d", name, len(values), rows)
	}
	m := mat.NewDense(rows, cols, nil)
	for i, row := range values {
		if len(row) != cols || !allFinite(row) {
			return nil, fmt.Errorf("row %d of matrix %s is %v, and needs %d finite numbers", i+1, name, row, cols)
		}
		m.SetRow(i, row)
	}
	return m, nil
}

// padded returns a copy of values, filled up to n with zeros.
func padded(name string, values []float64, n int, what string) ([]float64, error) {
	if len(values) > n || !allFinite(values) {
		return nil, fmt.Errorf("%s is %v, and takes one finite number for each of the plant's %d %s", name, values, n, what)
	}
	return append(slices.Clone(values), make([]float64, n-len(values))...), nil
}

func allFinite(values []float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return !num.Finite(v) })
}
