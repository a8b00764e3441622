package margin

import "math"

// matrix is a small complex matrix, by rows. gonum has no solver for those.
type matrix struct {
	rows, columns int
	data          []complex128
}

func newMatrix(rows, columns int) matrix {
	return matrix{rows, columns, make([]complex128, rows*columns)}
}

// newMatrices returns count matrices that share one block of memory.
func newMatrices(count, rows, columns int) []matrix {
	list, data := make([]matrix, count), make([]complex128, count*rows*columns)
	for i := range list {
		list[i] = matrix{rows, columns, data[i*rows*columns:][:rows*columns]}
	}
	return list
}

func (m matrix) row(i int) []complex128 { return m.data[i*m.columns:][:m.columns] }

func (m matrix) setIdentity() {
	clear(m.data)
	for i := range m.rows {
		m.data[i*m.columns+i] = 1
	}
}

// addProduct adds factor·a·b.
func (m matrix) addProduct(factor complex128, a, b matrix) {
	for i := range m.rows {
		for k, v := range a.row(i) {
			addScaled(m.row(i), factor*v, b.row(k))
		}
	}
}

func addScaled(dst []complex128, factor complex128, x []complex128) {
	if factor == 0 {
		return
	}
	x = x[:len(dst)]
	for i := range dst {
		dst[i] += factor * x[i]
	}
}

func square(v complex128) float64 { return real(v)*real(v) + imag(v)*imag(v) }

// solve sets b = m⁻¹·b by elimination, and spoils m. It returns a number with the argument of det m.
func (m matrix) solve(b matrix) (direction complex128) {
	direction = 1
	for i := range m.rows {
		pivot := i
		for k := i + 1; k < m.rows; k++ {
			if square(m.row(k)[i]) > square(m.row(pivot)[i]) {
				pivot = k
			}
		}
		if pivot != i {
			m.swap(i, pivot)
			b.swap(i, pivot)
			direction = -direction
		}
		diagonal := m.row(i)[i]
		size := 1 / square(diagonal)
		inverse := complex(real(diagonal)*size, -imag(diagonal)*size)
		direction *= diagonal * complex(math.Sqrt(size), 0)
		m.row(i)[i] = inverse
		for k := i + 1; k < m.rows; k++ {
			factor := -m.row(k)[i] * inverse
			addScaled(m.row(k)[i+1:], factor, m.row(i)[i+1:])
			addScaled(b.row(k), factor, b.row(i))
		}
	}
	for i := m.rows - 1; i >= 0; i-- {
		row := b.row(i)
		for k := i + 1; k < m.rows; k++ {
			addScaled(row, -m.row(i)[k], b.row(k))
		}
		for k := range row {
			row[k] *= m.row(i)[i]
		}
	}
	return direction
}

func (m matrix) swap(i, j int) {
	a, b := m.row(i), m.row(j)
	for k := range a {
		a[k], b[k] = b[k], a[k]
	}
}

// gauge finds the largest singular values of square matrices that change little
// from one to the next, by power iteration from the last one's direction.
type gauge struct{ direction, image []complex128 }

func newGauge(n int) gauge { return gauge{make([]complex128, n), make([]complex128, n)} }

func (g gauge) largest(m matrix) float64 {
	switch m.rows {
	case 1:
		return math.Sqrt(square(m.data[0]))
	case 2:
		d := m.data
		sum := square(d[0]) + square(d[1]) + square(d[2]) + square(d[3])
		return math.Sqrt((sum + math.Sqrt(max(sum*sum-4*square(d[0]*d[3]-d[1]*d[2]), 0))) / 2)
	}
	const iterations, settled = 40, 1e-3
	for i := range g.direction { // A nudge, lest the direction stay with one that is no longer the largest.
		g.direction[i] += complex(0.2/float64(i+1), 0.1) / complex(math.Sqrt(float64(m.rows)), 0)
	}
	var value float64
	for range iterations {
		for i := range g.image {
			g.image[i] = 0
			for k, v := range m.row(i) {
				g.image[i] += v * g.direction[k]
			}
		}
		clear(g.direction)
		var image, back float64
		for i, v := range g.image {
			image += square(v)
			for k, entry := range m.row(i) {
				g.direction[k] += complex(real(entry), -imag(entry)) * v
			}
		}
		for _, v := range g.direction {
			back += square(v)
		}
		if !(back > 0) {
			return 0
		}
		for k := range g.direction {
			g.direction[k] *= complex(1/math.Sqrt(back), 0)
		}
		before := value
		if value = math.Sqrt(back / image); value-before < settled*value {
			break
		}
	}
	return value
}
