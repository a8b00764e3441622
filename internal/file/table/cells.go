package table

import (
	"cmp"
	"math"
	"slices"
	"unique"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/unit"
)

// maxTime is above today's Unix time in nanoseconds, and keeps sums of times finite.
const maxTime = 1e20

// gatherer parses the cells of rows into columns.
type gatherer struct {
	table              *Table
	places, textPlaces []int
	// channels and numbers have one for each of places. A column that Open was not
	// asked for has an empty channel.
	channels []config.Channel
	numbers  []column
	texts    [][]string
	lines    []int32
	// The time is in one of these two, if the table has any.
	time     column
	calendar calendar
	// series has, for each row of a long table, the column that it went to.
	series  []int32
	garbled tallied
	parsed  []number
}

func newGatherer(t *Table, places, textPlaces []int, rows int) *gatherer {
	g := &gatherer{
		table: t, places: places, textPlaces: textPlaces,
		channels: make([]config.Channel, len(places)), numbers: make([]column, len(places)), parsed: make([]number, len(places)),
		texts: make([][]string, len(textPlaces)), lines: make([]int32, 0, rows),
	}
	for j, place := range places {
		if at := slices.Index(t.Columns, place); at >= 0 {
			g.channels[j] = t.channels[at]
		}
		g.numbers[j].values = make([]float64, 0, rows)
		if t.long == nil {
			g.numbers[j].unit = t.cellUnits[place]
		}
	}
	if t.clock.columns != nil && !t.clock.stamps {
		g.time = column{values: make([]float64, 0, rows), unit: t.cellUnits[t.clock.columns[0]]}
	}
	return g
}

// add appends a row. It adds nothing if the row has no time, or an error.
func (g *gatherer) add(r record) (added bool, err error) {
	from, to := 0, len(g.places)
	if long := g.table.long; long != nil {
		if from, err = long.seriesOf(g.table, r); err != nil {
			return false, err
		}
		to = from + 1
	}
	for j := from; j < to; j++ {
		if g.parsed[j], err = g.parse(r, j); err != nil {
			return false, err
		}
	}
	if added, err = g.addTime(r); !added {
		return false, err
	}
	for j := from; j < to; j++ {
		g.numbers[j].add(g.parsed[j], r.cell(g.place(j)), r.line)
	}
	if g.table.long != nil {
		g.series = append(g.series, int32(from))
	}
	// A text must not keep its block of the file in memory, and most texts repeat.
	for j, i := range g.textPlaces {
		g.texts[j] = append(g.texts[j], unique.Make(r.cell(i)).Value())
	}
	g.lines = append(g.lines, int32(r.line))
	return true, nil
}

// place returns where a row has the cell for column j.
func (g *gatherer) place(j int) int {
	if g.table.long != nil {
		return g.table.long.valueColumn
	}
	return g.places[j]
}

// parse reads a row's cell for column j.
func (g *gatherer) parse(r record, j int) (number, error) {
	t, c, place := g.table, &g.numbers[j], g.place(j)
	cell := r.cell(place)
	if n, ok := parseNumber(cell); ok {
		return n, nil
	}
	n, symbol, isQuantity := parseQuantity(cell)
	if isQuantity && c.unit == "" && g.believes(j, symbol) {
		c.unit = symbol
	}
	if isQuantity && c.unit != "" {
		if symbol == "%" && g.keepsFractions(j) {
			n.value = shifted(n.value, -2)
		}
		if n, ok := convert(n, symbol, c.unit); ok {
			return n, nil
		}
	}
	switch {
	case t.sheet.captured || slices.Contains(t.tolerated, place):
		g.garbled.add(r.line)
		return number{value: math.NaN()}, nil
	case isQuantity && c.unit != "":
		return n, t.errorf(r.line, "%s holds %.40q, but its other cells are in %s; give them all one unit", t.title(place), cell, c.unit)
	}
	return n, t.errorf(r.line, "%s holds %.40q, which is not a number; mend it, or leave the cell empty for a gap", t.title(place), cell)
}

// believes reports whether a unit is meant, and no slip, in a column whose first
// cells had none.
func (g *gatherer) believes(j int, symbol string) bool {
	wanted := g.channels[j].Unit
	return wanted != "" && !unit.Differ(symbol, wanted) || (g.table.sheet.placed || g.table.long != nil) && unit.Known(symbol)
}

// keepsFractions reports whether a workbook's 45% is to be read as the 0.45 that it stores.
func (g *gatherer) keepsFractions(j int) bool {
	wanted := g.channels[j].Unit
	return g.table.sheet.fractions && (wanted == "" || wanted[0] != '%' && unit.Differ(wanted, "%"))
}

