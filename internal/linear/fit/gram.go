package fit

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// gram is a symmetric matrix of the products of some rows. Only its lower triangle is kept.
type gram [][]float64

func newGram(n int) gram {
	g, data := make(gram, n), make([]float64, n*(n+1)/2)
	for i := range g {
		g[i], data = data[:i+1:i+1], data[i+1:]
	}
	return g
}

// add adds weight times the products of the rows, from row first on, over the samples from..to−1.
func (g gram) add(rows [][]float64, first, from, to int, weight float64) {
	for i := first; i < len(rows); i++ {
		for j := range i + 1 {
			g[i][j] += weight * floats.Dot(rows[i][from:to], rows[j][from:to])
		}
	}
}

func (g gram) clone() gram {
	c := newGram(len(g))
	for i, row := range g {
		copy(c[i], row)
	}
	return c
}

// loading is the share of each row's energy that is added to it as noise. It
// keeps rows apart that the data do not tell apart.
const loading = 1e-13

// factor returns the triangle L with L·Lᵀ = g: the LQ factor of the rows.
func (g gram) factor() gram {
	l := newGram(len(g))
	for i, row := range g {
		for j := range i {
			l[i][j] = (row[j] - floats.Dot(l[i][:j], l[j][:j])) / l[j][j]
		}
		least := loading*row[i] + tiny
		l[i][i] = math.Sqrt(max(row[i]-floats.Dot(l[i][:i], l[i][:i]), 0) + least)
	}
	return l
}

// explain returns the combination of the first n rows that comes nearest to row target, from their factor.
func (g gram) explain(target, n int) []float64 {
	x := append([]float64(nil), g[target][:n]...)
	for i := n - 1; i >= 0; i-- {
		x[i] /= g[i][i]
		floats.AddScaled(x[:i], -x[i], g[i][:i])
	}
	return x
}

// orthonormal turns the rows into an orthonormal basis of their span.
func orthonormal(rows [][]float64) [][]float64 {
	const dependent = 1e-9 // of a row's norm
	basis := rows[:0]
	for _, row := range rows {
		before := math.Sqrt(floats.Dot(row, row))
		remove(row, basis)
		if norm := math.Sqrt(floats.Dot(row, row)); norm > dependent*before {
			floats.Scale(1/norm, row)
			basis = append(basis, row)
		}
	}
	return basis
}

// remove takes out of row what the orthonormal basis explains.
func remove(row []float64, basis [][]float64) {
	for _, b := range basis {
		floats.AddScaled(row, -floats.Dot(row, b), b)
	}
}

// arena hands out rows, and takes them all back at once. A search builds its
// Hankel matrix some hundred times, and would spend half of that in the collector.
type arena struct {
	memory []float64
	used   int
}

// row returns n values that hold anything.
func (a *arena) row(n int) []float64 {
	if a.used+n > len(a.memory) {
		a.memory, a.used = make([]float64, 2*len(a.memory)+8*n), 0
	}
	a.used += n
	return a.memory[a.used-n : a.used : a.used]
}

func (a *arena) rows(count, n int) [][]float64 {
	rows := make([][]float64, count)
	for i := range rows {
		rows[i] = a.row(n)
	}
	return rows
}

func (a *arena) copyOf(x []float64) []float64 { return append(a.row(len(x))[:0], x...) }
