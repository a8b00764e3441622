package table

import (
	"iter"
	"math"
	"slices"
	"strings"
	"unique"

	"deepcbridge/internal/base/spell"
)

// Data is what was read from a table, by column.
type Data struct {
	// Numbers has NaN where a cell has no value.
	Numbers [][]float64
	Texts   [][]string

	table *Table
	lines []int32
	// time is nil if the table has none. It is in seconds once unit is 1.
	time []float64
	unit float64
	// pairs says that the times are like 12:34, and were read as hours and minutes.
	pairs bool
	// doubt is set if the last row was left out as cut short, but may be whole.
	doubt error
}

// Notices returns what has been left out or assumed so far.
func (d *Data) Notices() []string { return d.table.notices }

// reader is the state of one pass over the rows.
type reader struct {
	*Table
	numbers, texts []int // the columns to read
	data           Data
	// columns has one for each of numbers, and a last one for a time in numbers.
	columns  []column
	calendar calendar
	parsed   []number
	lastCell string // of the row before
	// skipped counts the rows left out, of which the first is on skippedLine.
	skipped, skippedLine int
}

const (
	// maxFooter is the number of rows of a summary below the data that are ignored.
	maxFooter = 20
	// enough is the number of rows from which a last cell is judged to be cut short.
	enough = 10
	// maxTime is above today's Unix time in nanoseconds, and keeps sums of times finite.
	maxTime = 1e20
)

// Read parses some columns as numbers and some as text. Places count from 0.
func (t *Table) Read(numbers, texts []int) (*Data, error) {
	rd := reader{Table: t, numbers: numbers, texts: texts, data: Data{table: t, Texts: make([][]string, len(texts))}}
	rd.columns, rd.parsed = make([]column, len(numbers)+1), make([]number, len(numbers))
	rd.reserve()

	// A row that cannot be read is an error, unless it turns out to be below the data.
	var footer error
	footerLine, footerRows := 0, 0
	var between segments
	for r := range records(t.text, t.separator) {
		if r.line < t.rows[0].line || r.isComment() || t.isLabVIEW() && between.isHeader(r) {
			continue
		}
		before := len(rd.data.lines)
		switch err := rd.row(r); {
		case err == nil && footer != nil && len(rd.data.lines) > before:
			return nil, footer
		case err == nil:
		case footer == nil && hasDigit(r.cell(slices.Index(t.body.valued, true))):
			return nil, err
		case footer == nil:
			footer, footerLine = err, r.line
		case footerRows == maxFooter:
			return nil, footer
		default:
			footerRows++
		}
	}
	switch {
	case len(rd.data.lines) == 0 && footer != nil:
		return nil, footer
	case len(rd.data.lines) == 0:
		return nil, t.errorf(t.rows[0].line, "has no whole row of numbers")
	case footer != nil:
		t.notef(footerLine, "the rows from here on are not data, and are left out")
	}
	if rd.skipped > 0 {
		t.notef(rd.skippedLine, "left out %s from here on: cut short, or with no time or no numbers", spell.Count(rd.skipped, "row"))
	}
	return &rd.data, rd.finish()
}

// reserve makes room for all rows at once: columns that grew would take several
// times their size. Short lines, such as empty ones, do not count in full.
func (rd *reader) reserve() {
	rows := 1 + min(strings.Count(rd.text, "\n"), 2*len(rd.text)/len(rd.rows[len(rd.rows)/2].raw))
	rd.data.lines = make([]int32, 0, rows)
	for j := range rd.numbers {
		rd.columns[j].values = make([]float64, 0, rows)
	}
	for j := range rd.texts {
		rd.data.Texts[j] = make([]string, 0, rows)
	}
}

func (rd *reader) skip(r record) {
	if rd.skipped++; rd.skipped == 1 {
		rd.skippedLine = r.line
	}
}

// gap skips a row that may have been a sample. In a table without a time, only a
// row of NaN can show that.
func (rd *reader) gap(r record) {
	rd.skip(r)
	if rd.clock.columns == nil && len(rd.data.lines) > 0 {
		_ = rd.parse(record{line: r.line}) // Empty cells always parse.
	}
}

func (rd *reader) row(r record) error {
	if r.blanks > 0 && rd.clock.columns == nil && len(rd.data.lines) > 0 {
		rd.gap(record{line: r.line - 1})
	}
	last := !strings.HasSuffix(r.raw, "\n")
	if last && (rd.lacksCells(r) || rd.lacksDigits(r)) {
		rd.skip(r)
		if cell := r.cells[len(r.cells)-1]; !rd.lacksCells(r) && !strings.HasPrefix(rd.lastCell, cell) {
			rd.data.doubt = rd.errorf(r.line, "the file ends in %.40q without a line end, so that number may be cut short; if it is whole, add a line end", cell)
		}
		return nil
	}
	rd.lastCell = r.cells[len(r.cells)-1]
	// The cells of a row that lost some cannot be trusted to be in their places.
	if !rd.workbook && len(r.cells) < len(rd.body.valued) && len(r.cells) < rd.body.width {
		if classify(r.cells[0]) == value {
			rd.gap(r)
		} else {
			rd.skip(r)
		}
		return nil
	}
	if err := rd.checkWidth(r); err != nil {
		return err
	}
	err := rd.parse(r)
	if err == nil {
		return nil
	}
	// A message from the logger, or the header again, holds no data to lose.
	switch values, _, _ := rd.body.count(r); {
	case last && len(rd.data.lines) >= enough:
		rd.skip(r)
	case values == 0:
		rd.gap(r)
	default:
		return err
	}
	return nil
}

