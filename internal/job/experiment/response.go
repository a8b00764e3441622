package experiment

import (
	"math"
	"slices"

	"deepcbridge/internal/job/experiment/pilot"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	// leastSamples is the shortest trace that is judged.
	leastSamples = 40
	// clearSigmas is the size, in units of the noise, of a response that counts.
	clearSigmas = 8
	// restShare is the creep from one quarter of a trace to the next, as a share of
	// the response, that counts as rest. A first-order lag gets there in five time constants.
	restShare = 0.03
	// settledShare is the band around the final value that defines the settling time.
	settledShare = 0.05
)

// trace is one output since a step, one value per sample. Gaps repeat the value before.
type trace []float64

// noise estimates the readings' standard deviation from the second half, where the response is smooth.
func (t trace) noise() float64 { return pilot.Roughness(t[max(len(t)/2-2, 0):]) }

// ramps reports whether the output climbs as fast in the last quarter as in the second.
func (t trace) ramps() bool {
	const straight = 0.9
	quarter := len(t) / 4
	at := func(quarters int) float64 { return t[(quarters-1)*quarter:][:quarter].tail() }
	early, late := at(2)-at(1), at(4)-at(3)
	return math.Abs(late) > clearSigmas*max(t.noise(), pilot.Resolution(t)) && late/early > straight
}

// tail returns the mean of the last eighth.
func (t trace) tail() float64 { return stat.Mean(t[len(t)-max(len(t)/8, 1):], nil) }

// smooth returns the centred moving average of t − base over 2·half + 1 samples.
func (t trace) smooth(base float64, half int) trace {
	sums := append([]float64{0}, floats.CumSum(make([]float64, len(t)), t)...)
	s := make(trace, len(t))
	for k := range s {
		reach := min(half, k) // Narrower at the start, where a fast response must stay sharp.
		from, to := k-reach, min(k+reach+1, len(t))
		s[k] = (sums[to]-sums[from])/float64(to-from) - base
	}
	return s
}

// peak returns the largest distance from zero.
func (t trace) peak() float64 { return floats.Norm(t, math.Inf(1)) }

// state reports whether the output has clearly left base, and whether it is at rest.
func (t trace) state(base float64) (moved, resting bool) {
	quarter := len(t) / 4
	peak, noise := t.smooth(base, len(t)/80).peak(), t.noise()
	creep := stat.Mean(t[len(t)-quarter:], nil) - stat.Mean(t[len(t)-2*quarter:len(t)-quarter], nil)
	chance := 3 * noise * math.Sqrt(2/float64(quarter))
	// A coarse sensor on a slow ramp looks quiet and steady between two of its steps.
	if peak <= clearSigmas*max(noise, pilot.Resolution(t)/2) {
		return false, true
	}
	return true, math.Abs(creep) <= max(restShare*peak, chance)
}

// shape is what a step did to an output. Times are in samples.
type shape struct {
	change, peak float64
	// clarity is the peak in units of the noise.
	clarity float64
	// The output gets to 5 % of its peak after delay and to 63 % after rise, and
	// stays near its final value after settling.
	delay, rise, settling int
	// ramps is set if it has no final value. change is then that of one sample.
	ramps bool
}

func (t trace) shape(base float64) shape {
	half, noise := len(t)/80, t.noise()
	s := t.smooth(base, half)
	change, peak := t.tail()-base, s.peak()
	band := max(settledShare*peak, 4*noise/math.Sqrt(float64(2*half+1)))
	reaches := func(level float64) int {
		return max(slices.IndexFunc(s, func(v float64) bool { return math.Abs(v) >= level }), 1)
	}
	h := shape{
		change: change, peak: peak, clarity: peak / max(noise, 1e-9*peak, math.SmallestNonzeroFloat64),
		delay: reaches(max(band, min(4*noise, peak/4))) - 1, rise: reaches((1 - 1/math.E) * peak),
	}
	h.settling = h.rise
	// Slow noise wanders out of the band now and then. The response has settled
	// once it has stayed inside for as long again as it took to get there.
	for k := h.rise; k < min(len(s), 2*h.settling+leastSamples/4); k++ {
		if math.Abs(s[k]-change) > band {
			h.settling = k + 1
		}
	}
	return h
}

// modelled returns the shape that a step of that many amplitudes has in the pilot's model.
func modelled(s *pilot.Survey, input, output int, size float64) shape {
	const rises = 8
	t := trace(s.StepResponse(input, output, max(rises*s.Rise, leastSamples)))
	floats.Scale(size, t)
	h := t.shape(0)
	if s.Outputs[output].Integrates && h.peak > 0 {
		at, slope := pilot.Steepest(t)
		h.ramps, h.change = true, slope
		h.delay = max(int(math.Round(float64(at)-t[at]/slope)), 0) // where the ramp's line leaves zero
		h.rise, h.settling = max(s.Rise, 2*h.delay), max(s.Rise, 2*h.delay)
	}
	return h
}
