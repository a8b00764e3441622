package control

import (
	"math"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/internal/base/num"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"
)

// Ratios of the smallest singular value to the largest.
const (
	rankTolerance  = 1e-6 // below it, a direction is no more than rounding
	weakExcitation = 0.01 // below it, noise is magnified more than a hundred times
)

// Richness says how many independent input sequences of one length some data contain.
type Richness struct {
	// Singular holds the singular values of the inputs' Hankel matrix, divided
	// by the largest, in falling order.
	Singular []float64
	// Rank is the rank of that matrix, and Rows the most that it can be.
	Rank, Rows int
}

// Persistent reports whether the inputs are persistently exciting.
func (r Richness) Persistent() bool { return r.Rows > 0 && r.Rank == r.Rows }

func (r Richness) weak() bool { return !r.Persistent() || r.Singular[r.Rows-1] < weakExcitation }

// Excitation measures the inputs u, one row per sample, over sequences of order
// samples. Each input counts in units of its own swing around its own mean.
func Excitation(u [][]float64, order int) Richness {
	if len(u) == 0 || len(u[0]) == 0 || order < 1 {
		return Richness{}
	}
	m := len(u[0])
	t := hankel.Trace{Width: m, Data: make([]float64, m*len(u))}
	for i := range m {
		values := present(u, i)
		mean, deviation := stat.PopMeanStdDev(values, nil)
		if !moves(values) {
			continue
		}
		for k, row := range u {
			t.Data[k*m+i] = (row[i] - mean) / deviation
		}
	}
	c := hankel.NewCompressor(m * order)
	for k := range t.Len() {
		if column := t.Column(k, order); column != nil {
			c.Add(1, column)
		}
	}
	return richness(c.Factor())
}

func richness(matrix *mat.Dense) Richness {
	rows, _ := matrix.Dims()
	r := Richness{Singular: make([]float64, rows), Rows: rows}
	var svd mat.SVD
	if !svd.Factorize(matrix, mat.SVDNone) {
		return r
	}
	values := svd.Values(nil)
	for i, v := range values {
		if v > 0 {
			r.Singular[i] = v / values[0]
		}
		if r.Singular[i] > rankTolerance {
			r.Rank++
		}
	}
	return r
}

// present returns one channel's values, less its gaps.
func present(rows [][]float64, channel int) []float64 {
	values := make([]float64, 0, len(rows))
	for _, row := range rows {
		if num.Finite(row[channel]) {
			values = append(values, row[channel])
		}
	}
	return values
}

// moves reports whether the values differ by more than rounding.
func moves(values []float64) bool {
	for _, v := range values {
		if math.Abs(v-values[0]) > 1e-12*math.Abs(v) {
			return true
		}
	}
	return false
}