// checkWidth refuses a row in which a cell too many has pushed numbers to the right.
func (rd *reader) checkWidth(r record) error {
	width, valued, cells := rd.fullWidth(), len(rd.body.valued), 0
	switch {
	case rd.workbook:
	case valued >= width && r.width() > width && classify(r.cells[r.width()-1]) == value:
		cells = r.width()
	case valued < width && len(r.cells) > max(width, rd.body.width) && classify(r.cells[valued]) == value:
		cells = len(r.cells) // A number has landed among the notes.
	}
	if cells == 0 {
		return nil
	}
	return rd.errorf(r.line, "has %d cells where %d are expected; put a cell that holds the separator in quotes or, if commas are decimal marks, separate the cells by semicolons", cells, width)
}

// fullWidth is the number of cells that a row may have.
func (rd *reader) fullWidth() int {
	if len(rd.Header) > 0 && slices.ContainsFunc(rd.Columns, func(i int) bool { return i < len(rd.Header) }) {
		return len(rd.Header)
	}
	return rd.body.width
}

// lacksCells judges a last row that has no line end.
func (rd *reader) lacksCells(r record) bool {
	return len(r.cells) < rd.body.width && (len(r.cells) <= len(rd.body.valued) || rd.texts != nil)
}

// lacksDigits judges the last number of such a row. It counts as cut if it has
// fewer decimals than any other in its column or, where there are none, fewer digits.
func (rd *reader) lacksDigits(r record) bool {
	end := len(r.cells) - 1
	if !slices.Contains(rd.numbers, end) && !slices.Contains(rd.clock.columns, end) || len(rd.data.lines) < enough {
		return false
	}
	decimals := func(cell string) int {
		if at := strings.LastIndexAny(cell, ".,"); at >= 0 {
			return len(cell) - at
		}
		return 0
	}
	cell := r.cells[end]
	fewerDecimals, shorter := true, true
	for _, other := range rd.rows {
		if c := other.cell(end); other.line < r.line && classify(c) == value {
			fewerDecimals = fewerDecimals && decimals(cell) < decimals(c)
			shorter = shorter && len(cell) < len(c)
		}
	}
	return fewerDecimals || shorter && decimals(cell) == 0
}

// parse appends a row, or nothing if it has an error.
func (rd *reader) parse(r record) error {
	for j, i := range rd.numbers {
		var ok bool
		if rd.parsed[j], ok = parseNumber(r.cell(i)); !ok && slices.Contains(rd.tolerated, i) {
			rd.parsed[j] = number{value: math.NaN()}
		} else if !ok {
			return rd.errorf(r.line, "%s holds %.40q, which is not a number; mend it, or leave the cell empty for a gap", rd.title(i), r.cell(i))
		}
	}
	if rd.clock.columns != nil {
		text := rd.clock.text(r)
		n, isNumber := parseNumber(text)
		if isNumber && math.IsNaN(n.value) {
			rd.skip(r)
			return nil
		}
		if isNumber && !rd.clock.stamps && math.Abs(n.value) < maxTime {
			rd.columns[len(rd.numbers)].add(n, text)
		} else if s, ok := parseStamp(text); ok && rd.clock.stamps {
			rd.calendar.add(s)
		} else {
			return rd.errorf(r.line, "%s holds %.40q, which is not a time like those of the other rows", rd.title(rd.clock.columns[0]), text)
		}
	}
	for j, i := range rd.numbers {
		rd.columns[j].add(rd.parsed[j], r.cell(i))
	}
	// A text must not keep the whole file in memory, and most texts repeat.
	for j, i := range rd.texts {
		rd.data.Texts[j] = append(rd.data.Texts[j], unique.Make(r.cell(i)).Value())
	}
	rd.data.lines = append(rd.data.lines, int32(r.line))
	return nil
}

// finish settles what only the whole of a column can tell.
func (rd *reader) finish() error {
	points := slices.ContainsFunc(rd.columns, func(c column) bool { return c.points.certain })
	commas := slices.ContainsFunc(rd.columns, func(c column) bool { return c.commas.certain })
	for j := range rd.columns {
		if m := rd.columns[j].settle(points, commas); m != nil {
			return rd.errorf(int(rd.data.lines[m.doubtful[0]]), "%q may have a decimal mark or a thousands separator; save the file without thousands separators", m.example)
		}
		rd.data.Numbers = append(rd.data.Numbers, rd.columns[j].values)
	}
	d, last := &rd.data, len(rd.numbers)
	d.Numbers, d.time, d.unit = d.Numbers[:last], d.Numbers[last], rd.clock.unit
	if rd.clock.stamps {
		var ok bool
		if d.time, ok = rd.calendar.series(); !ok {
			return rd.errorf(int(d.lines[0]), "some dates have the day first, and others the month; write them all like 2025-01-31")
		}
		d.unit, d.pairs = 1, rd.calendar.pairs
	}
	if step := rd.statedStep(); step > 0 && rd.clock.columns == nil {
		d.time, d.unit = make([]float64, len(d.lines)), 1
		for i := range d.time {
			d.time[i] = float64(i) * step
		}
	}
	return nil
}

// Batches is Read in parts, each of which is valid until the next.
func (t *Table) Batches(numbers, texts []int) iter.Seq2[*Data, error] {
	return func(yield func(*Data, error) bool) { yield(t.Read(numbers, texts)) }
}
