package ekf

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// Model describes the sensors and the noise.
type Model struct {
	// Measured holds, for each sensor, the index of the state that it reads.
	Measured []int
	// Process holds the variance that each state gains per step.
	Process []float64
	// Sensor holds the variance of each sensor. Zero trusts it fully.
	Sensor []float64
}

// Filter holds an estimate x and the covariance P of its error.
type Filter struct {
	model Model
	n     int
	x     []float64
	p     []float64 // n×n, by rows

	work, gain, row []float64
}

// New returns a filter with x = 0 and P = 0.
func New(m Model) (*Filter, error) {
	n := len(m.Process)
	if len(m.Sensor) != len(m.Measured) {
		return nil, fmt.Errorf("ekf: %d sensor variances for %d sensors", len(m.Sensor), len(m.Measured))
	}
	for i, state := range m.Measured {
		if state < 0 || state >= n {
			return nil, fmt.Errorf("ekf: sensor %d reads state %d, but the states are 0..%d", i, state, n-1)
		}
	}
	for _, v := range slices.Concat(m.Process, m.Sensor) {
		if !(v >= 0) || math.IsInf(v, 0) {
			return nil, fmt.Errorf("ekf: variance %v; it must be finite and not negative", v)
		}
	}
	return &Filter{
		model: Model{slices.Clone(m.Measured), slices.Clone(m.Process), slices.Clone(m.Sensor)},
		n:     n,
		x:     make([]float64, n),
		p:     make([]float64, n*n),
		work:  make([]float64, n*n),
		gain:  make([]float64, n),
		row:   make([]float64, n),
	}, nil
}

// Reset sets the estimate to x, with independent errors of the given variances.
func (f *Filter) Reset(x, variance []float64) {
	mustHave("states", len(x), f.n)
	mustHave("variances", len(variance), f.n)
	copy(f.x, x)
	clear(f.p)
	for i, v := range variance {
		f.p[i*f.n+i] = v
	}
}

// State returns the estimate. The slice is the filter's own: do not change it.
func (f *Filter) State() []float64 { return f.x }

// Covariance returns element (i, j) of P.
func (f *Filter) Covariance(i, j int) float64 { return f.p[i*f.n+j] }

// Predict moves one step ahead, given next = f(x) and a = ∂f/∂x:
//
//	x ← f(x)
//	P ← A·P·Aᵀ + Q
func (f *Filter) Predict(next []float64, a *mat.Dense) {
	rows, columns := a.Dims()
	mustHave("states", len(next), f.n)
	mustHave("Jacobian rows", rows, f.n)
	mustHave("Jacobian columns", columns, f.n)
	copy(f.x, next)

	n := f.n
	multiply(f.work, a, f.p)
	for i := range n {
		for j := range i {
			f.work[i*n+j], f.work[j*n+i] = f.work[j*n+i], f.work[i*n+j]
		}
	}
	multiply(f.p, a, f.work)
	for i, q := range f.model.Process {
		for j := range i {
			f.p[j*n+i] = f.p[i*n+j] // rounding must not cost P its symmetry
		}
		f.p[i*n+i] += q
	}
}

// Correct takes one reading per sensor, and skips those that are not finite.
// With c the sensor's row of C and r its variance:
//
//	k = P·cᵀ / (c·P·cᵀ + r)
//	x ← x + k·(y − c·x)
//	P ← (I − k·c)·P·(I − k·c)ᵀ + k·r·kᵀ
//
// The last line is the Joseph form, which stays positive under rounding.
func (f *Filter) Correct(y []float64) {
	mustHave("readings", len(y), len(f.model.Measured))
	n := f.n
	for sensor, s := range f.model.Measured {
		r := f.model.Sensor[sensor]
		innovation, variance := y[sensor]-f.x[s], f.p[s*n+s]+r
		if math.IsNaN(innovation) || math.IsInf(innovation, 0) || !(variance > 0) {
			continue
		}
		copy(f.row, f.p[s*n:])
		for i, p := range f.row {
			f.gain[i] = p / variance
		}
		for i, k := range f.gain {
			f.x[i] += k * innovation
			p := f.p[i*n:][:n]
			addScaled(p, -k, f.row)
			addScaled(p, k*r-p[s], f.gain)
		}
	}
}

// multiply sets dst = a·b for square matrices. It skips the zeros of a: the
// Jacobian of a window of samples is mostly a shift.
func multiply(dst []float64, a *mat.Dense, b []float64) {
	raw := a.RawMatrix()
	n := raw.Rows
	clear(dst)
	for i := range n {
		for j, v := range raw.Data[i*raw.Stride:][:n] {
			if v != 0 {
				addScaled(dst[i*n:][:n], v, b[j*n:])
			}
		}
	}
}

// addScaled sets dst += a·x. It is inlined, which beats a library call on rows this short.
func addScaled(dst []float64, a float64, x []float64) {
	x = x[:len(dst)]
	for i := range dst {
		dst[i] += a * x[i]
	}
}

func mustHave(what string, got, want int) {
	if got != want {
		panic(fmt.Sprintf("ekf: %d %s, want %d", got, what, want))
	}
}
