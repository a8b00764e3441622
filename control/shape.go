package control

import "fmt"

// shape holds the sizes of a problem, and numbers the rows of its Hankel matrix.
type shape struct {
	inputs, outputs, past, horizon int
}

func (s shape) width() int { return s.inputs + s.outputs }
func (s shape) depth() int { return s.past + s.horizon }
func (s shape) rows() int  { return 1 + s.width()*s.depth() }

// The row of ones, which makes the model affine, and the rows of the four blocks.
func (shape) ones() []int { return []int{0} }
func (s shape) up() []int { return s.block(0, s.past, 0, s.inputs) }
func (s shape) yp() []int { return s.block(0, s.past, s.inputs, s.width()) }
func (s shape) uf() []int { return s.block(s.past, s.depth(), 0, s.inputs) }
func (s shape) yf() []int { return s.block(s.past, s.depth(), s.inputs, s.width()) }

// block returns the rows of the channels first..last−1 in the pairs from..to−1.
func (s shape) block(from, to, first, last int) []int {
	var rows []int
	for k := from; k < to; k++ {
		for c := first; c < last; c++ {
			rows = append(rows, 1+k*s.width()+c)
		}
	}
	return rows
}

// channel returns the channel in a row other than the ones.
func (s shape) channel(row int) int { return (row - 1) % s.width() }

func (s shape) check() error {
	if min(s.inputs, s.outputs, s.past, s.horizon) < 1 {
		return fmt.Errorf("%d inputs, %d outputs, past %d and horizon %d: each must be at least 1",
			s.inputs, s.outputs, s.past, s.horizon)
	}
	if (float64(s.inputs)+float64(s.outputs))*(float64(s.past)+float64(s.horizon)) > maxRows {
		return fmt.Errorf("%d inputs and %d outputs over past %d + horizon %d exceed the limit of %d values; lengthen the period and shorten the horizon",
			s.inputs, s.outputs, s.past, s.horizon, maxRows)
	}
	return nil
}
