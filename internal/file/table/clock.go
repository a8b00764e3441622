package table

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

// clock says where the time of a row stands.
type clock struct {
	// columns is empty if there is no time. A date, a time of day and AM or PM
	// may each have their own.
	columns []int
	stamps  bool    // dates or times of day, not numbers
	unit    float64 // of numbers, in seconds; zero if the table does not say
}

// findClock takes, among the columns that no channel claims, the first of: a
// column of numbers named as the time, one of dates or times of day, and a first
// column that rises.
func (t *Table) findClock() error {
	free := t.valuedExcept(t.Columns)
	named, sure := t.findNamedClock(free)
	stamps := t.findStamps(free)
	if stamps != nil && t.isLabel(stamps) {
		stamps = nil
	}
	switch {
	case sure, named.columns != nil && stamps == nil:
		t.clock = named
	case stamps != nil:
		t.clock = clock{columns: stamps, stamps: true}
	case len(free) > 0 && free[0] == 0 && len(t.body.valued) > 1 && t.looksLikeTime():
		t.clock = clock{columns: []int{0}}
	}
	if t.clock.columns == nil {
		// Going on without a time that is there could hide gaps, or a wrong period.
		for i, header := range t.Header {
			r := t.rows[0]
			if l, _ := readTimeHeader(header); l == certain && classify(r.cell(i)) == words && !slices.Contains(t.Columns, i) {
				return t.errorf(r.line, "%s holds %.40q, which is not a known way to write a time; write it in seconds or like 2025-01-31 23:59:59, or remove the column", t.title(i), r.cell(i))
			}
		}
	} else if t.clock.unit == 0 && !t.clock.stamps {
		t.clock.unit = t.unitBelowHeader(t.clock.columns[0])
	}
	return nil
}

// findNamedClock returns the column of numbers whose name most surely means the
// time. One that moves in every row goes before one that does not, such as a
// count of running hours.
func (t *Table) findNamedClock(free []int) (named clock, sure bool) {
	const stands, rises, runs = 1, 2, 3
	best := 0
	for _, i := range free {
		l, unit := readTimeHeader(record{cells: t.Header}.cell(i))
		if s, ok := parseStamp(t.rows[0].cell(i)); l == unlikely || ok && s.hasDate { // 20250131235959 is no count
			continue
		}
		steps, rank := t.sampleSteps(i), 0
		up, down := share(steps, func(d float64) bool { return d > 0 }), share(steps, func(d float64) bool { return d < 0 })
		switch {
		case l == certain && max(up, down) > 0.8:
			rank = runs
		case up > 0.8:
			rank = rises
		case l == certain && steps != nil:
			rank = stands
		}
		if rank > best {
			best, named = rank, clock{columns: []int{i}, unit: unit}
		}
	}
	return named, best == runs
}

// unitBelowHeader returns the unit of time that a row of units gives a column, or zero.
func (t *Table) unitBelowHeader(column int) float64 {
	for _, r := range t.above {
		if r.line <= t.headerLine {
			continue
		}
		if words := headerWords(record{cells: t.headers(r, nil)}.cell(column)); len(words) == 1 && timeUnits[words[0]] != 0 {
			return timeUnits[words[0]]
		}
	}
	return 0
}

// sampleSteps returns the differences between the sample's numbers in a column,
// or nil if it has no numbers.
func (t *Table) sampleSteps(column int) []float64 {
	var values []float64
	for _, r := range t.rows {
		if n, ok := parseNumber(r.cell(column)); ok && !math.IsNaN(n.value) {
			values = append(values, n.value)
		}
	}
	if 2*len(values) < len(t.rows) {
		return nil
	}
	return differences(values)
}

// looksLikeTime judges a first column whose name, if it has one, is not known.
func (t *Table) looksLikeTime() bool {
	steps := t.sampleSteps(0)
	rises := share(steps, func(d float64) bool { return d > 0 }) > 0.9
	if t.Header == nil || !rises {
		return rises || t.Header == nil && len(t.rows) == 1
	}
	words := headerWords(t.Header[0])
	counts := share(steps, func(d float64) bool { return d == 1 }) > 0.9
	if counts && (len(words) == 0 || slices.Contains(counterWords, words[0])) {
		return false
	}
	usual := quantile(steps, 0.5)
	return len(t.body.valued) == 2 || share(steps, func(d float64) bool { return math.Abs(d-usual) < usual/2 }) > 0.7
}

// findStamps returns the first column with a time of day, with those that complete it.
func (t *Table) findStamps(free []int) []int {
	date, clock, r := -1, -1, t.rows[len(t.rows)/2]
	for _, i := range free {
		s, ok := parseStamp(r.cell(i))
		switch midnight := s.hasDate && s.clock == 0; {
		case !ok:
		case midnight && date < 0:
			date = i
		case s.hasDate && clock < 0:
			return []int{i}
		case !s.hasDate && clock < 0:
			clock = i
		}
	}
	var columns []int
	for _, i := range []int{date, clock} {
		if i >= 0 {
			columns = append(columns, i)
		}
	}
	if half := strings.ToUpper(r.cell(clock + 1)); clock >= 0 && (half == "AM" || half == "PM") {
		columns = append(columns, clock+1)
	}
	return columns
}

// isLabel reports whether stamps only label the rows, as the day of the test does.
func (t *Table) isLabel(columns []int) bool {
	c := clock{columns: columns}
	l, _ := readTimeHeader(record{cells: t.Header}.cell(columns[len(columns)-1]))
	return l == unlikely && !slices.ContainsFunc(t.rows, func(r record) bool { return c.text(r) != c.text(t.rows[0]) })
}

// IgnoreTime makes Read take every row as it stands, for a caller that reads the time itself.
func (t *Table) IgnoreTime() { t.clock = clock{} }

// AssumeSeconds keeps a time without a unit from being taken in any other.
func (t *Table) AssumeSeconds() { t.clock.unit = cmp.Or(t.clock.unit, 1) }

// text returns a row's time as one cell.
func (c clock) text(r record) string {
	text := r.cell(c.columns[0])
	for _, i := range c.columns[1:] {
		// A workbook gives a date the time 00:00.
		text = strings.TrimSuffix(text, " 00:00:00.000") + " " + r.cell(i)
	}
	return strings.TrimSpace(text)
}

func differences(values []float64) []float64 {
	steps := make([]float64, max(len(values)-1, 0))
	for i := range steps {
		steps[i] = values[i+1] - values[i]
	}
	return steps
}

// share returns the part of the values that pass a test, and 0 of none.
func share(values []float64, test func(float64) bool) float64 {
	n := 0
	for _, v := range values {
		if test(v) {
			n++
		}
	}
	return float64(n) / float64(max(len(values), 1))
}

func quantile(values []float64, q float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return sorted[int(q*float64(len(sorted)-1))]
}
