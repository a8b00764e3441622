package table

import (
	"iter"
	"slices"

	"deepcbridge/internal/base/spell"
)

// Data is what was read from a table, by column.
type Data struct {
	// Numbers has NaN where a cell has no value.
	Numbers [][]float64
	// Units has the unit that the file gives each of Numbers, or "".
	Units []string
	Texts [][]string

	table *Table
	lines []int32
	// time is nil if the table has none. It is in seconds once unit is 1.
	time []float64
	unit float64
	// suspect has the values of a column that may be the time, in a table without one.
	suspect []float64
	// pairs says that the times are like 12:34, and were read as hours and minutes.
	pairs bool
	// doubt is set if the last row was left out as cut short, but may be whole.
	doubt error
}

// Notices returns what has been left out or assumed so far.
func (d *Data) Notices() []string { return d.table.notices }

// Read parses some columns as numbers and some as text. Places count from 0.
func (t *Table) Read(numbers, texts []int) (*Data, error) {
	rd := newReader(t, numbers, texts, t.ExpectedRows())
	if err := rd.scan(func() bool { return true }); err != nil {
		return nil, err
	}
	return rd.cells.finish(rd.doubt)
}

// Batches is Read in parts, for a table whose time is ignored. A part is valid
// until the next, and an error ends the parts.
func (t *Table) Batches(numbers, texts []int) iter.Seq2[*Data, error] {
	const size = 4096 // rows
	return func(yield func(*Data, error) bool) {
		rd, wanted := newReader(t, numbers, texts, size), true
		flush := func() {
			data, err := rd.cells.finish(nil)
			wanted = yield(data, err) && err == nil
			rd.cells.reset()
		}
		err := rd.scan(func() bool {
			if len(rd.cells.lines) >= size && rd.cells.settled() {
				flush()
			}
			return wanted
		})
		if wanted && err != nil {
			yield(nil, err)
		} else if wanted {
			flush()
		}
	}
}

// ExpectedRows is the room to make at once, since slices that grew would take several
// times their size. It allows for empty lines as the start of the text has them.
func (t *Table) ExpectedRows() int {
	if t.long != nil {
		return 0
	}
	spanned := t.rows[len(t.rows)-1].line - t.rows[0].line + 1
	return 1 + min(t.sheet.lines, 2*t.sheet.lines*len(t.rows)/spanned)
}

// reader is the state of one pass over the rows. It decides which are data, and
// hands those to cells.
type reader struct {
	table *Table
	cells *gatherer
	// taken counts the rows of data so far, and lastCell is the end of the latest.
	taken    int
	lastCell string
	skipped  tallied
	doubt    error
}

// tallied counts rows, and knows the line of the first.
type tallied struct{ rows, line int }

func (c *tallied) add(line int) {
	if c.rows++; c.rows == 1 {
		c.line = line
	}
}

func newReader(t *Table, numbers, texts []int, rows int) *reader {
	return &reader{table: t, cells: newGatherer(t, numbers, texts, rows)}
}

const (
	// maxFooter is the number of rows of a summary below the data that are ignored.
	maxFooter = 20
	// enough is the number of rows from which a last cell is judged to be cut short.
	enough = 10
)

// scan reads the rows for as long as more returns true. A row that cannot be read
// is an error, unless it turns out to be below the data.
func (rd *reader) scan(more func() bool) error {
	t := rd.table
	var (
		footer    tallied
		footerErr error
		between   segments
	)
	for r, err := range t.sheet.records(t.separator) {
		if err != nil {
			return err
		}
		if r.line < t.firstLine || r.isComment() || t.isLabVIEW() && between.isHeader(r) || !t.long.wants(r) {
			continue
		}
		before := rd.taken
		switch err := rd.row(r); {
		case footerErr != nil && (rd.taken > before || err != nil && footer.rows > maxFooter):
			return footerErr
		case err == nil:
		case footerErr == nil && hasDigit(r.cell(slices.Index(t.body.valued, true))):
			return err
		default:
			if footer.add(r.line); footerErr == nil {
				footerErr = err
			}
		}
		if !more() {
			return nil
		}
	}
	switch {
	case rd.taken == 0 && footerErr != nil:
		return footerErr
	case rd.taken == 0:
		return t.errorf(t.firstLine, "has no whole row of numbers")
	case footerErr != nil:
		t.notef(footer.line, "the rows from here on are not data, and are left out")
	}
	if rd.skipped.rows > 0 {
		t.notef(rd.skipped.line, "left out %s from here on: cut short, or with no time or no numbers", spell.Count(rd.skipped.rows, "row"))
	}
	return nil
}
