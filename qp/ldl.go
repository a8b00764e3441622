package qp

// ldl holds the factors of a positive definite K = LDLᵀ that gains rows at its
// end and loses them anywhere. L has a unit diagonal, which is not stored.
type ldl struct {
	size    int
	lower   []float64 // L, packed by rows
	pivot   []float64 // D
	inverse []float64 // 1/D
	lost    []float64 // scratch for remove
	gain    []float64 // likewise
}

func newLDL(capacity int) ldl {
	return ldl{
		lower: make([]float64, capacity*(capacity+1)/2),
		pivot: vector(capacity), inverse: vector(capacity), lost: vector(capacity), gain: vector(capacity),
	}
}

// row returns the i entries of L's row i that lie left of the diagonal.
func (f *ldl) row(i int) []float64 { return f.lower[i*(i-1)>>1:][:i] }

// forward overwrites v with L⁻¹v, given that its first entries are done. Like
// backward it takes two rows at a time, which halves the loads and the loops.
func (f *ldl) forward(v []float64, done int) {
	i := max(done, 1)
	for ; i+1 < f.size; i += 2 {
		first, second := f.row(i), f.row(i+1)
		a, b := v[i], v[i+1]
		for j, x := range v[:i] {
			a -= first[j] * x
			b -= second[j] * x
		}
		v[i], v[i+1] = a, b-second[i]*a
	}
	if i < f.size {
		a, last := v[i], f.row(i)
		for j, x := range v[:i] {
			a -= last[j] * x
		}
		v[i] = a
	}
}

// backward overwrites v with L⁻ᵀv.
func (f *ldl) backward(v []float64) {
	for i := f.size - 2; i >= 0; i -= 2 {
		first, second := f.row(i), f.row(i+1)
		b := v[i+1]
		a := v[i] - second[i]*b
		v[i] = a
		for j, x := range v[:i] {
			v[j] = x - second[j]*b - first[j]*a
		}
	}
}

// solve overwrites v with K⁻¹v.
func (f *ldl) solve(v []float64) {
	f.forward(v, 0)
	for i, d := range f.inverse[:f.size] {
		v[i] *= d
	}
	f.backward(v)
}

// next returns the row that L would gain, for the caller to fill.
func (f *ldl) next() []float64 { return f.row(f.size) }

// eliminate turns next from the new column of K into the new row of L, and
// returns the pivot that goes with it.
func (f *ldl) eliminate(diagonal float64) float64 {
	v := f.next()
	f.forward(v, 0)
	for i, y := range v {
		v[i] = y * f.inverse[i]
		diagonal -= y * v[i]
	}
	return diagonal
}

// setNext fills next with Lᵀr, where r is K⁻¹ times the new column.
func (f *ldl) setNext(r []float64) {
	v := f.next()
	copy(v, r)
	for i := range v {
		for j, l := range f.row(i) {
			v[j] += l * r[i]
		}
	}
}

// grow makes next a part of L.
func (f *ldl) grow(pivot float64) {
	f.pivot[f.size], f.inverse[f.size] = pivot, 1/pivot
	f.size++
}

// remove deletes row and column k of K. The block below gains d_k·llᵀ, where l
// is the lost column of L: a positive update of rank one, which is stable
// (method C1 of Gill, Golub, Murray and Saunders, here taken row by row).
func (f *ldl) remove(k int) {
	alpha := f.pivot[k]
	f.size--
	for i := k; i < f.size; i++ {
		from, to := f.row(i+1), f.row(i)
		copy(to[:k], from)
		w := from[k]
		from, to = from[k+1:], to[k:]
		lost, gain := f.lost[:len(from)], f.gain[:len(from)]
		for j, l := range from {
			w -= lost[j] * l
			to[j] = l + gain[j]*w
		}
		old := f.pivot[i+1]
		f.pivot[i] = old + alpha*w*w
		f.inverse[i] = 1 / f.pivot[i]
		f.lost[i-k], f.gain[i-k] = w, alpha*w*f.inverse[i]
		alpha *= old * f.inverse[i]
	}
}
