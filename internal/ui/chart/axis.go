package chart

import (
	"math"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
)

// largest bounds what is drawn, so that no difference of two values overflows.
const largest = 1e300

// shows reports whether v has a place on the axis.
func (a Axis) shows(v float64) bool {
	return math.Abs(v) < largest && (!a.Log || v > 1/largest)
}

// extent is the range of values on an axis. It is empty while lo > hi.
type extent struct{ lo, hi float64 }

// extent returns the range of the values, and of those that the axis includes.
func (a Axis) extent(values ...[]float64) extent {
	e := extent{math.Inf(1), math.Inf(-1)}
	for _, list := range append(values, a.Include) {
		for _, v := range list {
			if a.shows(v) {
				e = extent{min(e.lo, v), max(e.hi, v)}
			}
		}
	}
	return e
}

// padded widens e by a fraction of itself at each end. The result is never empty.
func (a Axis) padded(e extent, fraction float64) extent {
	if e.lo > e.hi {
		e = extent{1, 1}
	}
	if a.Log {
		e = Axis{}.padded(extent{math.Log10(e.lo), math.Log10(e.hi)}, fraction)
		return extent{math.Pow(10, max(e.lo, -305)), math.Pow(10, min(e.hi, 305))}
	}
	pad := fraction * (e.hi - e.lo)
	if size := max(-e.lo, e.hi); size < 1/largest {
		pad = 1
	} else if e.hi-e.lo < 1e-9*size {
		pad = 0.05 * size
	}
	return extent{e.lo - pad, e.hi + pad}
}

// ticks returns at most about n ticks within e.
func (a Axis) ticks(e extent, n int) plot.ConstantTicks {
	var ticks plot.ConstantTicks
	add := func(v float64, label string) {
		if label == "" {
			label = tickLabel(v)
		}
		if e.lo <= v && v <= e.hi {
			ticks = append(ticks, plot.Tick{Value: v, Label: label})
		}
	}
	decades := math.Log10(e.hi) - math.Log10(e.lo)
	switch {
	case a.Ticks != nil:
		for _, t := range a.Ticks {
			add(t.Value, t.Label)
		}
	case a.Log && decades > 0.8:
		stride := math.Ceil(decades / float64(n+2))
		for p := stride * math.Floor(math.Log10(e.lo)/stride); p <= math.Log10(e.hi); p += stride {
			add(math.Pow10(int(p)), "")
			if 3*decades <= float64(n)+2 {
				add(2*math.Pow10(int(p)), "")
				add(5*math.Pow10(int(p)), "")
			}
		}
	default:
		step := roundStep((e.hi - e.lo) / float64(n))
		for i := math.Ceil(e.lo / step); i*step <= e.hi; i++ {
			add(i*step, "")
		}
	}
	return ticks
}

// roundStep returns 1, 2 or 5 times a power of ten, whichever is nearest to step.
func roundStep(step float64) float64 {
	unit := math.Pow(10, math.Floor(math.Log10(step)))
	for _, m := range []float64{1, 2, 5} {
		if step <= 1.5*m*unit {
			return m * unit
		}
	}
	return 10 * unit
}

// tickLabel writes v without the last digits, where rounding errors live.
func tickLabel(v float64) string {
	if v == 0 {
		return "0"
	}
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', 12, 64), 64)
	format := byte('f')
	if size := math.Abs(v); size < 1e-4 || size >= 1e6 {
		format = 'e'
	}
	return tidyExponent.Replace(strconv.FormatFloat(v, format, -1, 64))
}

var tidyExponent = strings.NewReplacer("e+0", "e", "e+", "e", "e-0", "e−", "-", "−")
