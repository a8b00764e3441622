package tune

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/margin"
	"deepcbridge/internal/base/num"
)

// room follows rules of thumb: a sensitivity's rise above 1 goes with the
// bandwidth, and the noise with about its square.
func room(v margin.Verdict, input int, bound, noise float64) float64 {
	const most = 0.5
	coupled := (v.Peak() - 1) / max(slices.Max(v.Own)-1, 1e-3) // what the other loops add
	return num.Clamp(min(math.Log((bound-1)/(coupled*max(v.Own[input]-1, 1e-3))), -math.Log(noise)/2), -most, most)
}

// balance lets each of several inputs take up the room that it has, for as long as that helps.
func (s *search) balance(a attempt) attempt {
	const rounds, share = 8, 0.7
	best := a
	for round := 0; round < rounds && len(a.room) > 1 && num.Finite(a.peak); round++ {
		if a = s.try(a.knobs.hastened(floats.ScaleTo(make([]float64, len(a.room)), share, a.room))); a.cost < best.cost {
			best = a
		}
	}
	return best
}
