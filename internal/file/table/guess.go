package table

import (
	"math"
	"slices"
)

// subSeconds are the units that a time without one may have, other than seconds.
var subSeconds = []float64{1e-3, 1e-6, 1e-9}

// timeColumn describes the steps of a time that has no unit.
type timeColumn struct {
	usual float64 // step
	whole bool    // every step is a whole number
	even  bool    // nearly every step is the usual one
}

// logKind is a kind of log, with how readily its time is taken for a finer unit.
type logKind struct {
	name string
	is   func(timeColumn) bool
	// mostRows is the most rows per period that such a log is believed to have.
	mostRows float64
}

// logKinds has the first kind that fits a log. Steps of 60 may be a slow log in
// seconds or a fast one in milliseconds; the less they look like seconds, the faster
// a log is believed.
var logKinds = []logKind{
	{"a row each second, far more usual than one each millisecond", func(c timeColumn) bool { return c.whole && c.usual == 1 }, oneRow},
	{"a board that prints millis() as its loop comes round", func(c timeColumn) bool { return c.whole && !c.even }, 50},
	{"a timer in whole steps, which may well be slow seconds", func(c timeColumn) bool { return c.whole }, 12},
	{"a program that writes milliseconds with decimals", func(c timeColumn) bool { return c.usual > 5 }, 12},
	{"a few seconds with decimals", func(timeColumn) bool { return true }, oneRow},
}

const (
	oneRow = 1 / (1 - tolerance) // per period, by a clock that is a little fast
	// A log is in seconds if its rows are then up to this many periods apart. Among
	// the slow logs, those just too slow are the likeliest, and must be refused as such.
	slowestInSeconds = 25
	// A finer unit must bring the rows within this many periods of each other.
	slowestInFinerUnit = 20
)

// guessLogUnit takes seconds unless the log would then be far too slow, and a
// finer unit brings it close to the period.
func guessLogUnit(steps []float64, period float64) float64 {
	c := timeColumn{usual: usualStep(steps)}
	if c.usual <= slowestInSeconds*period {
		return 1
	}
	c.whole = share(steps, func(s float64) bool { return s == math.Trunc(s) }) == 1
	c.even = share(steps, func(s float64) bool { return near(s, c.usual) }) > mostly
	kind := logKinds[slices.IndexFunc(logKinds, func(k logKind) bool { return k.is(c) })]
	for _, unit := range subSeconds {
		if periods := c.usual * unit / period; 1/kind.mostRows <= periods && periods < slowestInFinerUnit {
			return unit
		}
	}
	return 1
}

// guessProfileUnit takes seconds, since a profile may have any spacing, unless a
// finer unit gives many rows one period apart.
func guessProfileUnit(steps []float64, period float64) float64 {
	const many = 20
	for _, unit := range subSeconds {
		if len(steps) >= many && near(usualStep(steps)*unit, period) {
			return unit
		}
	}
	return 1
}
