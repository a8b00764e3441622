package table

import (
	"math"
	"slices"
)

// A clock that is coarser than the rows, such as whole seconds, hides their true
// spacing. Grid undoes that before it looks for gaps.

// spread shares each tick of a clock that is coarser than the rows evenly among
// the rows that carry it. The first and the last tick are only partly filled, so
// they take their neighbours' spacing.
func (d *Data) spread() {
	var starts []int // of each group of rows with one time
	for i, t := range d.time {
		if i == 0 || t != d.time[i-1] {
			starts = append(starts, i)
		}
	}
	if len(starts) < 3 || 10*len(starts) > 7*len(d.time) {
		return
	}
	ticks, sizes := make([]float64, len(starts)), make([]float64, len(starts))
	starts = append(starts, len(d.time))
	for g := range ticks {
		ticks[g], sizes[g] = d.time[starts[g]], float64(starts[g+1]-starts[g])
	}
	tick := quantile(differences(ticks), 0.5)
	if tick <= 0 {
		return
	}
	for g, t := range ticks {
		size := sizes[g]
		switch g {
		case 0:
			size = max(size, sizes[1])
			t += (size - sizes[0]) * tick / size
		case len(ticks) - 1:
			size = max(size, sizes[g-1])
		}
		for i := starts[g]; i < starts[g+1]; i++ {
			d.time[i] = t + float64(i-starts[g])*tick/size
		}
	}
	d.table.notef(0, "the clock only counts in steps of %v, so rows with the same time are spread evenly", span(tick))
}

// resolutions are the steps in which clocks are written, in seconds.
var resolutions = []float64{60, 1, 0.1, 0.01, 0.001}

// smooth evens out rows that are between half a tick and two ticks apart. Their
// steps are one tick, but for a beat: every so often, none or two. Rows that were
// lost also give steps of two, but not at even intervals.
//
// It returns the clock's tick, or zero if it found no beat and changed nothing.
func (d *Data) smooth() (tick float64) {
	tick, ticks := inTicks(differences(d.time))
	if tick == 0 {
		return 0
	}
	var rows [3][]int // those that follow a step of 0, 1 and 2 ticks
	for i, n := range ticks {
		if n == 0 || n == 1 || n == 2 {
			rows[int(n)] = append(rows[int(n)], i)
		}
	}
	other := 2.0
	if len(rows[0]) > len(rows[2]) {
		other = 0
	}
	beats := rows[int(other)]
	if len(beats) > len(rows[1]) && other == 2 {
		beats = rows[1]
	}
	beats, strays := regularBeats(beats, len(ticks))
	if beats == nil || len(rows[0]) > len(rows[1])+1 {
		return 0
	}
	ordinary := func(i int) bool {
		_, stray := slices.BinarySearch(strays, i)
		return ticks[i] == 1 || ticks[i] == other && !stray
	}
	// From beat to beat the clock is read at the same phase, so the mean is not rounded.
	sum, n := 0.0, 0.0
	for i := beats[0]; i < beats[len(beats)-1]; i++ {
		if ordinary(i) {
			sum, n = sum+ticks[i], n+1
		}
	}
	for i, step := range ticks {
		if ordinary(i) {
			step = sum / n
		}
		d.time[i+1] = d.time[i] + step*tick
	}
	d.table.notef(0, "the clock only counts in steps of %v, so the rows are taken to be evenly %v apart", span(tick), span(sum/n*tick))
	return tick
}

// inTicks rewrites steps in ticks of the coarsest resolution that they are all
// multiples of. The tick is zero if there is none.
func inTicks(steps []float64) (tick float64, ticks []float64) {
	const rounding = 1e-3 // of a tick
	for _, tick := range resolutions {
		if !slices.ContainsFunc(steps, func(s float64) bool {
			return math.Abs(s/tick-math.Round(s/tick)) > rounding || s != 0 && math.Abs(s) < tick/2
		}) {
			for i, s := range steps {
				steps[i] = math.Round(s / tick)
			}
			return tick, steps
		}
	}
	return 0, nil
}

// regularBeats returns the rows, among n, if they recur at even intervals from
// start to end, or else nil. Strays are those that stand between two regular beats.
func regularBeats(rows []int, n int) (beats, strays []int) {
	const (
		fewest  = 3    // beats that show a rhythm
		wobble  = 0.35 // by which an interval may differ from the usual one
		regular = 0.8  // share of the intervals that must keep within that
	)
	intervalsOf := func(rows []int) (intervals []float64) {
		for i := 1; i < len(rows); i++ {
			intervals = append(intervals, float64(rows[i]-rows[i-1]))
		}
		return intervals
	}
	if len(rows) < fewest {
		return nil, nil
	}
	usual := quantile(intervalsOf(rows), 0.5)
	slack := max(1, wobble*usual)
	beats = []int{rows[0]}
	for i := 1; i < len(rows); i++ {
		last := beats[len(beats)-1]
		if float64(rows[i]-last) < usual-slack && i+1 < len(rows) && float64(rows[i+1]-last) <= usual+slack {
			strays = append(strays, rows[i])
		} else {
			beats = append(beats, rows[i])
		}
	}
	even := share(intervalsOf(beats), func(interval float64) bool { return math.Abs(interval-usual) <= slack })
	idle := float64(max(beats[0], n-1-beats[len(beats)-1])) // rows without a beat, at either end
	if len(beats) < fewest || even < regular || len(strays) > len(beats)/4 || idle > usual+slack {
		return nil, nil
	}
	return beats, strays
}
