package bend

import (
	"math"
	"slices"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

const (
	// pieces is the number of straight pieces in which a shape is tabulated over the
	// range of the data, and margin that on either side beyond it.
	pieces, margin = 48, 16
	// flattest bounds the logarithm of the ratio of two slopes, so that a dead zone still has an inverse.
	flattest = 6
)

// shape is a rising curve that leaves the ends of the data's range where they are.
type shape struct {
	low, high float64
	// logs are the logarithms of its slope at evenly spaced knots, but for a constant.
	// Without any it is straight.
	logs []float64
	// risky is the sign of a change in slope that raises the plant's gain.
	risky float64
}

// knotCounts are the numbers of knots that a shape goes through. Each has all of the one before.
var knotCounts = []int{0, 2, 3, 5, 9, 17}

// finer returns the same curve with more knots, if it can have more.
func (s shape) finer() (shape, bool) {
	next := slices.Index(knotCounts, len(s.logs)) + 1
	if next == len(knotCounts) || !(s.low < s.high) {
		return s, false
	}
	logs := make([]float64, knotCounts[next])
	for k := range logs {
		logs[k] = s.logSlope(float64(k) / float64(len(logs)-1))
	}
	s.logs = logs
	return s, true
}

// logSlope returns that at a share of the range.
//
// Beyond the ends the trend goes on, up to a point. It does so in full where it
// raises the gain, and only by half where it lowers it, so a loop errs on the slow side.
func (s shape) logSlope(share float64) float64 {
	const trendOver, mostChange = 0.15, 1.2
	if len(s.logs) == 0 {
		return 0
	}
	if end := num.Clamp(share, 0, 1); end != share {
		inside := end - math.Copysign(trendOver, share-end)
		change := num.Clamp((s.logSlope(end)-s.logSlope(inside))*math.Abs(share-end)/trendOver, -mostChange, mostChange)
		if change*s.risky < 0 {
			change /= 2
		}
		return s.logSlope(end) + change
	}
	at := share * float64(len(s.logs)-1)
	k := min(int(at), len(s.logs)-2)
	return max(between(s.logs, k, at-float64(k)), slices.Max(s.logs)-flattest)
}

// curve tabulates the shape. All shapes of one channel share their X.
func (s shape) curve() plant.Curve {
	const points = pieces + 2*margin + 1
	c := plant.Curve{X: make([]float64, points), Y: make([]float64, points)}
	for k := range c.X {
		c.X[k] = s.low + (s.high-s.low)*float64(k-margin)/pieces
		if k > 0 {
			c.Y[k] = c.Y[k-1] + math.Exp(s.logSlope((float64(k-margin)-0.5)/pieces))
		}
	}
	first, rise := c.Y[margin], c.Y[margin+pieces]-c.Y[margin]
	for k, y := range c.Y {
		c.Y[k] = s.low + (s.high-s.low)*(y-first)/rise
	}
	return c
}

// curveOrNone is curve, but without points if the shape is straight.
func (s shape) curveOrNone() plant.Curve {
	if len(s.logs) == 0 {
		return plant.Curve{}
	}
	return s.curve()
}

// spread returns the logarithm of the ratio of its steepest slope to its flattest.
// The very ends do not count, since few samples lie there.
func (s shape) spread() float64 {
	const ends = 3 // pieces
	least, most := math.Inf(1), math.Inf(-1)
	for k := ends; k <= pieces-ends; k++ {
		v := s.logSlope(float64(k) / pieces)
		least, most = min(least, v), max(most, v)
	}
	return most - least
}

// walker finds values in a rising table, quickly if they change little from one to the next.
type walker struct {
	values []float64
	piece  int
}

// carry returns what lies in another table where v lies in the walker's.
func (w *walker) carry(v float64, to []float64) float64 {
	from, k := w.values, w.piece
	for k > 0 && v < from[k] {
		k--
	}
	for k < len(from)-2 && v > from[k+1] {
		k++
	}
	w.piece = k
	return between(to, k, (v-from[k])/(from[k+1]-from[k]))
}

func between(values []float64, piece int, along float64) float64 {
	return values[piece] + along*(values[piece+1]-values[piece])
}
