package plant

import (
	"errors"
	"slices"

	"deepcbridge/internal/base/num"
)

// Curve is a static function through the points (X, Y), straight between them
// and beyond the ends. Without points it is the identity.
type Curve struct {
	X []float64 `json:"x,omitempty"`
	Y []float64 `json:"y,omitempty"`
}

// Straight reports whether the curve has no points.
func (c *Curve) Straight() bool { return len(c.X) == 0 }

// At returns the curve's value.
func (c *Curve) At(x float64) float64 {
	if c.Straight() {
		return x
	}
	return interpolate(c.X, c.Y, x)
}

// Inverse returns the x at which a rising curve has the value y.
func (c *Curve) Inverse(y float64) float64 {
	if c.Straight() {
		return y
	}
	return interpolate(c.Y, c.X, y)
}

// Slope returns the curve's derivative.
func (c *Curve) Slope(x float64) float64 {
	if c.Straight() {
		return 1
	}
	i := interval(c.X, x)
	return (c.Y[i+1] - c.Y[i]) / (c.X[i+1] - c.X[i])
}

func interpolate(from, to []float64, v float64) float64 {
	i := interval(from, v)
	return to[i] + (v-from[i])*(to[i+1]-to[i])/(from[i+1]-from[i])
}

// interval returns the i for which v lies between points i and i+1, or the nearest.
func interval(points []float64, v float64) int {
	low, high := 0, len(points)-1
	for high-low > 1 {
		if middle := (low + high) / 2; v < points[middle] {
			high = middle
		} else {
			low = middle
		}
	}
	return low
}

// Check reports whether the curve is whole and, if that is asked for, rises.
func (c *Curve) Check(rising bool) error {
	rises := func(v []float64) bool { return slices.IsSorted(v) && len(slices.Compact(slices.Clone(v))) == len(v) }
	if len(c.X) != len(c.Y) || len(c.X) == 1 || !num.AllFinite(c.X) || !num.AllFinite(c.Y) || !rises(c.X) || rising && !rises(c.Y) {
		return errors.New("a curve is out of order")
	}
	return nil
}
