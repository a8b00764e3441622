package ekf

import "gonum.org/v1/gonum/mat"

// Resume sets the estimate to x, and the covariance of its error to p.
func (f *Filter) Resume(x []float64, p *mat.SymDense) {
	mustHave("states", len(x), f.n)
	mustHave("rows of the covariance", p.SymmetricDim(), f.n)
	copy(f.x, x)
	clear(f.p)
	f.Spread(p)
}

// Spread adds q to the covariance. After Predict, that is a process noise which
// reaches several states at once.
func (f *Filter) Spread(q *mat.SymDense) {
	mustHave("rows of the covariance", q.SymmetricDim(), f.n)
	raw, n := q.RawSymmetric(), f.n
	for i := range n {
		for j, v := range raw.Data[i*raw.Stride:][i:n] {
			f.p[i*n+i+j] += v
			f.p[(i+j)*n+i] = f.p[i*n+i+j]
		}
	}
}

// Follow takes over the estimate and the covariance of another filter of as many states.
func (f *Filter) Follow(other *Filter) {
	mustHave("states", other.n, f.n)
	copy(f.x, other.x)
	copy(f.p, other.p)
}
