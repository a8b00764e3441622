package yardstick

import (
	"math"
	"math/bits"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// Sensitivity returns the loop's sensitivity peak Ms, or +Inf if it does not
// come to rest. With several channels it is the larger of both Sensitivities.
func (p Plant) Sensitivity(c Candidate) float64 {
	if len(p.Inputs) == 1 && len(p.Outputs) == 1 {
		return p.peak(c, p.outputCut())
	}
	return max(p.Sensitivities(c))
}

// Sensitivities returns the peaks of the largest singular value of S, with the
// loop cut at the inputs and at the outputs. An input counts in amplitudes, and
// an output in the swing that these give it: the norm of its row of G(0)·amplitudes.
func (p Plant) Sensitivities(c Candidate) (atInputs, atOutputs float64) {
	return p.peak(c, p.inputCut()), p.peak(c, p.outputCut())
}

// cut is a place in the loop where a signal can be added. The sum is S times that signal.
type cut struct {
	// steps has the size of the test step for each channel. They are in
	// proportion to the channels' scales, and too small to meet a limit or a curve.
	steps []float64
	added func(l *loop) []float64
	sum   func(l *loop, channel int) float64
}

func (p Plant) inputCut() cut {
	c := cut{
		added: func(l *loop) []float64 { return l.simulator.Load },
		sum:   func(l *loop, i int) float64 { return l.u[i] + l.simulator.Load[i] },
	}
	for _, in := range p.Inputs {
		c.steps = append(c.steps, 1e-3*in.Amplitude)
	}
	return c
}

func (p Plant) outputCut() cut {
	c := cut{
		steps: []float64{p.Outputs[0].Noise / 10},
		added: func(l *loop) []float64 { return l.bias },
		sum:   func(l *loop, i int) float64 { return l.y[i] },
	}
	if len(p.Outputs) > 1 {
		swings := make([]float64, len(p.Outputs))
		for i, row := range p.G {
			for j, g := range row {
				swings[i] = math.Hypot(swings[i], g.gain()*p.Inputs[j].Amplitude)
			}
		}
		c.steps = floats.ScaleTo(swings, c.steps[0]/swings[0], swings)
	}
	return c
}

// record returns the signals at a cut, by channel and in units of its steps,
// after a step on one channel, or on none if that is negative.
func (p Plant) record(c Candidate, at cut, stepped int) [][]float64 {
	l := p.settled(c, 0)
	if stepped >= 0 {
		at.added(l)[stepped] = at.steps[stepped]
	}
	signals := make([][]float64, len(at.steps))
	for range p.Periods(spectrumLength) {
		l.step()
		for i, step := range at.steps {
			signals[i] = append(signals[i], at.sum(l, i)/step)
		}
	}
	return signals
}

// peak measures S column by column. The response to a step, less the loop's own
// motion and differenced, is the pulse response, whose spectrum is S.
func (p Plant) peak(c Candidate, at cut) float64 {
	const padding = 8 // so that no peak falls between two frequencies
	n := len(at.steps)
	undisturbed := p.record(c, at, -1)
	pulse := make([]float64, 1<<bits.Len(uint(padding*len(undisturbed[0]))))
	fft := fourier.NewFFT(len(pulse))
	spectra := make([][]complex128, n*n) // S, row by row
	for j := range n {
		for i, response := range p.record(c, at, j) {
			floats.Sub(response, undisturbed[i])
			if !endsAtRest(response) {
				return math.Inf(1)
			}
			pulse[0] = response[0]
			floats.SubTo(pulse[1:len(response)], response[1:], response[:len(response)-1])
			spectra[i*n+j] = fft.Coefficients(nil, pulse)
		}
	}
	var peak float64
	// The frequencies lie 0.5 % apart, once the spectrum's own are closer than that.
	for k := 0; k < len(spectra[0]); k += 1 + k/200 {
		peak = max(peak, largestSingularValue(spectra, n, k))
	}
	return peak
}

// endsAtRest reports whether the response to a unit step has all but stopped
// moving in its last tenth.
func endsAtRest(response []float64) bool {
	const motion = 0.05
	tail := response[len(response)*9/10:]
	return !floats.HasNaN(tail) && floats.Max(tail)-floats.Min(tail) < motion
}

// largestSingularValue is that of the n×n matrix X + iY at frequency k. The real
// matrix [X −Y; Y X] has the same singular values.
func largestSingularValue(spectra [][]complex128, n, k int) float64 {
	if n == 1 {
		return math.Hypot(real(spectra[0][k]), imag(spectra[0][k]))
	}
	m := mat.NewDense(2*n, 2*n, nil)
	for at, spectrum := range spectra {
		i, j, s := at/n, at%n, spectrum[k]
		m.Set(i, j, real(s))
		m.Set(i, n+j, -imag(s))
		m.Set(n+i, j, imag(s))
		m.Set(n+i, n+j, real(s))
	}
	var svd mat.SVD
	if !svd.Factorize(m, mat.SVDNone) {
		return math.Inf(1)
	}
	return svd.Values(nil)[0]
}
