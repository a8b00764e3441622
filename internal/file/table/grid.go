package table

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
)

// maxGap is the most rows that one jump in time fills. A longer gap tells a
// model no more, and a wrong date must not take all memory.
const maxGap = 1000

const noTime = "has no time column, so its rows are taken to be one period (%v) apart"

// Grid puts Numbers on a fixed period, with NaN in the gaps. The first held
// columns are inputs, which keep their value until the next row; the others are
// samples of smooth signals.
//
// A log that keeps the period is taken row for row, whatever its jitter and
// drift. One that is faster or irregular is resampled, and a slower one refused.
func (d *Data) Grid(period time.Duration, held int) error {
	t, p := d.table, period.Seconds()
	if d.trySuspect(p); d.time == nil {
		t.notef(0, noTime, period)
		return nil
	}
	if len(d.time) < 2 {
		return nil
	}
	named := d.unit != 0
	d.toSeconds(p, guessLogUnit)
	tick := d.smooth()
	d.spread()
	steps := differences(d.time)
	rising := onlyRising(steps)
	if i := slices.IndexFunc(steps, func(s float64) bool { return !(s > 0) }); 4*len(rising) < 3*len(steps) {
		return t.errorf(d.Line(i+1), "the time in %s does not rise from row to row; sort the rows, or give the time more digits", t.title(t.clock.columns[0]))
	}
	usual := usualStep(rising)
	// Rows that beat against a clock of one period may as well be that far apart, with
	// every so many lost. Resampling serves both readings.
	if !(usual <= p*(1+tolerance)) && !near(tick, p) {
		hint := ""
		if !named && d.unit == 1 {
			hint = `; if the time is not in seconds, name its unit in the header, as in "time (ms)"`
		}
		return t.errorf(d.Line(1), "the rows are %v apart, which is slower than the period of %v; set period = %q in the rig file, or log faster%s",
			span(usual), period, span(usual).String(), hint)
	}
	if i := slices.IndexFunc(steps, func(s float64) bool { return s < -p/2 }); i >= 0 {
		t.notef(d.Line(i+1), "the time goes back, which is taken as a gap")
	}

	offGrid := share(rising, func(s float64) bool {
		return s < 8*usual && math.Abs(s/usual-math.Round(s/usual)) > 0.45 || s < usual/4
	})
	if near(usual, p) && offGrid < max(0.05, 6/float64(len(rising))) {
		if math.Abs(usual/p-1) > tolerance/4 {
			t.notef(0, "the rows are %v apart, and are taken as one period (%v) each", span(usual), period)
		}
		return d.place(steps, usual)
	}
	// A step counts as a gap if it is long both for the period and for this log.
	longest := 1.5 * max(p, quantile(rising, 0.95))
	apart := span(usual).String()
	if offGrid > 0 {
		apart = fmt.Sprintf("%v to %v", span(slices.Min(rising)), span(min(slices.Max(rising), longest)))
	}
	t.notef(0, "the rows are %s apart, and are resampled to the period of %v", apart, period)
	return d.resample(steps, p, longest, held)
}

// trySuspect takes a column of an unknown name for the time if its steps are one
// period, in seconds or a finer unit. Anything else might be a ramp or a total.
func (d *Data) trySuspect(period float64) {
	if len(d.suspect) < enough {
		return
	}
	t, steps := d.table, differences(d.suspect)
	column := t.clock.suspects[0]
	isWhole := !slices.ContainsFunc(d.suspect, func(v float64) bool { return !(math.Abs(v) < maxTime) })
	if isWhole && share(steps, positive) > mostly {
		usual := usualStep(onlyRising(steps))
		for _, unit := range append([]float64{1}, subSeconds...) {
			if near(usual*unit, period) {
				d.time, d.unit, t.clock.columns = d.suspect, unit, []int{column}
				t.notef(0, "%s is taken for the time, since it rises by one period from row to row", t.title(column))
				return
			}
		}
	}
	t.notef(0, `%s rises evenly, but not by the period; if it is the time, name it so, as in "time (ms)"`, t.title(column))
}

// place gives each row its slot. It goes by the steps between rows, so that a
// drifting clock adds up to nothing.
func (d *Data) place(steps []float64, usual float64) error {
	slots := make([]int, len(d.time))
	gaps, firstGap := 0, 0
	for i, step := range steps {
		missed := missedRows(steps, i, usual)
		if step == 0 && (i+1 == len(steps) || steps[i+1] < 1.5*usual) {
			missed = -1 // a row logged twice
		} else if missed > 0 {
			if gaps++; gaps == 1 {
				firstGap = d.Line(i + 1)
			}
		}
		if slots[i+1] = slots[i] + 1 + missed; slots[i+1] >= maxRows {
			return d.tooLong()
		}
	}
	if gaps > 0 {
		d.table.notef(firstGap, "the time jumps in %s, from here on; each is a gap", spell.Count(gaps, "place"))
	}
	if gaps == 0 && slots[len(slots)-1] == len(slots)-1 {
		return nil
	}
	for j, column := range d.Numbers {
		d.Numbers[j] = num.Gaps(slots[len(slots)-1] + 1)
		for i, v := range column {
			d.Numbers[j][slots[i]] = v
		}
	}
	return nil
}

// missedRows returns how many rows are missing within a step. A long step is no
// gap if its neighbours make up for it: then a row was only stamped late or early.
func missedRows(steps []float64, i int, usual float64) int {
	excess := steps[i]/usual - 1
	if excess < -1.5 {
		return 1 // the time goes back
	}
	if excess < 0.5 {
		return 0
	}
	shortfall := func(j int) float64 {
		if j < 0 || j >= len(steps) || steps[j] < 0 {
			return 0
		}
		return max(0, 1-steps[j]/usual)
	}
	excess -= shortfall(i - 1)
	for j := i + 1; ; j++ { // A logger may catch up over several rows.
		if excess -= shortfall(j); shortfall(j) < 0.5 {
			return int(min(max(math.Round(excess), 0), maxGap))
		}
	}
}

func (d *Data) tooLong() error {
	return d.table.errorf(0, "with its gaps, it has more than the limit of %d rows; split it into several files", maxRows)
}
