package describe

import (
	"math"
	"math/cmplx"
)

// Bode returns the natural logarithm of a path's gain, and its phase in radians, at
// rising frequencies in radians per sample. The phase is continuous, and starts
// between −3π/2 and π/2. The path must act.
func (p Point) Bode(output, channel int, frequencies []float64) (logGain, phase []Estimate) {
	equations := p.equations(output)
	delay := float64(1 + equations[0].Paths[channel].Delay)
	gains, phases := make([]float64, len(equations)), make([]float64, len(equations))
	// The dead time turns too fast to be followed, so it is taken out and added again.
	undelayed := -math.Pi / 2
	for _, omega := range frequencies {
		own := equations[0].Response(channel, complex(0, omega))
		undelayed += math.Remainder(cmplx.Phase(own)+delay*omega-undelayed, 2*math.Pi)
		for i, e := range equations {
			g := e.Response(channel, complex(0, omega))
			gains[i], phases[i] = math.Log(cmplx.Abs(g)), undelayed-delay*omega+cmplx.Phase(g/own)
		}
		logGain, phase = append(logGain, jackknife(gains)), append(phase, jackknife(phases))
	}
	return logGain, phase
}
