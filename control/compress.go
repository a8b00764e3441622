package control

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// compressor keeps the lower triangular L with L·Lᵀ = H·Hᵀ while the columns of
// H stream past. L spans the same trajectories as H, each with the same least
// ‖g‖, so it can stand in for H in any DeePC problem. Householder reflections
// keep the precision that forming H·Hᵀ would halve.
type compressor struct {
	l       *mat.Dense
	block   *mat.Dense // columns not yet folded into l
	pending int
}

// blockColumns is enough to make the inner loops long, and few enough to stay in cache.
const blockColumns = 128

func newCompressor(rows int) *compressor {
	return &compressor{l: mat.NewDense(rows, rows, nil), block: mat.NewDense(rows, blockColumns, nil)}
}

// add appends weight·column to H.
func (c *compressor) add(weight float64, column []float64) {
	raw := c.block.RawMatrix()
	for i, v := range column {
		raw.Data[i*raw.Stride+c.pending] = weight * v
	}
	if c.pending++; c.pending == blockColumns {
		c.fold()
	}
}

// factor returns L for the columns so far.
func (c *compressor) factor() *mat.Dense {
	c.fold()
	return c.l
}

// fold clears the pending columns, row by row, with reflections that move each
// row's weight onto the diagonal of L.
func (c *compressor) fold() {
	l, block := c.l.RawMatrix(), c.block.RawMatrix()
	for i := range l.Rows {
		v := block.Data[i*block.Stride:][:c.pending]
		square := floats.Dot(v, v)
		if square < 1e-200 {
			continue
		}
		old := l.Data[i*l.Stride+i]
		diagonal := -math.Copysign(math.Sqrt(old*old+square), old)
		head := old - diagonal // the reflector is (head, v)
		l.Data[i*l.Stride+i] = diagonal
		for j := i + 1; j < l.Rows; j++ {
			first, rest := &l.Data[j*l.Stride+i], block.Data[j*block.Stride:][:c.pending]
			s := (*first*head + floats.Dot(rest, v)) / (diagonal * head)
			*first += s * head
			floats.AddScaled(rest, s, v)
		}
	}
	c.pending = 0
}

// triangular returns the factor L of the matrices side by side, with their rows
// taken in the given order. A row may be named twice.
func triangular(rows []int, parts ...mat.Matrix) *mat.Dense {
	c := newCompressor(len(rows))
	column := make([]float64, len(rows))
	for _, part := range parts {
		_, columns := part.Dims()
		for j := range columns {
			for i, row := range rows {
				column[i] = part.At(row, j)
			}
			c.add(1, column)
		}
	}
	return c.factor()
}
