package plant

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"deepcbridge/internal/base/num"
)

// MaxDelay is the longest dead time, in periods: 200, and room for an estimate to overshoot.
const MaxDelay = 220

// Plant has one equation per output.
type Plant []Equation

// Equation is that of one output.
type Equation struct {
	// A is monic. Its degree is the equation's order.
	A Poly `json:"a"`
	// Paths has one for each driving channel.
	Paths  []Path  `json:"paths"`
	Offset float64 `json:"offset"`
}

// Path is the way from one channel to one output.
type Path struct {
	// Delay is the dead time in whole periods. B holds what fraction is left.
	Delay int `json:"delay"`
	// B has the length of A, or is empty if the channel has no effect.
	B Poly `json:"b,omitempty"`
}

// Acts reports whether the channel has any effect.
func (p Path) Acts() bool { return len(p.B) > 0 }

// Steady returns B(0): the push that a constant unit input gives the equation.
func (p Path) Steady() float64 {
	if !p.Acts() {
		return 0
	}
	return p.B[0]
}

// Channels returns the number of driving channels.
func (p Plant) Channels() int { return len(p[0].Paths) }

// LongestDelay returns the longest dead time of any path.
func (p Plant) LongestDelay() (longest int) {
	for _, e := range p {
		longest = max(longest, e.LongestDelay())
	}
	return longest
}

// LongestDelay returns the longest dead time of its paths.
func (e Equation) LongestDelay() (longest int) {
	for _, path := range e.Paths {
		if path.Acts() {
			longest = max(longest, path.Delay)
		}
	}
	return longest
}

// Growth returns the largest factor by which a mode grows in one sample, or 1 if none grows.
func (p Plant) Growth() float64 {
	growth := 1.0
	for _, e := range p {
		for _, root := range e.A.Roots() {
			growth = max(growth, Growth(root))
		}
	}
	return growth
}

// Response returns the transfer function from a channel at z = exp(s), where s is in radians per sample.
func (e Equation) Response(channel int, s complex128) complex128 {
	path, delta := e.Paths[channel], cmplx.Exp(s)-1
	return path.B.At(delta) / e.A.At(delta) * cmplx.Exp(-s*complex(float64(1+path.Delay), 0))
}

// Clone returns a copy that shares no memory.
func (e Equation) Clone() Equation {
	e.A, e.Paths = slices.Clone(e.A), slices.Clone(e.Paths)
	for j := range e.Paths {
		e.Paths[j].B = slices.Clone(e.Paths[j].B)
	}
	return e
}

// Clone returns a copy that shares no memory.
func (p Plant) Clone() Plant {
	clone := make(Plant, len(p))
	for i, e := range p {
		clone[i] = e.Clone()
	}
	return clone
}

// Amplified returns the plant whose first channels are stronger by these factors.
func (p Plant) Amplified(factors []float64) Plant {
	p = p.Clone()
	for _, e := range p {
		for j, factor := range factors {
			for k := range e.Paths[j].B {
				e.Paths[j].B[k] *= factor
			}
		}
	}
	return p
}

// Beyond returns the equation that lies that many times as far from e as other does,
// or less far if a mode would grow quickly there. Data that let a mode wander so
// do not show it at all: a zero cancels it.
func (e Equation) Beyond(other Equation, times float64) Equation {
	const quickly, tries = 1.02, 6
	most := quickly * Plant{e}.Growth()
	for range tries {
		if far := e.towards(other, times); (Plant{far}).Growth() <= most {
			return far
		}
		times /= 2
	}
	return e.Clone()
}

func (e Equation) towards(other Equation, times float64) Equation {
	far := e.Clone()
	stretch := func(dst, towards Poly) {
		for k := range dst {
			dst[k] += times * (towards[k] - dst[k])
		}
	}
	stretch(far.A, other.A)
	far.Offset += times * (other.Offset - e.Offset)
	for j, path := range other.Paths {
		stretch(far.Paths[j].B, path.B)
	}
	return far
}

// Check reports whether the equation is whole, with that many channels.
func (e Equation) Check(channels int) error {
	switch n := e.A.Degree(); {
	case n < 0 || n > MaxOrder || e.A[n] != 1 || !num.AllFinite(e.A) || !num.Finite(e.Offset):
		return errors.New("its denominator or offset is out of range")
	case len(e.Paths) != channels:
		return fmt.Errorf("it has %d paths, want %d", len(e.Paths), channels)
	}
	for j, path := range e.Paths {
		if path.Delay < 0 || path.Delay > MaxDelay || path.Acts() && len(path.B) != len(e.A) || !num.AllFinite(path.B) {
			return fmt.Errorf("its path %d is out of range", j+1)
		}
	}
	return nil
}

// Lags returns the time constants of the modes, in samples, the shortest first.
// That of an oscillation is at most about half its cycle, and that of an integrator is vast.
func (e Equation) Lags() []float64 {
	var lags []float64
	for _, root := range e.A.Roots() {
		decay := max(math.Abs(1-Growth(root)), cmplx.Abs(root)/3, 1e-12)
		lags = append(lags, 1/decay)
	}
	slices.Sort(lags)
	return lags
}

// Restraint returns A(0), with every mode taken to settle within that many samples.
// A push on the equation, divided by it, is the output's rise by then.
func (e Equation) Restraint(samples int) float64 {
	product := complex(1, 0)
	for _, root := range e.A.Roots() {
		if cmplx.Abs(root)*float64(samples) < 1 {
			root = complex(-1/float64(samples), 0)
		}
		product *= -root
	}
	return real(product)
}

// Present returns the numerator through which a function of the output acts like
// A(0)·(1 + lead·δ), in an equation of that order. A lead needs the second order.
func Present(order int, lead float64) Poly {
	b := make(Poly, order+1)
	copy(b, Poly{1, 1}.Times(Poly{1, lead}))
	return b
}

// Slowest returns the root of the slowest mode, if that does not oscillate and is not the only one.
func (e Equation) Slowest() (root float64, ok bool) {
	roots := e.A.Roots()
	if len(roots) < 2 {
		return 0, false
	}
	return real(roots[len(roots)-1]), imag(roots[len(roots)-1]) == 0
}

// Drifts reports whether the slowest mode decays by less than slow per sample, and
// is all but cancelled in every path. No input holds such a mode, so it only stands for a drift.
func (e Equation) Drifts(slow float64) bool {
	root, ok := e.Slowest()
	return ok && root > -slow && !slices.ContainsFunc(e.Paths, func(path Path) bool {
		if !path.Acts() {
			return false
		}
		quotient, value := path.B.Over(root)
		_, slope := quotient.Over(root)
		return math.Abs(value) > math.Abs(slope)*(slow+math.Abs(root))
	})
}
