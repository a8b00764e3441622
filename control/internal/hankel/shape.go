package hankel

import (
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Shape holds the sizes of a problem, and numbers the rows of its Hankel matrix.
type Shape struct {
	Inputs, Outputs, Past, Horizon int
}

// Width is the number of values in a pair.
func (s Shape) Width() int { return s.Inputs + s.Outputs }

// Depth is the number of pairs in a column.
func (s Shape) Depth() int { return s.Past + s.Horizon }

// Rows is the number of rows, that of the ones included.
func (s Shape) Rows() int { return 1 + s.Width()*s.Depth() }

// Ones returns the row of ones, which makes the model affine.
func (Shape) Ones() []int { return []int{0} }

// Up returns the rows of the past inputs.
func (s Shape) Up() []int { return s.Block(0, s.Past, 0, s.Inputs) }

// Yp returns the rows of the past outputs.
func (s Shape) Yp() []int { return s.Block(0, s.Past, s.Inputs, s.Width()) }

// Uf returns the rows of the future inputs.
func (s Shape) Uf() []int { return s.Block(s.Past, s.Depth(), 0, s.Inputs) }

// Yf returns the rows of the future outputs.
func (s Shape) Yf() []int { return s.Block(s.Past, s.Depth(), s.Inputs, s.Width()) }

// Block returns the rows of the channels first..last−1 in the pairs from..to−1.
func (s Shape) Block(from, to, first, last int) []int {
	var rows []int
	for k := from; k < to; k++ {
		for c := first; c < last; c++ {
			rows = append(rows, 1+k*s.Width()+c)
		}
	}
	return rows
}

// Channel returns the channel in a row other than the ones.
func (s Shape) Channel(row int) int { return (row - 1) % s.Width() }

// Check reports a shape that is empty or too large.
func (s Shape) Check() error {
	if min(s.Inputs, s.Outputs, s.Past, s.Horizon) < 1 {
		return fmt.Errorf("%d inputs, %d outputs, past %d and horizon %d: each must be at least 1",
			s.Inputs, s.Outputs, s.Past, s.Horizon)
	}
	if (float64(s.Inputs)+float64(s.Outputs))*(float64(s.Past)+float64(s.Horizon)) > maxRows {
		return fmt.Errorf("%d inputs and %d outputs over past %d + horizon %d exceed the limit of %d values; lengthen the period and shorten the horizon",
			s.Inputs, s.Outputs, s.Past, s.Horizon, maxRows)
	}
	return nil
}

// Known returns the rows of the Hankel matrix that (z, u_p, 1, u_f) stand for.
func (s Shape) Known() []int { return slices.Concat(s.Yp(), s.Up(), s.Ones(), s.Uf()) }

// LeastColumns is the number of columns below which any data would fit exactly,
// noise and all.
func (s Shape) LeastColumns() int { return len(s.Known()) + s.Outputs }

// AmpleSamples is a length of run that leaves a comfortable margin over that.
func (s Shape) AmpleSamples() int { return 4*s.LeastColumns() + s.Depth() }

// maxRows bounds the rows of the Hankel matrix, (inputs + outputs)·(past + horizon).
const maxRows = 3000

// Unpack returns the matrix whose lower triangle is given by rows.
func (s Shape) Unpack(triangle []float64) *mat.Dense {
	l := mat.NewDense(s.Rows(), s.Rows(), nil)
	for i := range s.Rows() {
		copy(l.RawRowView(i), triangle[i*(i+1)/2:][:i+1])
	}
	return l
}

// Pack returns the lower triangle of l, by rows.
func (s Shape) Pack(l *mat.Dense) (triangle []float64) {
	for i := range s.Rows() {
		triangle = append(triangle, l.RawRowView(i)[:i+1]...)
	}
	return triangle
}

// Constants returns the matrix that turns (1, u, y) into a Hankel column in which u and y stand still.
func (s Shape) Constants() *mat.Dense {
	c := mat.NewDense(s.Rows(), s.Width()+1, nil)
	c.Set(0, 0, 1)
	for row := 1; row < s.Rows(); row++ {
		c.Set(row, 1+s.Channel(row), 1)
	}
	return c
}
