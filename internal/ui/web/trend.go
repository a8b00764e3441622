package web

import (
	"math"
	"slices"

	"deepcbridge/internal/base/num"
)

const (
	// Each level's buckets span 2^levelShift times as many cycles as the last one's.
	levelShift = 2
	// trendLevels makes the coarsest level last four years at 1 kHz, with leastBuckets.
	trendLevels = 14
	// levelValues is shared among the columns of a level, within leastBuckets..mostBuckets each.
	levelValues               = 1 << 16
	leastBuckets, mostBuckets = 1 << 11, 1 << 14
)

// trend holds a whole run in fixed memory, as a pyramid. Each level is a ring of
// buckets, and each bucket the lowest and highest value of every column over its
// cycles, so no spike is ever lost. The finest level has one cycle per bucket and
// forgets first: the older a stretch, the coarser it is known.
//
//	level 2  |       |       |       |       |       |
//	level 1                  | | | | | | | | | | | | |
//	level 0                              |||||||||||||  now
type trend struct {
	columns int
	levels  [trendLevels]level
	newest  int64 // cycle
}

type level struct {
	// numbers says which bucket each slot holds, or −1.
	numbers   []int64
	low, high []float64 // slot after slot
}

func newTrend(columns int) *trend {
	t := &trend{columns: columns}
	buckets := min(max(levelValues/columns, leastBuckets), mostBuckets)
	for l := range t.levels {
		t.levels[l] = level{slices.Repeat([]int64{-1}, buckets), make([]float64, buckets*columns), make([]float64, buckets*columns)}
	}
	return t
}

// slot returns the place of a bucket, which may still hold an older one.
func (t *trend) slot(l int, bucket int64) (number *int64, low, high []float64) {
	lv := &t.levels[l]
	i := int(bucket % int64(len(lv.numbers)))
	return &lv.numbers[i], lv.low[i*t.columns:][:t.columns], lv.high[i*t.columns:][:t.columns]
}

// add takes the values of a cycle. Cycles may be left out, but never go back.
func (t *trend) add(cycle int64, values []float64) {
	t.newest = cycle
	for l := range t.levels {
		bucket := cycle >> (levelShift * l)
		number, low, high := t.slot(l, bucket)
		if *number != bucket {
			*number = bucket
			num.Fill(low, math.Inf(1))
			num.Fill(high, math.Inf(-1))
		}
		widen(low, high, values, values)
	}
}

// widen makes low..high take in from..to. No comparison with NaN holds, so gaps change nothing.
func widen(low, high, from, to []float64) {
	for c := range low {
		if from[c] < low[c] {
			low[c] = from[c]
		}
		if to[c] > high[c] {
			high[c] = to[c]
		}
	}
}

// envelope is a stretch of a trend. Point k spans step cycles from first + k·step
// on. Where a column has no value, its bounds are infinite.
type envelope struct {
	first, step int64
	low, high   []float64 // point after point
}

// over returns the cycles from..to, as finely as they are still known and as fits
// into that many points, give or take one. Points begin at multiples of their step, so
// they stand still while a view moves. The work does not depend on the length of the run.
func (t *trend) over(from, to, points int64) envelope {
	from, to = min(max(from, 0), t.newest), min(max(to, 0), t.newest)
	wanted := (to - from + points) / points // cycles per point
	l := 0
	for ; l < trendLevels-1; l++ {
		shift := levelShift * l
		remembers := t.newest>>shift-from>>shift < int64(len(t.levels[l].numbers))
		if remembers && wanted < 1<<(shift+levelShift) {
			break
		}
	}
	shift := levelShift * l
	group := (wanted-1)>>shift + 1 // buckets per point
	// The first point may begin before what its level remembers. It then shows the rest.
	e := envelope{step: group << shift}
	e.first = from / e.step * e.step
	n := int((to-e.first)/e.step) + 1
	e.low, e.high = num.Fill(make([]float64, n*t.columns), math.Inf(1)), num.Fill(make([]float64, n*t.columns), math.Inf(-1))
	for b := range int64(n) * group {
		bucket, at := e.first>>shift+b, int(b/group)*t.columns
		if number, low, high := t.slot(l, bucket); *number == bucket {
			widen(e.low[at:][:t.columns], e.high[at:][:t.columns], low, high)
		}
	}
	return e
}
