package table

import (
	"errors"
	"fmt"
	"slices"

	"deepcbridge/config"
)

// Table is a table whose layout is known.
type Table struct {
	// Header has the names of the columns as written, or is nil.
	Header []string
	// Columns has the place, from 0, of each channel that Open was asked for. That
	// of a disturbance which the table lacks is Absent.
	Columns []int

	sheet
	separator byte
	body      body
	// above and rows are the sample's rows before the first row of data, and from it on.
	above, rows []record
	headerLine  int
	clock       clock
	notices     []string
	tolerated   []int
}

// Absent is the place of a column that is not there. It reads as gaps.
const Absent = -1

// ErrNoColumn is wrapped by the error for a name that the header lacks.
var ErrNoColumn = errors.New("no column")

// Open finds the wanted channels in a file, and its time column. In a workbook it
// takes the first sheet that has them.
func Open(path string, want []config.Channel) (*Table, error) {
	list, err := load(path)
	if err != nil {
		return nil, err
	}
	return open(list, want)
}

func open(list []sheet, want []config.Channel) (*Table, error) {
	var found *Table
	var failure error
	for _, s := range list {
		t := &Table{sheet: s}
		switch err := t.layOut(want); {
		case err != nil && (failure == nil || errors.Is(err, ErrNoColumn) && !errors.Is(failure, ErrNoColumn)):
			failure = err
		case err == nil && found == nil:
			found = t
		case err == nil:
			found.notef(0, "only this sheet is read, though %s has such columns too", s.place)
		}
	}
	if found == nil {
		return nil, failure
	}
	return found, nil
}

func (t *Table) at(line int) string {
	if line == 0 {
		return t.place
	}
	return fmt.Sprintf("%s:%d", t.place, line)
}

func (t *Table) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", t.at(line), fmt.Errorf(format, args...))
}

func (t *Table) notef(line int, format string, args ...any) {
	t.notices = append(t.notices, t.at(line)+": "+fmt.Sprintf(format, args...))
}

// title names a column in messages.
func (t *Table) title(column int) string {
	if column < len(t.Header) && t.Header[column] != "" {
		return fmt.Sprintf("column %.60q", t.Header[column])
	}
	return fmt.Sprintf("column %d", column+1)
}

func (t *Table) layOut(want []config.Channel) error {
	if !t.workbook && linesAreQuoted(head(t.text)) {
		t.text = unquoteLines(t.text)
	}
	start := head(t.text)
	if t.separator = '\t'; !t.workbook {
		t.separator = findSeparator(start, len(want))
	}
	var sample []record
	for r := range records(start, t.separator) {
		if len(r.cells) > maxColumns {
			return t.errorf(r.line, "has more than the limit of %d columns", maxColumns)
		}
		r.cells = slices.Clone(r.cells)
		sample = append(sample, r)
	}
	if len(sample) == 0 {
		return t.errorf(0, "is empty")
	}
	if t.body = findBody(sample); t.body.valued == nil {
		return t.errorf(0, "has no rows of numbers (they must start within the first %d lines)", sampleLines)
	}

	var names []string
	for _, c := range want {
		if c.Column.Number == 0 && c.Role != config.RoleDisturbance {
			names = append(names, c.Column.Header)
		}
	}
	t.findHeader(sample, names)
	if len(t.rows) == 0 {
		return t.errorf(t.headerLine, "no rows of numbers follow the header")
	}
	for _, c := range want {
		column, err := t.locate(c.Column)
		if errors.Is(err, ErrNoColumn) && c.Role == config.RoleDisturbance {
			t.notef(0, "has no column %q, so the disturbance %q is unknown throughout", c.Column.Header, c.Name)
			t.Columns = append(t.Columns, Absent)
			continue
		} else if err != nil {
			return err
		}
		if slices.Contains(t.Columns, column) {
			return t.errorf(t.headerLine, "two channels would be read from %s; give each its own column in the rig file", t.title(column))
		}
		t.Columns = append(t.Columns, column)
	}
	return t.findClock()
}

// Take adds a channel, whose column is given by number, to those that Open was asked for.
func (t *Table) Take(c config.Channel) { t.Columns = append(t.Columns, c.Column.Number-1) }

// Tolerate makes Read take a cell of that column which is not a number for a gap.
func (t *Table) Tolerate(column int) { t.tolerated = append(t.tolerated, column) }

// valuedExcept returns the places of the columns that hold values, but for some.
func (t *Table) valuedExcept(taken []int) (columns []int) {
	for i, valued := range t.body.valued {
		if valued && !slices.Contains(taken, i) {
			columns = append(columns, i)
		}
	}
	return columns
}

// Values returns the places of the columns that hold values, other than the time.
func (t *Table) Values() []int { return t.valuedExcept(t.clock.columns) }
