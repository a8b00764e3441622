package table

import (
	"math"
	"slices"
	"time"
)

// tolerance is the share by which a log's clock may be off the period.
const tolerance = 0.05

func near(step, period float64) bool { return math.Abs(step/period-1) <= tolerance }

// Line returns the line of a row.
func (d *Data) Line(row int) int { return int(d.lines[row]) }

// toSeconds puts the rows in order of time, and that time in seconds. Where the
// table names no unit, guess picks one from the steps between rows.
func (d *Data) toSeconds(period float64, guess func(steps []float64, period float64) float64) {
	if steps := differences(d.time); share(steps, negative) > 4*share(steps, positive) {
		slices.Reverse(d.time) // newest first, as historians export
		slices.Reverse(d.lines)
		for _, column := range d.Numbers {
			slices.Reverse(column)
		}
	}
	steps := onlyRising(differences(d.time))
	if len(steps) == 0 {
		return
	}
	switch usual := usualStep(steps); {
	case d.pairs && near(usual/60, period):
		d.unit = 1.0 / 60
		d.table.notef(0, "the times are taken as minutes and seconds")
	case d.unit != 0:
	case near(usual*day, period) && (isSerialDate(d.time[0]) || isSerialDate(d.time[0]-matlabEpoch)):
		d.unit = day
		d.table.notef(0, "the times are taken as dates, in days")
	default:
		if d.unit = guess(steps, period); d.unit != 1 {
			d.table.notef(0, "the time has no unit and is taken in steps of %v, which suits the period of %v", span(d.unit), span(period))
		} else if unit := unixUnit(d.time[0]); unit != 0 && unit != 1 {
			d.unit = unit
			d.table.notef(0, "the time is taken as Unix time, in steps of %v", span(unit))
		}
	}
	for i, first := 0, d.time[0]; i < len(d.time); i++ {
		d.time[i] = (d.time[i] - first) * d.unit
	}
}

// matlabEpoch is MATLAB's number for the day that spreadsheets count from.
const matlabEpoch = 693_960

func isSerialDate(days float64) bool { return days > 20_000 && days < 80_000 }

// unixUnit returns the unit in which a count from 1970 gives a date between 2001
// and 2096, or zero.
func unixUnit(count float64) float64 {
	for _, unit := range append([]float64{1}, subSeconds...) {
		if seconds := count * unit; 1e9 <= seconds && seconds < 4e9 {
			return unit
		}
	}
	return 0
}

// span rounds seconds to three digits for a message.
func span(seconds float64) time.Duration {
	digit := math.Pow(10, math.Floor(math.Log10(seconds*1e9))-2)
	return time.Duration(min(math.Round(seconds*1e9/digit)*digit, 1<<62))
}

// Schedule returns, for a table whose values each hold until the next row, the
// time of each row from the first. Without a time, rows are a period apart.
func (d *Data) Schedule(period time.Duration) ([]float64, error) {
	if d.doubt != nil {
		return nil, d.doubt // A log can spare its last row, but this one holds for ever.
	}
	if d.time == nil {
		d.table.notef(0, noTime, period)
		d.time = make([]float64, len(d.lines))
		for i := range d.time {
			d.time[i] = float64(i) * period.Seconds()
		}
		return d.time, nil
	}
	if d.toSeconds(period.Seconds(), guessProfileUnit); d.pairs && d.unit == 1 {
		d.table.notef(0, "the times are taken as hours and minutes; write 0:05:00 to be sure")
	}
	const century = 100 * 365 * day
	first := d.time[0]
	for i := range d.time {
		if d.time[i] -= first; i > 0 && d.time[i] < d.time[i-1] {
			return nil, d.table.errorf(d.Line(i), "the time goes back; put the rows in order")
		} else if !(d.time[i] < century) {
			return nil, d.table.errorf(d.Line(i), "the time is more than a century after that of the first row")
		}
	}
	return d.time, nil
}
