package experiment

import (
	"math"
	"math/bits"
	"math/cmplx"
	"math/rand/v2"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

const (
	// dither is the share of the amplitude that changes in every sample. Held
	// levels alone leave the fastest directions of the Hankel matrix almost empty.
	dither = 0.1
	// gaussianSigmas is the amplitude in standard deviations; 1 % of levels are cut.
	gaussianSigmas = 2.5
	// phaseDraws is the number of random phase sets tried for a multisine.
	phaseDraws = 16
)

// Excitation returns the inputs of one run: u[k][i] is input i at sample k. They
// depend only on the arguments, are independent across inputs, and stay within
// center ± amplitude. They keep to max_move, also from the centre, back to it,
// and from the end of one run to the start of the next.
func Excitation(c config.Collect, inputs []config.Input) [][]float64 {
	u := make([][]float64, c.Samples)
	for k := range u {
		u[k] = make([]float64, len(inputs))
	}
	hold := max(c.Hold, 1)
	for i, in := range inputs {
		rng := rand.New(rand.NewPCG(c.Seed, uint64(i)))
		var unit []float64 // within ±1
		switch c.Signal {
		case config.Gaussian:
			unit = gaussian(rng, c.Samples, hold)
		case config.Multisine:
			unit = multisine(rng, c.Samples, hold, i, len(inputs))
		default:
			unit = prbs(rng, c.Samples, hold)
		}
		if in.MaxMove > 0 && in.MaxMove < 2*in.Amplitude {
			limitSlew(unit, in.MaxMove/in.Amplitude)
		}
		for k, v := range unit {
			u[k][i] = in.Center + in.Amplitude*v
		}
	}
	return u
}

// prbs shuffles as many high levels as low ones, so that a short run is
// centred too, and adds the dither.
func prbs(rng *rand.Rand, samples, hold int) []float64 {
	order := rng.Perm((samples + hold - 1) / hold)
	x := make([]float64, samples)
	for k := range x {
		sign := float64(2*(order[k/hold]%2) - 1)
		x[k] = (1-dither)*sign + dither*(2*rng.Float64()-1)
	}
	return x
}

func gaussian(rng *rand.Rand, samples, hold int) []float64 {
	x := make([]float64, samples)
	var level float64
	for k := range x {
		if k%hold == 0 {
			level = num.Clamp(rng.NormFloat64()/gaussianSigmas, -1, 1)
		}
		x[k] = level
	}
	return x
}

// multisine deals the frequency lines out among the inputs, so that no two
// share one. The spectrum is flat up to 1/(2·hold) cycles per sample, and at the
// level of the dither beyond. Of several random phase sets it keeps the one
// with the most power for its peak.
func multisine(rng *rand.Rand, samples, hold, input, inputs int) []float64 {
	n := 1 << bits.Len(uint(max(samples-1, 4*inputs))) // A power of two keeps the FFT fast.
	fft := fourier.NewFFT(n)
	lines := make([]complex128, n/2+1)
	var best []float64
	for range phaseDraws {
		for line := 1 + input; line < n/2; line += inputs {
			size := dither
			if 2*line*hold <= n || line <= inputs {
				size = 1
			}
			lines[line] = cmplx.Rect(size, 2*math.Pi*rng.Float64())
		}
		x := fft.Sequence(nil, lines)[:samples]
		peak := floats.Norm(x, math.Inf(1))
		for k := range x {
			x[k] /= peak
		}
		if best == nil || floats.Norm(x, 2) > floats.Norm(best, 2) {
			best = x
		}
	}
	return best
}

// limitSlew makes x start from zero, change by at most move, and end at zero.
func limitSlew(x []float64, move float64) {
	last := 0.0
	for k := range x {
		wayHome := move * float64(len(x)-1-k)
		x[k] = num.Clamp(num.Clamp(x[k], -wayHome, wayHome), last-move, last+move)
		last = x[k]
	}
}
