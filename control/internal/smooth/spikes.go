package smooth

import (
	"math"
	"slices"

	"deepcbridge/control/internal/hankel"
)

// despiked returns the trace with each spike of an output replaced by the mean of
// its neighbours. It is t itself if there is none.
//
// A spike is one reading that stands far out from two neighbours that agree. It
// comes from the wiring and not from the plant, and a few would pass for much noise.
func despiked(t hankel.Trace, driving int) hankel.Trace {
	const (
		usualShare = 0.9 // of the readings stand out less than what is usual
		far        = 5   // times that
		agreeing   = 0.4 // of the spike's height
	)
	clean := t
	for c := driving; c < t.Width; c++ {
		height := func(i int) float64 { return math.Abs(t.Data[i] - (t.Data[i-t.Width]+t.Data[i+t.Width])/2) }
		var heights []float64
		for i := c + t.Width; i+t.Width < len(t.Data); i += t.Width {
			if h := height(i); h > 0 { // A coarse sensor mostly stands still.
				heights = append(heights, h)
			}
		}
		if len(heights) < shortest {
			continue
		}
		slices.Sort(heights)
		limit := far * heights[int(usualShare*float64(len(heights)))]
		for i := c + t.Width; i+t.Width < len(t.Data); i += t.Width {
			if before, after := t.Data[i-t.Width], t.Data[i+t.Width]; height(i) > limit && math.Abs(after-before) < agreeing*height(i) {
				if clean.Same(t) {
					clean.Data = slices.Clone(t.Data)
				}
				clean.Data[i] = (before + after) / 2
			}
		}
	}
	return clean
}
