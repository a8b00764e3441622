package chart

import (
	"math"
	"slices"

	"gonum.org/v1/plot/vg"
)

// point is a place on the canvas. A NaN in it makes it a gap.
type point = vg.Point

func missing(p point) bool { return math.IsNaN(float64(p.X + p.Y)) }

// thin keeps, of the points in each column of unit width, the first, the
// lowest, the highest and the last. A line through those covers the same
// pixels as one through them all, so no spike is lost (the M4 rule). A gap
// survives if it reaches the edge of a column.
func thin(n int, at func(i int) point) []point {
	var kept []point
	for first := 0; first < n; {
		start := at(first)
		column := math.Floor(float64(start.X))
		last, lowest, highest := first, first, first
		low, high := vg.Length(math.Inf(1)), vg.Length(math.Inf(-1))
		for i := first; i < n; i++ {
			p := at(i)
			if i > first && math.Floor(float64(p.X)) != column {
				break
			}
			if p.Y < low {
				lowest, low = i, p.Y
			}
			if p.Y > high {
				highest, high = i, p.Y
			}
			last = i
		}
		for _, i := range slices.Compact([]int{first, min(lowest, highest), max(lowest, highest), last}) {
			kept = append(kept, at(i))
		}
		first = last + 1
	}
	return kept
}

// pieces splits points at their gaps.
func pieces(points []point) [][]point {
	var all [][]point
	for len(points) > 0 {
		end := slices.IndexFunc(points, missing)
		if end < 0 {
			return append(all, points)
		}
		if end > 0 {
			all = append(all, points[:end])
		}
		points = points[end+1:]
	}
	return all
}

// staircase returns the line that holds each point's value until the next
// point, even if that one is a gap.
func staircase(points []point) []point {
	var line []point
	for i, p := range points {
		if i > 0 && !missing(points[i-1]) && points[i-1].Y != p.Y {
			line = append(line, point{X: p.X, Y: points[i-1].Y})
		}
		if i == 0 || i == len(points)-1 || points[i-1].Y != p.Y {
			line = append(line, p)
		}
	}
	return line
}
