package hankel

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Compressor keeps the lower triangular L with L·Lᵀ = H·Hᵀ while the columns of
// H stream past. L spans the same trajectories as H, each with the same least
// ‖g‖, so it can stand in for H in any DeePC problem. Householder reflections
// keep the precision that forming H·Hᵀ would halve.
type Compressor struct {
	l       *mat.Dense
	block   *mat.Dense // columns not yet folded into l
	pending int
}

// blockColumns is enough to make the inner loops long, and few enough to stay in cache.
const blockColumns = 128

// NewCompressor returns a compressor for a matrix of that many rows, and no columns yet.
func NewCompressor(rows int) *Compressor {
	return &Compressor{l: mat.NewDense(rows, rows, nil), block: mat.NewDense(rows, blockColumns, nil)}
}

// Add appends weight·column to H.
func (c *Compressor) Add(weight float64, column []float64) {
	raw := c.block.RawMatrix()
	for i, v := range column {
		raw.Data[i*raw.Stride+c.pending] = weight * v
	}
	if c.pending++; c.pending == blockColumns {
		c.fold()
	}
}

// Factor returns L for the columns so far.
func (c *Compressor) Factor() *mat.Dense {
	c.fold()
	return c.l
}

// fold moves the pending columns B into L, row by row. At row i, let a = L[i][i]
// and b = B[i]. The reflection that turns (a, b) into (d, 0) is
//
//	d = −sign(a)·‖(a, b)‖,   w = (a − d, b),   x ← x + w·(w·x)/(d·(a − d))
//
// and is applied to x = (L[j][i], B[j]) of every row j below. It touches one
// column of L only, since L is a triangle already. gonum has no such update:
// its LQ would factor L anew with every block.
func (c *Compressor) fold() {
	const negligible = 1e-200 // a square whose reflection would underflow
	rows, _ := c.l.Dims()
	for i := range rows {
		b := c.block.RawRowView(i)[:c.pending]
		square := floats.Dot(b, b)
		if square < negligible {
			continue
		}
		a := c.l.At(i, i)
		d := -math.Copysign(math.Sqrt(a*a+square), a)
		head := a - d
		c.l.Set(i, i, d)
		for j := i + 1; j < rows; j++ {
			first, rest := &c.l.RawRowView(j)[i], c.block.RawRowView(j)[:c.pending]
			share := (*first*head + floats.Dot(rest, b)) / (d * head)
			*first += share * head
			floats.AddScaled(rest, share, b)
		}
	}
	c.pending = 0
}

// Triangular returns the factor L of the matrices side by side, with their rows
// taken in the given order. A row may be named twice.
func Triangular(rows []int, parts ...mat.Matrix) *mat.Dense {
	c := NewCompressor(len(rows))
	column := make([]float64, len(rows))
	for _, part := range parts {
		_, columns := part.Dims()
		for j := range columns {
			for i, row := range rows {
				column[i] = part.At(row, j)
			}
			c.Add(1, column)
		}
	}
	return c.Factor()
}
