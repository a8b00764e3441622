package fit

import (
	"math"
	"slices"

	"deepcbridge/internal/linear/plant"
)

// Folds is the number of parts of the data that are held out in turn.
const Folds = 5

// Segment is a stretch of data in which the driving channels have no gap.
type Segment struct {
	// U has a series for each driving channel, and Y one for each output. Y[i][k]
	// is the reading that follows U[j][k]. It may have short gaps, as NaN.
	U, Y [][]float64
	// Weight is the root of the number of runs that were averaged.
	Weight float64
	// Cuts divides the segment: fold f holds out the samples Cuts[f] … Cuts[f+1]−1.
	Cuts [Folds + 1]int
}

// Len returns the number of samples.
func (s Segment) Len() int { return len(s.Y[0]) }

// colour is the noise e·(1 − zero/q)/(1 − pole/q) of a white e. With a pole
// near 1 it is a drift beneath the sensor's noise. The zero value is white.
type colour struct{ pole, zero float64 }

// whiten sets dst to x less its first value, through the inverse of the colour, times weight.
func (c colour) whiten(dst, x []float64, weight float64) {
	var before, out float64
	for t, v := range x {
		v = weight * (v - x[0])
		out = v - c.pole*before + c.zero*out
		if math.Abs(out) < tiny {
			out = 0
		}
		dst[t], before = out, v
	}
}

// paint undoes the colour of whiten.
func (c colour) paint(e []float64) []float64 {
	r := make([]float64, len(e))
	var before, out float64
	for t, v := range e {
		out = v - c.zero*before + c.pole*out
		r[t], before = out, v
	}
	return r
}

// tiny is where a decay is cut off, before it reaches the slow denormal numbers.
const tiny = 1e-100

// colourOf returns the colour that whitens the residuals best, if that earns its two parameters.
func colourOf(residuals [][]float64) colour {
	var samples, white float64
	for _, r := range residuals {
		for _, v := range r {
			samples, white = samples+1, white+v*v
		}
	}
	best, least := colour{}, white*math.Exp(-2*math.Log(samples)/samples)
	for _, zero := range []float64{-0.5, 0, 0.3, 0.5, 0.65, 0.8, 0.9, 0.95, 0.98} {
		var now, cross, before float64 // sums of products of x = r/(1 − zero/q)
		for _, r := range residuals {
			x := 0.0
			for t, v := range r {
				next := v + zero*x
				if t > 0 { // The first sample has no past to be predicted from.
					now, cross, before = now+next*next, cross+next*x, before+x*x
				}
				x = next
			}
		}
		pole := min(max(cross/before, -0.9), 1)
		if zero > 0 { // Noise that lacks low frequencies is what a fit leaves that has eaten them.
			pole = max(pole, zero)
		}
		if left := now - 2*pole*cross + pole*pole*before; left < least {
			best, least = colour{pole, zero}, left
		}
	}
	return best
}

// piece is a segment as one output's search sees it.
type piece struct {
	Segment
	// y is the output, with its gaps filled in.
	y    []float64
	gaps []int
	// The whitened signals.
	whiteU [][]float64
	whiteY []float64
}

func newPiece(s Segment, output int) *piece {
	p := &piece{Segment: s, y: slices.Clone(s.Y[output]), whiteY: make([]float64, s.Len())}
	for range s.U {
		p.whiteU = append(p.whiteU, make([]float64, s.Len()))
	}
	last := 0.0
	if first := slices.IndexFunc(p.y, func(v float64) bool { return !math.IsNaN(v) }); first >= 0 {
		last = p.y[first]
	}
	for t, v := range p.y {
		if math.IsNaN(v) {
			p.y[t], p.gaps = last, append(p.gaps, t)
		}
		last = p.y[t]
	}
	return p
}

func (p *piece) whiten(c colour) {
	c.whiten(p.whiteY, p.y, p.Weight)
	for j, u := range p.U {
		c.whiten(p.whiteU[j], u, p.Weight)
	}
}

// fillGaps puts the smoothed output into the gaps. The residual r begins at sample start.
func (p *piece) fillGaps(r []float64, start int) {
	for _, t := range p.gaps {
		if k := t - start; k > 0 && k < len(r) {
			p.y[t] -= (r[k] - r[k-1]) / p.Weight
			r[k] = r[k-1]
		}
	}
}

// reach returns the longest dead time that the segments can show.
func reach(segments []Segment) (longest, delay int) {
	for _, s := range segments {
		longest = max(longest, s.Len())
	}
	return longest, min(plant.MaxDelay, max(longest-80, 2*longest/3-20, longest/4))
}

// Roughness returns the standard deviation of the white noise on a signal, from the
// median of its second differences. Steps and slow movement hardly show in that.
func Roughness(x []float64) float64 {
	const median = 1.652 // for a unit noise
	bends := make([]float64, len(x)-2)
	for k := range bends {
		bends[k] = math.Abs(x[k+2] - 2*x[k+1] + x[k])
	}
	slices.Sort(bends)
	return bends[len(bends)/2] / median
}
