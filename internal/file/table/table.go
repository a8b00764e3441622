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

	sheet     sheet
	channels  []config.Channel // one for each of Columns
	separator byte
	body      body
	// above and rows are the sample's rows before the first row of data, and from it on.
	above, rows []record
	// The data start on firstLine.
	headerLine, firstLine int
	// rowNames says that a header may lack a name for the first column.
	rowNames bool
	// cellUnits has the unit of each column whose cells carry one.
	cellUnits map[int]string
	// long is nil unless each row has the value of one channel only.
	long      *longLayout
	clock     clock
	tolerated []int
	notices   []string
}

// Absent is the place of a column that is not there. It reads as gaps.
const Absent = -1

// ErrNoColumn is wrapped by the error for a name that the header lacks.
var ErrNoColumn = errors.New("no column")

// Open finds the wanted channels in a file, and its time base. In a workbook it
// takes the first sheet that has them.
func Open(path string, want []config.Channel) (*Table, error) {
	list, err := load(path, wantedNames(want))
	if err != nil {
		return nil, err
	}
	return open(list, want)
}

// wantedNames returns the names by which channels are to be found.
func wantedNames(want []config.Channel) (names []string) {
	for _, c := range want {
		if c.Column.Number == 0 {
			names = append(names, c.Column.Header)
		}
	}
	return names
}

// neededNames returns those of wantedNames that a table must have.
func neededNames(want []config.Channel) []string {
	return wantedNames(slices.DeleteFunc(slices.Clone(want), isOptional))
}

func isOptional(c config.Channel) bool { return c.Role == config.RoleDisturbance }

