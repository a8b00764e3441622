package yardstick

import (
	"math"

	"deepcbridge/internal/linear/pid"
)

// The bounds that the best PID keeps.
const (
	MaxSensitivity = 1.8
	MaxInputNoise  = 0.05 // of the amplitude
)

// Rival is one PID for each input, acting on the output with the same number.
type Rival struct {
	Gains []pid.Gains
	// IAE is what it achieves in the test for which it was tuned.
	IAE float64
}

// BestPID returns the PID with the least LoadIAE that keeps MaxSensitivity and
// MaxInputNoise, on a plant with one input and one output. A curved plant is
// linearised where it is tested.
func (p Plant) BestPID() (Rival, error) {
	best, err := pid.Best(p.sampled(), p.bounds())
	return Rival{Gains: []pid.Gains{best.Gains}, IAE: best.IAE * math.Abs(p.Load[0])}, err
}

func (p Plant) sampled() pid.Process {
	if p.curve != nil {
		return p.curve.linearize(p.operatingInput()).sample(p.Period)
	}
	return p.G[0][0].system(p.Period).sample(p.Period)
}

func (p Plant) bounds() pid.Bounds {
	return pid.Bounds{
		Sensitivity: MaxSensitivity,
		NoiseGain:   MaxInputNoise * p.Inputs[0].Amplitude / p.Outputs[0].Noise,
		Duration:    loadLength * p.ResponseTime,
		Averaging:   true,
	}
}

// BestPI returns the PI loops with the least IAE in the plant's task, with the
// noise of that seed. Nothing bounds their sensitivity or noise.
func (p Plant) BestPI(seed uint64) Rival {
	gains := func(x []float64) (loops []pid.Gains) {
		for i := range p.Inputs {
			loops = append(loops, pid.Gains{Kp: x[2*i], Ki: x[2*i+1]})
		}
		return loops
	}
	best := Rival{IAE: math.Inf(1)}
	// The cost has local minima, so the search has several starts: a loop gain,
	// and an integral time in response times.
	for _, from := range []struct{ gain, reset float64 }{{0.3, 0.5}, {1, 1}, {3, 0.3}, {10, 1}} {
		var start []float64
		for i := range p.Inputs {
			kp := from.gain / p.pairedGain(i)
			start = append(start, kp, kp/(from.reset*p.ResponseTime))
		}
		x, iae := pid.Minimize(start, func(x []float64) float64 { return p.Play(p.PID(gains(x)), seed).IAE })
		if iae < best.IAE {
			best = Rival{Gains: gains(x), IAE: iae}
		}
	}
	return best
}

// pairedGain is the static gain from input i to output i, over the input's swing.
func (p Plant) pairedGain(i int) float64 {
	if in := p.Inputs[i]; p.curve != nil {
		return (p.curve.steady(in.Center+in.Amplitude) - p.curve.steady(in.Center-in.Amplitude)) / (2 * in.Amplitude)
	}
	return p.G[i][i].gain()
}

// PID returns one loop for each input, with these gains, as a controller to test.
func (p Plant) PID(gains []pid.Gains) Candidate {
	return func() Controller {
		c := &pidLoops{u: p.Centers()}
		for i, in := range p.Inputs {
			c.loops = append(c.loops, pid.NewLoop(gains[i], p.Period, in.Center, in.Min, in.Max))
		}
		return c
	}
}

type pidLoops struct {
	loops []*pid.Loop
	u     []float64
}

func (c *pidLoops) Step(y, _, r []float64) []float64 {
	for i, loop := range c.loops {
		c.u[i] = loop.Step(r[i] - y[i])
	}
	return c.u
}
