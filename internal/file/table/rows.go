package table

import (
	"slices"
	"strings"
)

// gap skips a row that may have been a sample. In a table without a time, only a
// row of NaN can show that.
func (rd *reader) gap(r record) {
	rd.skipped.add(r.line)
	if rd.table.clock.columns == nil && rd.table.long == nil && rd.taken > 0 {
		_ = rd.take(record{line: r.line}) // Empty cells always parse.
	}
}

// take hands a row to the columns. One without a time is skipped.
func (rd *reader) take(r record) error {
	switch added, err := rd.cells.add(r); {
	case err != nil:
		return err
	case added:
		rd.taken++
	default:
		rd.skipped.add(r.line)
	}
	return nil
}

// row takes a row, skips it as damaged, or says why it cannot be read.
func (rd *reader) row(r record) error {
	if r.blanks > 0 && rd.table.clock.columns == nil && rd.taken > 0 {
		rd.gap(record{line: r.line - 1})
	}
	last := !strings.HasSuffix(r.raw, "\n")
	if last && (rd.lacksCells(r) || rd.lacksDigits(r)) {
		rd.skipped.add(r.line)
		if cell := r.cells[len(r.cells)-1]; !rd.lacksCells(r) && !strings.HasPrefix(rd.lastCell, cell) {
			rd.doubt = rd.table.errorf(r.line, "the file ends in %.40q without a line end, so that number may be cut short; if it is whole, add a line end", cell)
		}
		return nil
	}
	rd.lastCell = r.cells[len(r.cells)-1]
	// The cells of a row that lost some cannot be trusted to be in their places.
	if !rd.table.sheet.placed && len(r.cells) < len(rd.table.body.valued) && len(r.cells) < rd.table.body.width {
		if classify(rd.table.bare(r).cells[0]) == value {
			rd.gap(r)
		} else {
			rd.skipped.add(r.line)
		}
		return nil
	}
	if err := rd.checkWidth(r); err != nil {
		return err
	}
	err := rd.take(r)
	if err == nil {
		return nil
	}
	// A message from the logger, or the header again, holds no data to lose.
	switch values, _, _ := rd.table.body.count(rd.table.bare(r)); {
	case last && rd.taken >= enough:
		rd.skipped.add(r.line)
	case values == 0:
		rd.gap(r)
	default:
		return err
	}
	return nil
}

// checkWidth refuses a row in which a cell too many has pushed numbers to the right.
func (rd *reader) checkWidth(r record) error {
	width, valued, cells := rd.fullWidth(), len(rd.table.body.valued), 0
	switch {
	case rd.table.sheet.placed:
	case valued >= width && r.width() > width && classify(rd.table.bare(r).cells[r.width()-1]) == value:
		cells = r.width()
	case valued < width && len(r.cells) > max(width, rd.table.body.width) && classify(r.cells[valued]) == value:
		cells = len(r.cells) // A number has landed among the notes.
	}
	if cells == 0 {
		return nil
	}
	return rd.table.errorf(r.line, "has %d cells where %d are expected; put a cell that holds the separator in quotes or, if commas are decimal marks, separate the cells by semicolons", cells, width)
}

// fullWidth is the number of cells that a row may have.
func (rd *reader) fullWidth() int {
	if len(rd.table.Header) > 0 && slices.ContainsFunc(rd.table.Columns, func(i int) bool { return i < len(rd.table.Header) }) {
		return len(rd.table.Header)
	}
	return rd.table.body.width
}

// lacksCells judges a last row that has no line end.
func (rd *reader) lacksCells(r record) bool {
	return len(r.cells) < rd.table.body.width && (len(r.cells) <= len(rd.table.body.valued) || rd.cells.textPlaces != nil)
}

// lacksDigits judges the last number of such a row. It counts as cut if it has
// fewer decimals than any other in its column or, where there are none, fewer digits.
func (rd *reader) lacksDigits(r record) bool {
	end := len(r.cells) - 1
	if !slices.Contains(rd.cells.places, end) && !slices.Contains(rd.table.clock.columns, end) || rd.taken < enough {
		return false
	}
	decimals := func(cell string) int {
		if at := strings.LastIndexAny(cell, ".,"); at >= 0 {
			return len(cell) - at
		}
		return 0
	}
	cell := rd.table.bare(r).cells[end]
	fewerDecimals, shorter := true, true
	for _, other := range rd.table.rows {
		if c := other.cell(end); other.line < r.line && classify(c) == value {
			fewerDecimals = fewerDecimals && decimals(cell) < decimals(c)
			shorter = shorter && len(cell) < len(c)
		}
	}
	return fewerDecimals || shorter && decimals(cell) == 0
}
