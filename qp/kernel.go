package qp

// combine sets dst = base + Σ weights[j]·(row rows[j] of t). A nil base is zero,
// and dst may be base.
func (t *table) combine(dst, base []float64, rows []int, weights []float64) {
	dst = dst[:t.stride]
	if base == nil {
		clear(dst)
	} else {
		copy(dst, base)
	}
	for j, i := range rows {
		w := weights[j]
		for c, v := range t.row(i) {
			dst[c] += w * v
		}
	}
}

// worst returns the first row whose violation × weight is largest, and that
// product, or −1 if none exceeds the floor.
func worst(values, lower, upper, weights []float64, floor float64) (int, float64) {
	row := -1
	for i, v := range values {
		if d := (v - upper[i]) * weights[i]; d > floor {
			row, floor = i, d
		}
		if d := (lower[i] - v) * weights[i]; d > floor {
			row, floor = i, d
		}
	}
	return row, floor
}
