package table

import (
	"cmp"
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

// event is one row of a long table.
type event struct {
	time, value float64
	line        int32
}

// gatherSeries turns the series of a long table into rows. On entry each of Numbers
// has its own series only, and owners says which of them each line and time belongs to.
//
// The series with the most values sets the rows. Each other value goes to the
// nearest row, since a logger stamps the channels of one scan a little apart.
func (d *Data) gatherSeries(owners []int32) error {
	t := d.table
	series := make([][]event, len(d.Numbers))
	for k, j := range owners {
		n := len(series[j])
		e := event{time: float64(n) * cmp.Or(t.clock.step, 1), value: d.Numbers[j][n], line: d.lines[k]}
		if d.time != nil {
			e.time = d.time[k]
		}
		series[j] = append(series[j], e)
	}
	lead := 0
	for j, s := range series {
		slices.SortStableFunc(s, func(a, b event) int { return cmp.Compare(a.time, b.time) })
		if len(s) >= len(series[lead]) {
			lead = j
		}
	}
	if len(series[lead])*len(series) > maxFileSize/8 {
		return d.tooLong()
	}
	d.time, d.lines = nil, nil
	for _, e := range series[lead] {
		d.time, d.lines = append(d.time, e.time), append(d.lines, e.line)
	}
	if t.long.states {
		d.addRowsForChanges(series)
	}
	reach := 0.0
	if steps := onlyRising(differences(d.time)); len(steps) > 0 {
		reach = d.scanStep(steps) / 2
	}
	for j, s := range series {
		values := make([]float64, len(s))
		for k, e := range s {
			values[k] = e.value
		}
		onChange := t.channels[j].Role == config.RoleInput && isOnChange(values, len(d.time))
		if onChange && !t.long.states {
			t.notef(0, heldNotice, t.channels[j].Name)
		}
		d.Numbers[j] = atRows(s, d.time, reach, onChange || t.long.states)
	}
	if !t.clock.exists() {
		d.time = nil
	}
	return nil
}

// scanStep returns the step at which a table's series were sampled. A table of
// states lacks the samples that changed nothing, so there it is among the shortest.
func (d *Data) scanStep(steps []float64) float64 {
	if long := d.table.long; long == nil || !long.states {
		return usualStep(steps)
	}
	short := quantile(steps, 0.2)
	return usualStep(slices.DeleteFunc(slices.Clone(steps), func(s float64) bool { return s > 1.5*short }))
}

// addRowsForChanges fills the pauses of a table of states with rows at the usual
// step, from its first row on to its last change. No row there means no change, not no data.
func (d *Data) addRowsForChanges(series [][]event) {
	steps := onlyRising(differences(d.time))
	if len(steps) == 0 || len(series) == 1 {
		return
	}
	step, end := d.scanStep(steps), 0.0
	for _, s := range series {
		if len(s) > 0 {
			end = max(end, s[len(s)-1].time)
		}
	}
	var times []float64
	var lines []int32
	for k, from := range d.time {
		to := from + step*(1+max(0, math.Round((end-from)/step)))
		if k+1 < len(d.time) {
			to = d.time[k+1]
		}
		// A longer pause tells a model no more, and is left as a gap.
		rows := max(1, math.Round((to-from)/step))
		for i := 0.0; i < min(rows, maxGap) && len(times) < maxRows || i == 0; i++ {
			times, lines = append(times, from+(to-from)*i/rows), append(lines, d.lines[k])
		}
	}
	d.time, d.lines = times, lines
}

// atRows returns a series at the times of the rows. A row takes the value that is
// within reach of it or else, if values hold, the one before.
func atRows(s []event, times []float64, reach float64, holds bool) []float64 {
	values, next := num.Gaps(len(times)), 0
	for k, at := range times {
		limit, shared := at+reach, k+1 < len(times) && times[k+1] == at
		if k+1 < len(times) {
			limit = min(limit, (at+times[k+1])/2)
		}
		if holds && next > 0 {
			values[k] = s[next-1].value
		}
		for next < len(s) && s[next].time <= limit {
			e := s[next]
			if next++; holds || e.time >= at-reach {
				values[k] = e.value
			}
			if shared && e.time == at { // By a coarse clock, rows of one time take such values in turn.
				break
			}
		}
	}
	return values
}

const heldNotice = "%q is given only where it changes, and is held in between"

// isOnChange reports whether values, which stand for that many rows, were logged
// only when they changed: they are few, and none repeats the one before.
func isOnChange(values []float64, rows int) bool {
	return 4*len(values) <= 3*rows && len(slices.Compact(slices.Clone(values))) == len(values)
}

// holdInputs keeps each input that was sent only when it changed at its last value.
func (d *Data) holdInputs(channels []config.Channel) {
	for j, column := range d.Numbers {
		if channels[j].Role != config.RoleInput || !isOnChange(slices.DeleteFunc(slices.Clone(column), math.IsNaN), len(column)) {
			continue
		}
		d.table.notef(0, heldNotice, channels[j].Name)
		for k := 1; k < len(column); k++ {
			if math.IsNaN(column[k]) {
				column[k] = column[k-1]
			}
		}
	}
}
