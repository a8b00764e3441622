package study

import (
	"context"
	"math"
)

// tunedPI returns one PI loop per input, with the gains that suit the task best.
// It tries each rotation of the pairing, which for two loops is every pairing.
func (s scenario) tunedPI(ctx context.Context, repetitions int) rival {
	var best rival
	lowest := math.Inf(1)
	for rotation := range s.inputs {
		family := func(gains []float64) rival { return s.pi(gains, rotation) }
		// The cost has local minima, so the search has several starts: a gain in
		// amplitudes per unit of error, and an integral time in periods.
		for _, from := range []struct{ gain, reset float64 }{{0.1, 10}, {0.1, 100}, {1, 10}, {1, 100}} {
			var start []float64
			for _, in := range s.inputs {
				start = append(start, from.gain*in.Amplitude, from.reset)
			}
			if gains, cost := s.tune(ctx, family, start, repetitions); best == nil || cost < lowest {
				best, lowest = family(gains), cost
			}
		}
	}
	return best
}

// pi returns loops from output i + rotation to input i. The gains are the
// proportional gain and the integral time, in periods, of each input in turn.
// The integral stands still while it would push a saturated input further.
func (s scenario) pi(gains []float64, rotation int) rival {
	return func(int) (policy, error) {
		integral, u := s.centers(), s.centers()
		return func(y, r []float64) ([]float64, error) {
			for i, in := range s.inputs {
				j := (i + rotation) % len(y)
				e, kp, ki := r[j]-y[j], gains[2*i], gains[2*i]/gains[2*i+1]
				wanted := kp*e + integral[i] + ki*e
				u[i] = min(max(wanted, in.Min), in.Max)
				if (wanted-u[i])*e <= 0 {
					integral[i] += ki * e
				}
			}
			return u, nil
		}, nil
	}
}
