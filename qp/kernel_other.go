//go:build !amd64 || purego

package qp

func combine(t *table, dst, base []float64, rows []int, weights []float64) {
	combineGo(t, dst, base, rows, weights)
}

func worst(values, lower, upper, weights []float64, floor float64) (row int, violation float64) {
	return worstGo(values, lower, upper, weights, floor)
}
