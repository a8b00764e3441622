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
	if steps := differences(d.time); share(steps, func(s float64) bool { return s < 0 }) > 4*share(steps, func(s float64) bool { return s > 0 }) {
		slices.Reverse(d.time) // newest first, as historians export
		slices.Reverse(d.lines)
		for _, column := range d.Numbers {
			slices.Reverse(column)
		}
	}
	steps := slices.DeleteFunc(differences(d.time), func(s float64) bool { return s <= 0 })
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
		}
	}
	for i, first := 0, d.time[0]; i < len(d.time); i++ {
		d.time[i] = (d.time[i] - first) * d.unit
	}
}

// matlabEpoch is MATLAB's number for the day that spreadsheets count from.
const matlabEpoch = 693_960

func isSerialDate(days float64) bool { return days > 20_000 && days < 80_000 }

var subSeconds = []float64{1e-3, 1e-6, 1e-9}

// guessLogUnit takes seconds unless the log would then be too slow, and a finer
// unit brings it close to the period. Close is generous for the uneven, whole
// ticks of a board, and strict for even steps, which may well be slow seconds.
func guessLogUnit(steps []float64, period float64) float64 {
	usual := usualStep(steps)
	slowest := 1 - tolerance
	if share(steps, func(s float64) bool { return s == math.Trunc(s) }) == 1 {
		if slowest = 1.0 / 50; share(steps, func(s float64) bool { return near(s, usual) }) > 0.9 {
			slowest = 1.0 / 12
		}
		if usual == 1 { // A row each second is far more usual than one each millisecond.
			slowest = 1 - tolerance
		}
	} else if usual > 5 {
		slowest = 1.0 / 12
	}
	for _, unit := range subSeconds {
		// Among the slow logs, those just too slow are the likeliest.
		if ratio := usual * unit / period; slowest <= ratio && ratio < 20 && usual > 25*period {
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

// usualStep returns the mean of the steps near the median, which is neither
// stretched by gaps nor rounded to the ticks of a coarse clock.
func usualStep(steps []float64) float64 {
	median := quantile(steps, 0.5)
	sum, n := 0.0, 0.0
	for _, s := range steps {
		if math.Abs(s-median) <= median/2*(1+1e-9) {
			sum, n = sum+s, n+1
		}
	}
	return sum / n
}

// span rounds seconds to three digits for a message.
func span(seconds float64) time.Duration {
	digit := math.Pow(10, math.Floor(math.Log10(seconds*1e9))-2)
	return time.Duration(min(math.Round(seconds*1e9/digit)*digit, 1<<62))
}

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
