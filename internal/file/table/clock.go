package table

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
)

// clock says where the time of a row stands.
type clock struct {
	// columns is empty if there is no time. A date, a time of day and AM or PM
	// may each have their own.
	columns []int
	stamps  bool    // dates or times of day, not numbers
	unit    float64 // of numbers, in seconds; zero if the table does not say
	// partUnits, if not nil, has the unit of each of columns, whose sum is the time.
	partUnits []float64
	// step, if not zero, is the time from one row to the next, in unit. The column,
	// if there is one, then only counts the rows.
	step float64
	// suspects are the columns of a table without a time that rise like one. The first
	// is taken for it only if it turns out to keep the period.
	suspects []int
}

func (c clock) exists() bool { return c.columns != nil || c.step != 0 }

// mostly is the share of a column's steps that must fit a pattern. The others may
// be gaps, or slips.
const mostly = 0.9

// findClock takes, among the columns that no channel claims, the first of: a
// column of numbers named as the time, one of dates or times of day, the parts of a
// time, one that rises in a unit of time, and a first column that rises. Where none
// says enough, it turns to what the file states above its rows.
func (t *Table) findClock() error {
	free := t.valuedExcept(t.claimed())
	named, sure := t.findNamedClock(free)
	stamps := t.findStamps(free)
	if stamps != nil && t.isLabel(stamps) {
		stamps = nil
	}
	first := t.firstColumn()
	parts, inParts := t.findParts(free)
	switch timed := slices.IndexFunc(free, t.risesInTime); {
	case inParts && stamps == nil && (!sure || slices.Contains(parts.columns, named.columns[0])):
		t.clock = parts
	case sure, named.columns != nil && stamps == nil:
		t.clock = named
	case stamps != nil:
		t.clock = clock{columns: stamps, stamps: true}
		return nil
	case timed >= 0:
		t.clock = clock{columns: []int{free[timed]}}
	case slices.Contains(free, first) && len(t.body.valued) > 1 && t.looksLikeTime(first):
		t.clock = clock{columns: []int{first}}
	}
	if t.clock.columns != nil && t.clock.unit == 0 {
		t.clock.unit = t.timeUnit(t.clock.columns[0])
	}
	if t.applyStatement(free); t.clock.exists() {
		return nil
	}
	// Going on without a time that is there could hide gaps, or a wrong period.
	for i, header := range t.Header {
		r := t.rows[0]
		if l, _ := readTimeHeader(header); l == certain && classify(r.cell(i)) == words && !slices.Contains(t.claimed(), i) {
			return t.errorf(r.line, "%s holds %.40q, which is not a known way to write a time; write it in seconds or like 2025-01-31 23:59:59, or remove the column", t.title(i), r.cell(i))
		}
	}
	t.clock.suspects = slices.DeleteFunc(free, func(i int) bool { return t.long != nil || !t.looksLikeTime(i) || !isEven(stepsOf(t.rows, i)) })
	return nil
}

// firstColumn passes over the names or numbers of the rows, as R and pandas write them.
func (t *Table) firstColumn() int {
	if len(t.Header) > 1 && t.Header[0] == "" && (t.rowNames || t.counts(0)) {
		return 1
	}
	return 0
}