func open(list []sheet, want []config.Channel) (*Table, error) {
	var found *Table
	var failure error
	for _, s := range list {
		switch t, err := openSheet(s, want); {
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

// openSheet reads a sheet as it stands or, if that gives no table with a time, in
// the first text format that it has.
func openSheet(s sheet, want []config.Channel) (*Table, error) {
	plain, err := layOut(s, want)
	if s.placed || err == nil && (plain.long != nil || plain.clock.exists() && plain.hasValues()) {
		return plain, err
	}
	for _, format := range textFormats {
		reshaped, ok := format(s, wantedNames(want))
		if !ok {
			continue
		}
		t, reshapedErr := layOut(reshaped, want)
		if err != nil || reshapedErr == nil && t.improves(plain) {
			return t, reshapedErr
		}
		break
	}
	return plain, err
}

// hasValues reports whether the channels were found in columns that hold values.
func (t *Table) hasValues() bool {
	return !slices.ContainsFunc(t.Columns, func(i int) bool { return classify(t.middleRow().cell(i)) == words })
}

// improves reports whether t reads a text better than plain does. Columns may have
// other numbers in t, so it must not change values that plain can read.
func (t *Table) improves(plain *Table) bool {
	if !plain.hasValues() || len(t.Columns) == 0 {
		return true
	}
	theirs := plain.middleRow()
	at := slices.IndexFunc(t.rows, func(r record) bool { return r.line == theirs.line })
	return at >= 0 && slices.EqualFunc(t.Columns, plain.Columns, func(i, j int) bool { return t.rows[at].cell(i) == theirs.cell(j) })
}

func (t *Table) middleRow() record { return t.rows[len(t.rows)/2] }

// layOut finds where the channels and the time stand in a sheet.
func layOut(s sheet, want []config.Channel) (*Table, error) {
	t := &Table{sheet: s, channels: want}
	sample, err := t.takeSample()
	if err != nil {
		return nil, err
	}
	t.cellUnits = stripUnits(sample)
	if t.body = findBody(sample); t.body.valued == nil {
		return nil, t.errorf(0, "has no rows of numbers (they must start within the first %d lines)", sampleLines)
	}
	t.rowNames = !s.placed && hasRowNames(sample, t.body, t.separator)
	if t.findHeader(sample, neededNames(want)); len(t.rows) == 0 {
		return nil, t.errorf(t.headerLine, "no rows of numbers follow the header")
	}
	t.firstLine = t.rows[0].line
	if err = t.findColumns(); errors.Is(err, ErrNoColumn) {
		err = t.findSeries(sample, err)
	}
	if err != nil {
		return nil, err
	}
	return t, t.findClock()
}

// takeSample finds the separator, and returns the rows of the sheet's start.
func (t *Table) takeSample() (sample []record, err error) {
	if t.sheet.separator == 0 && linesAreQuoted(t.sheet.start) {
		if t.sheet, err = t.sheet.withText(unquoteLines(t.sheet.text)); err != nil {
			return nil, err
		}
	}
	if t.separator = t.sheet.separator; t.separator == 0 {
		t.separator = findSeparator(t.sheet.start, len(t.channels))
	}
	scan := t.sheet.scanner(t.separator)
	for scan.text = t.sheet.start; scan.next(0); {
		r := scan.record
		if len(r.cells) > maxColumns {
			return nil, t.errorf(r.line, "has more than the limit of %d columns", maxColumns)
		}
		r.cells = slices.Clone(r.cells)
		sample = append(sample, r)
	}
	if len(sample) == 0 {
		return nil, t.errorf(0, "is empty")
	}
	return sample, nil
}

func (t *Table) findColumns() error {
	for _, c := range t.channels {
		column, err := t.locate(c.Column)
		switch {
		case errors.Is(err, ErrNoColumn) && isOptional(c):
			column = Absent
			t.noteAbsent(c)
		case err != nil:
			return err
		case slices.Contains(t.Columns, column):
			return t.errorf(t.headerLine, "two channels would be read from %s; give each its own column in the rig file", t.title(column))
		}
		t.Columns = append(t.Columns, column)
	}
	return nil
}

func (t *Table) noteAbsent(c config.Channel) {
	t.notef(0, "has no column %q, so the disturbance %q is unknown throughout", c.Column.Header, c.Name)
}

// Take adds a channel, whose column is given by number, to those that Open was asked for.
func (t *Table) Take(c config.Channel) {
	t.channels, t.Columns = append(t.channels, c), append(t.Columns, c.Column.Number-1)
}

// Tolerate makes Read take a cell of that column which is not a number for a gap.
func (t *Table) Tolerate(column int) { t.tolerated = append(t.tolerated, column) }

// claimed returns the columns that cannot be the time.
func (t *Table) claimed() []int {
	if t.long != nil {
		return []int{t.long.nameColumn, t.long.valueColumn}
	}
	return t.Columns
}

// valuedExcept returns the places of the columns that hold values, but for some.
func (t *Table) valuedExcept(taken []int) (columns []int) {
	for i, valued := range t.body.valued {
		if valued && !slices.Contains(taken, i) {
			columns = append(columns, i)
		}
	}
	return columns
}

// Values returns the places of the columns that hold values, other than the time
// and the names of the rows.
func (t *Table) Values() []int {
	return slices.DeleteFunc(t.valuedExcept(t.clock.columns), func(i int) bool { return i < t.firstColumn() })
}

func (t *Table) at(line int) string {
	if line == 0 {
		return t.sheet.place
	}
	return fmt.Sprintf("%s:%d", t.sheet.place, line)
}

func (t *Table) errorf(line int, format string, args ...any) error {
	return fmt.Errorf("%s: %w", t.at(line), fmt.Errorf(format, args...))
}

func (t *Table) notef(line int, format string, args ...any) {
	t.notices = append(t.notices, t.at(line)+": "+fmt.Sprintf(format, args...))
}

// name returns a column's header, which may be empty.
func (t *Table) name(column int) string { return record{cells: t.Header}.cell(column) }

// title names a column in messages.
func (t *Table) title(column int) string {
	if name := t.name(column); name != "" {
		return fmt.Sprintf("column %.60q", name)
	}
	return fmt.Sprintf("column %d", column+1)
}