func (g *gatherer) addTime(r record) (added bool, err error) {
	clock := g.table.clock
	if clock.columns == nil {
		if len(clock.suspects) > 0 {
			n, ok := parseNumber(r.cell(clock.suspects[0]))
			if !ok {
				n.value = math.NaN()
			}
			g.time.values = append(g.time.values, n.value)
		}
		return true, nil
	}
	text := clock.text(r)
	n, isNumber := parseNumber(text)
	if isNumber && math.IsNaN(n.value) {
		return false, nil
	}
	if !isNumber && g.time.unit != "" {
		if quantity, symbol, ok := parseQuantity(text); ok {
			n, isNumber = convert(quantity, symbol, g.time.unit)
		}
	}
	if isNumber && !clock.stamps && math.Abs(n.value) < maxTime {
		g.time.add(n, text, r.line)
		return true, nil
	}
	if s, ok := parseStamp(text); ok && clock.stamps {
		g.calendar.add(s)
		return true, nil
	}
	if g.table.sheet.captured {
		return false, nil
	}
	return false, g.table.errorf(r.line, "%s holds %.40q, which is not a time like those of the other rows", g.table.title(clock.columns[0]), text)
}

// settled reports whether no later row can change the numbers so far: there is no
// doubtful mark among them, or nothing but points.
func (g *gatherer) settled() bool {
	return !slices.ContainsFunc(g.numbers, func(c column) bool { return c.points.doubtful != nil || c.commas.doubtful != nil }) ||
		!slices.ContainsFunc(g.numbers, func(c column) bool { return c.commas.certain || c.commas.doubtful != nil })
}

// reset drops the rows, and keeps what they have shown of the decimal marks.
func (g *gatherer) reset() {
	for j := range g.numbers {
		c := &g.numbers[j]
		c.values, c.points.doubtful, c.commas.doubtful = c.values[:0], nil, nil
	}
	for j := range g.texts {
		g.texts[j] = g.texts[j][:0]
	}
	g.lines = g.lines[:0]
}

// finish settles what only the whole of a column can tell.
func (g *gatherer) finish(doubt error) (*Data, error) {
	t := g.table
	all := append(slices.Clone(g.numbers), g.time)
	points := slices.ContainsFunc(all, func(c column) bool { return c.points.certain })
	commas := slices.ContainsFunc(all, func(c column) bool { return c.commas.certain })
	for _, c := range all {
		if m := c.settle(points, commas); m != nil {
			return nil, t.errorf(m.line, "%q may have a decimal mark or a thousands separator; save the file without thousands separators", m.example)
		}
	}
	d := &Data{table: t, Texts: g.texts, lines: g.lines, doubt: doubt}
	for j, c := range g.numbers {
		d.Numbers, d.Units = append(d.Numbers, c.values), append(d.Units, g.unit(j))
	}
	if g.garbled.rows > 0 && t.sheet.captured {
		t.notef(g.garbled.line, "took %s from here on for gaps, since they are not numbers", spell.Count(g.garbled.rows, "value"))
	}
	if err := g.finishTime(d); err != nil {
		return nil, err
	}
	if t.long != nil {
		return d, d.gatherSeries(g.series)
	}
	if t.sheet.captured {
		d.holdInputs(g.channels)
	}
	return d, nil
}

// unit returns the unit that the file gives column j, with a notice if its cells
// have one and the channel has none.
func (g *gatherer) unit(j int) string {
	t, c, symbol := g.table, g.channels[j], g.numbers[j].unit
	switch {
	case c.Name == "":
	case symbol == "%" && g.keepsFractions(j):
		t.notef(0, `%q is shown in percent, and is read as the workbook stores it, 45%% as 0.45; set unit = "%%" in the rig file to read 45`, c.Name)
		return ""
	case symbol != "" && c.Unit == "":
		t.notef(0, "has %q in %s, and the rig file gives it no unit", c.Name, symbol)
	}
	switch {
	case t.long != nil:
		return cmp.Or(symbol, t.long.unit(j))
	case t.name(g.places[j]) == c.Name: // What looks like a unit is a part of the name.
		return cmp.Or(symbol, t.unitBelowHeader(g.places[j]))
	}
	return cmp.Or(symbol, t.unitOf(g.places[j]))
}

func (g *gatherer) finishTime(d *Data) error {
	clock := g.table.clock
	d.time, d.unit = g.time.values, clock.unit
	switch {
	case len(clock.suspects) > 0:
		d.time, d.suspect = nil, g.time.values
	case clock.stamps:
		var ok bool
		if d.time, ok = g.calendar.series(); !ok {
			return g.table.errorf(d.Line(0), "some dates have the day first, and others the month; write them all like 2025-01-31")
		}
		d.unit, d.pairs = 1, g.calendar.pairs
	case clock.step != 0 && clock.columns != nil:
		for i, count := range d.time {
			d.time[i] = count * clock.step
		}
	case clock.step != 0 && g.table.long == nil:
		d.time = make([]float64, len(d.lines))
		for i := range d.time {
			d.time[i] = float64(i) * clock.step
		}
	}
	return nil
}
