package qp

// The inner loops, in Go. kernel_amd64.s has the same for AVX2, and the build tag
// purego turns that off. The assembly checks no bounds: a vector of a table's
// width or a scan's length must be padded.

// combineGo is [table.combine].
func combineGo(t *table, dst, base []float64, rows []int, weights []float64) {
	weights = weights[:len(rows)]
	for c := 0; c < t.stride; c += lanes {
		var s0, s1, s2, s3 float64
		if base != nil {
			b := (*[lanes]float64)(base[c:])
			s0, s1, s2, s3 = b[0], b[1], b[2], b[3]
		}
		data, stride := t.data, t.stride
		for j, i := range rows {
			at := i*stride + c
			w, v := weights[j], (*[lanes]float64)(data[at:at+lanes])
			s0 += w * v[0]
			s1 += w * v[1]
			s2 += w * v[2]
			s3 += w * v[3]
		}
		d := (*[lanes]float64)(dst[c:])
		d[0], d[1], d[2], d[3] = s0, s1, s2, s3
	}
}

// worstGo returns a row whose violation × weight is largest, and that product,
// or −1 and the floor if none exceeds it.
func worstGo(values, lower, upper, weights []float64, floor float64) (row int, violation float64) {
	lower, upper, weights = lower[:len(values)], upper[:len(values)], weights[:len(values)]
	row, violation = -1, floor
	for i, v := range values {
		if d := (v - upper[i]) * weights[i]; d > violation {
			row, violation = i, d
		}
		if d := (lower[i] - v) * weights[i]; d > violation {
			row, violation = i, d
		}
	}
	return row, violation
}
