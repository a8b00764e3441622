package study

import (
	"context"
	"math"
)

// tunedPI returns one PI loop per input, with the gains that suit the task best.
// It tries each rotation of the pairing, which for two loops is every pairing.
func (s scenario) tunedPI(ctx context.Context) rival {
	// A gentle start: an error of one unit moves the input by a tenth of its
	// amplitude, and the integral takes a horizon to do as much.
	var start []float64
	for _, in := range s.inputs {
		start = append(start, in.Amplitude/10, in.Amplitude/10/float64(s.horizon))
	}
	var best rival
	lowest := math.Inf(1)
	for rotation := range s.inputs {
		family := func(gains []float64) rival { return s.pi(gains, rotation) }
		if gains, cost := s.tune(ctx, family, start, tuningRepetitions); best == nil || cost < lowest {
			best, lowest = family(gains), cost
		}
	}
	return best
}

// pi returns loops from output i + rotation to input i. The gains are a
// proportional one and an integral one, per period, for each input in turn.
// The integral stands still while it would push a saturated input further.
func (s scenario) pi(gains []float64, rotation int) rival {
	return func(int) (policy, error) {
		integral, u := s.centers(), s.centers()
		return func(y, r []float64) ([]float64, error) {
			for i, in := range s.inputs {
				j := (i + rotation) % len(y)
				e, kp, ki := r[j]-y[j], gains[2*i], gains[2*i+1]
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
