package margin

import (
	"math"
	"math/cmplx"
	"slices"

	"deepcbridge/internal/linear/plant"
)

// Bench holds the frequency responses of some plants, on which laws are judged.
type Bench struct {
	// Frequencies are in radians per sample, from 0 to π.
	Frequencies []float64

	inputs, outputs int
	tracked         []int
	// damping moves the contour just outside the unit circle, clear of the integrators.
	damping float64
	// delays[k][lag] is z^−lag at frequency k.
	delays [][]complex128
	plants []response
}

// response is a plant at each frequency.
type response struct {
	g []matrix
	// gentle and sharp together are how far its denominators have turned since the
	// last frequency. A sharp turn, at a resonance, is known only up to whole ones.
	gentle, sharp []float64
}

// Setup says what a bench is for.
type Setup struct {
	Plants []plant.Plant
	// Inputs is the number of the plants' channels that the controller moves.
	Inputs int
	// Tracked lists the outputs that have a weight.
	Tracked []int
	// View is the loop's time scale, and Past the longest lag of a law, in samples.
	View, Past int
	// Spacing is the relative distance between frequencies.
	Spacing float64
}

// NewBench evaluates the plants.
func NewBench(s Setup) *Bench {
	b := &Bench{inputs: s.Inputs, outputs: len(s.Plants[0]), tracked: s.Tracked, damping: 0.003 / float64(s.View)}
	past := max(s.Past, s.Plants[0].LongestDelay()) + 1
	b.Frequencies = frequencies(s, b.damping, past)
	for _, omega := range b.Frequencies {
		row, back := make([]complex128, past+1), cmplx.Exp(-complex(b.damping, omega))
		row[0] = 1
		for lag := range past {
			row[lag+1] = row[lag] * back
		}
		b.delays = append(b.delays, row)
	}
	for _, p := range s.Plants {
		b.plants = append(b.plants, b.respond(p))
	}
	return b
}

// frequencies is coarse far below the loop's bandwidth, and then fine enough to
// follow a dead time's ripple. The plant's resonances are among them.
func frequencies(s Setup, damping float64, past int) []float64 {
	list := []float64{0, math.Pi}
	for omega := damping / 2; omega < math.Pi; {
		list = append(list, omega)
		if omega*float64(s.View) < 0.2 {
			omega *= 1 + 6*s.Spacing
		} else {
			omega += s.Spacing * min(omega, 4/float64(past), 2)
		}
	}
	for _, e := range s.Plants[0] {
		for _, root := range e.A.Roots() {
			omega, width := cmplx.Phase(1+root), math.Abs(1-plant.Growth(root))+damping
			for _, side := range []float64{-3, -1, -0.3, 0.3, 1, 3} {
				if at := omega + side*width; omega > 0 && width < s.Spacing*omega && at > 0 && at < math.Pi {
					list = append(list, at)
				}
			}
		}
	}
	slices.Sort(list)
	return list
}

func (b *Bench) respond(p plant.Plant) response {
	count := len(b.Frequencies)
	r := response{newMatrices(count, b.outputs, b.inputs), make([]float64, count), make([]float64, count)}
	for i, e := range p {
		var before complex128
		for k, delays := range b.delays {
			delta := 1/delays[1] - 1
			a := e.A.At(delta)
			for j, path := range e.Paths[:b.inputs] {
				if path.Acts() {
					r.g[k].row(i)[j] = path.B.At(delta) / a * delays[path.Delay+1]
				}
			}
			for range e.A.Degree() {
				a *= delays[1]
			}
			if turn := cmplx.Phase(a * cmplx.Conj(before)); k > 0 && math.Abs(turn) < 1 {
				r.gentle[k] += turn
			} else if k > 0 {
				r.sharp[k] += turn
			}
			before = a
		}
	}
	return r
}

// Loop is a law at the frequencies of a bench.
type Loop struct {
	bench *Bench
	r, t  []matrix
}

// Close evaluates a law. With N = (I − Gain·C)·Step, its estimate is
//
//	(z·I − N_x)·x̂ = N_u(z)·u + z·Gain·y
//
// so with X = Feedback_x·(z·I − N_x)⁻¹: R = I − Feedback_u(z) − X·N_u(z), and T = −z·X·Gain.
func (b *Bench) Close(l *Law) *Loop {
	count, n, next := len(b.Frequencies), l.Map.At.States(), l.corrected()
	loop := &Loop{b, newMatrices(count, b.inputs, b.inputs), newMatrices(count, b.inputs, b.outputs)}
	driving, remembered := l.terms(next, 0), l.terms(l.Feedback, 1)
	// Both are transposed, so that X comes out by columns.
	negated, feedback := newMatrix(n, n), newMatrix(n, b.inputs)
	for i := range n {
		for j := range n {
			negated.row(i)[j] = complex(-next.At(j, i), 0)
		}
		for j := range b.inputs {
			feedback.row(i)[j] = complex(l.Feedback.At(j, i), 0)
		}
	}
	resolvent, x := newMatrix(n, n), newMatrix(n, b.inputs)
	for k, delays := range b.delays {
		z, r, t := 1/delays[1], loop.r[k], loop.t[k]
		copy(resolvent.data, negated.data)
		copy(x.data, feedback.data)
		for i := range n {
			resolvent.row(i)[i] += z
		}
		resolvent.solve(x)

		r.setIdentity()
		for _, e := range remembered {
			r.data[e.row*b.inputs+e.input] -= scaled(delays[e.lag], e.value)
		}
		for _, e := range driving {
			effect := scaled(delays[e.lag], e.value)
			for i, v := range x.row(e.row) {
				r.data[i*b.inputs+e.input] -= v * effect
			}
		}
		for state := range n {
			for i, v := range x.row(state) {
				for output, gain := range l.Gain.RawRowView(state) {
					t.data[i*b.outputs+output] -= scaled(v, gain)
				}
			}
		}
		for i := range t.data {
			t.data[i] *= z
		}
	}
	return loop
}

func scaled(v complex128, factor float64) complex128 {
	return complex(real(v)*factor, imag(v)*factor)
}