// findNamedClock returns the column of numbers whose name most surely means the
// time. One that moves in every row goes before one that does not, such as a
// count of running hours.
func (t *Table) findNamedClock(free []int) (named clock, sure bool) {
	const stands, rises, runs = 1, 2, 3
	best := 0
	for _, i := range free {
		l, unit := readTimeHeader(t.name(i))
		if s, ok := parseStamp(t.rows[0].cell(i)); l == unlikely || ok && s.hasDate { // 20250131235959 is no count
			continue
		}
		steps, rank := stepsOf(t.rows, i), 0
		up, down := share(steps, positive), share(steps, negative)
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

// timeUnit returns the unit of time that the table gives a column, in seconds, or zero.
func (t *Table) timeUnit(column int) float64 {
	symbol := t.unitOf(column)
	if symbol == "m" && t.cellUnits[column] != "" { // as in 5m
		symbol = "min"
	}
	if words := headerWords(symbol); len(words) == 1 {
		return timeUnits[words[0]]
	}
	// As in offset_ms; but flow_l_min is a rate.
	if words := headerWords(t.name(column)); symbol == "" && len(words) == 2 {
		return timeUnits[words[1]]
	}
	return 0
}

// risesInTime judges a column of any name: it rises evenly, and has a unit of time
// or the size of a Unix time.
func (t *Table) risesInTime(column int) bool {
	steps := stepsOf(t.rows, column)
	first, _ := parseNumber(t.rows[0].cell(column))
	return share(steps, positive) > mostly && isEven(steps) && (t.timeUnit(column) != 0 || unixUnit(first.value) != 0)
}

// stepsOf returns the differences between the numbers in a column, or nil if it
// has few numbers.
func stepsOf(rows []record, column int) []float64 {
	var values []float64
	for _, r := range rows {
		if n, ok := parseNumber(r.cell(column)); ok && !math.IsNaN(n.value) {
			values = append(values, n.value)
		}
	}
	if 2*len(values) < len(rows) {
		return nil
	}
	return differences(values)
}

// counts reports whether a column goes up by one from row to row.
func (t *Table) counts(column int) bool {
	return share(stepsOf(t.rows, column), func(d float64) bool { return d == 1 }) > mostly
}

// looksLikeTime judges a first column whose name, if it has one, is not known.
func (t *Table) looksLikeTime(column int) bool {
	steps := stepsOf(t.rows, column)
	rises := share(steps, positive) > mostly
	if t.Header == nil || !rises {
		return rises || t.Header == nil && len(t.rows) == 1
	}
	if words := headerWords(t.name(column)); t.counts(column) && (len(words) == 0 || slices.Contains(counterWords, words[0])) {
		return false
	}
	return len(t.body.valued) == 2 || isEven(steps)
}

// isEven reports whether most steps are within half of the usual one.
func isEven(steps []float64) bool {
	if len(steps) == 0 {
		return false
	}
	usual := quantile(steps, 0.5)
	return share(steps, func(d float64) bool { return math.Abs(d-usual) < usual/2 }) > 0.7
}

// findStamps returns the first column with a time of day, with those that complete
// it. One that stands still, such as the start of a query, gives way to one that moves.
func (t *Table) findStamps(free []int) []int {
	date, clock, r := -1, -1, t.rows[len(t.rows)/2]
	anyMoves := slices.ContainsFunc(free, func(i int) bool { return isStamp(r.cell(i)) && t.moves([]int{i}) })
	for _, i := range free {
		s, ok := parseStamp(r.cell(i))
		switch midnight := s.hasDate && s.clock == 0; {
		case !ok:
		case midnight && date < 0:
			date = i
		case anyMoves && !t.moves([]int{i}):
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
	l, _ := readTimeHeader(t.name(columns[len(columns)-1]))
	return l == unlikely && !t.moves(columns)
}

// moves reports whether the sample's rows differ in some columns.
func (t *Table) moves(columns []int) bool {
	c := clock{columns: columns}
	return slices.ContainsFunc(t.rows, func(r record) bool { return c.text(r) != c.text(t.rows[0]) })
}

// IgnoreTime makes Read take every row as it stands, for a caller that reads the time itself.
func (t *Table) IgnoreTime() { t.clock = clock{} }

// AssumeSeconds keeps a time without a unit from being taken in any other.
func (t *Table) AssumeSeconds() { t.clock.unit = cmp.Or(t.clock.unit, 1) }

// text returns a row's time as one cell.
func (c clock) text(r record) string {
	if c.partUnits != nil {
		if seconds, ok := c.sumOfParts(r); ok {
			return strconv.FormatFloat(seconds, 'e', -1, 64)
		}
	}
	text := r.cell(c.columns[0])
	for _, i := range c.columns[1:] {
		// A workbook gives a date the time 00:00.
		text = strings.TrimSuffix(text, " 00:00:00.000") + " " + r.cell(i)
	}
	return strings.TrimSpace(text)
}
