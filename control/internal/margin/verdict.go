package margin

import (
	"math"
	"math/cmplx"
	"slices"
)

// Verdict is how a loop fares on one plant.
type Verdict struct {
	Stable bool
	// S is the largest singular value of the sensitivity at each frequency.
	S []float64
	// Own has the peak of each input's own entry in S, or zero if S does not count at the inputs.
	Own []float64
	// NoiseGain[j][i] is the variance that input j gets from a unit white noise on output i.
	NoiseGain [][]float64
}

// Peak returns the sensitivity peak Ms, which is infinite if the loop is unstable.
func (v Verdict) Peak() float64 {
	if !v.Stable {
		return math.Inf(1)
	}
	return slices.Max(v.S)
}

// InputNoise returns each input's standard deviation for those of the readings.
func (v Verdict) InputNoise(sigma []float64) []float64 {
	noise := make([]float64, len(v.NoiseGain))
	for j, gains := range v.NoiseGain {
		for i, gain := range gains {
			noise[j] += gain * sigma[i] * sigma[i]
		}
		noise[j] = math.Sqrt(noise[j])
	}
	return noise
}

// winding follows the argument of the characteristic function along the frequencies.
type winding struct {
	before complex128
	total  float64
}

func (w *winding) turn(p response, k int, direction complex128) {
	if k > 0 {
		w.total += p.gentle[k] + math.Remainder(cmplx.Phase(direction*cmplx.Conj(w.before))+p.sharp[k], 2*math.Pi)
	}
	w.before = direction
}

// stable reports whether no pole lies outside the contour. Each would take half a turn.
func (w *winding) stable() bool { return math.Abs(w.total) < math.Pi/2 }

// On judges the loop on one of the bench's plants.
//
// S counts at the outputs that are tracked, if there are inputs enough to hold them
// all, and at the inputs, unless some are spare. What is left out has a part that
// no loop could touch, whose size would depend on the units alone.
func (l *Loop) On(plant int) Verdict {
	b, p := l.bench, l.bench.plants[plant]
	v := Verdict{S: make([]float64, len(b.Frequencies)), Own: make([]float64, b.inputs), NoiseGain: make([][]float64, b.inputs)}
	for j := range v.NoiseGain {
		v.NoiseGain[j] = make([]float64, b.outputs)
	}
	tracked := len(b.tracked)
	characteristic, m := newMatrix(b.inputs, b.inputs), newMatrix(b.inputs, b.outputs)
	atInputs, atOutputs := newMatrix(b.inputs, b.inputs), newMatrix(tracked, tracked)
	inputGauge, outputGauge := newGauge(b.inputs), newGauge(tracked)
	var w winding
	for k, g := range p.g {
		copy(characteristic.data, l.r[k].data)
		characteristic.addProduct(1, l.t[k], g)
		copy(m.data, l.t[k].data)
		w.turn(p, k, characteristic.solve(m))

		if b.inputs <= tracked || tracked == 0 {
			atInputs.setIdentity()
			atInputs.addProduct(-1, m, g)
			v.S[k] = inputGauge.largest(atInputs)
			for j, peak := range v.Own {
				v.Own[j] = max(peak, math.Sqrt(square(atInputs.row(j)[j])))
			}
		}
		if tracked > 0 && tracked <= b.inputs && b.inputs+b.outputs > 2 {
			b.setOutputSensitivity(atOutputs, g, m)
			v.S[k] = max(v.S[k], outputGauge.largest(atOutputs))
		}
		width := (b.Frequencies[min(k+1, len(p.g)-1)] - b.Frequencies[max(k-1, 0)]) / (2 * math.Pi)
		for j, gains := range v.NoiseGain {
			for i, entry := range m.row(j) {
				gains[i] += square(entry) * width
			}
		}
	}
	v.Stable = w.stable()
	return v
}

// setOutputSensitivity sets dst to I − G·M, for the tracked outputs.
func (b *Bench) setOutputSensitivity(dst, g, m matrix) {
	dst.setIdentity()
	for row, i := range b.tracked {
		for j, v := range g.row(i) {
			from, to := m.row(j), dst.row(row)
			for column, other := range b.tracked {
				to[column] -= v * from[other]
			}
		}
	}
}

// survives reports whether the loop is stable on a plant with that much more gain and delay at all inputs.
func (l *Loop) survives(plant int, gain, delay float64) bool {
	b, p := l.bench, l.bench.plants[plant]
	characteristic, none := newMatrix(b.inputs, b.inputs), newMatrix(b.inputs, 0)
	var w winding
	for k, g := range p.g {
		copy(characteristic.data, l.r[k].data)
		characteristic.addProduct(cmplx.Rect(gain, -delay*b.Frequencies[k]), l.t[k], g)
		w.turn(p, k, characteristic.solve(none))
	}
	return w.stable()
}

// MostGain is the largest gain margin that is looked for.
const MostGain = 100

// GainMargin returns the factor by which the gains of all inputs may grow
// before a stable loop becomes unstable.
func (l *Loop) GainMargin(plant int) float64 {
	return edge(1, MostGain, func(gain float64) bool { return l.survives(plant, gain, 0) })
}

// DelayMargin returns the dead time, in samples and up to most, that all inputs
// may gain before a stable loop becomes unstable.
func (l *Loop) DelayMargin(plant int, most float64) float64 {
	const least = 0.05
	return edge(least, most, func(delay float64) bool { return l.survives(plant, 1, delay) })
}

// edge returns the first value above from at which ok fails, or else to.
func edge(from, to float64, ok func(float64) bool) float64 {
	const stride, halvings = 1.3, 6
	good := from
	for ok(good * stride) {
		if good *= stride; good >= to {
			return to
		}
	}
	bad := good * stride
	for range halvings {
		if middle := math.Sqrt(good * bad); ok(middle) {
			good = middle
		} else {
			bad = middle
		}
	}
	return good
}
