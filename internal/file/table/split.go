package table

import (
	"iter"
	"strings"
	"unicode"
)

// Two separators stand for more than a character.
const (
	spaces    = ' '  // any run of spaces and tabs
	unsplit   = '\n' // a table of one column
	byteOrder = '\uFEFF'
)

// record is one row of the text.
type record struct {
	line  int    // from 1
	raw   string // as written, with its line end if it has one
	cells []string
	// blanks counts the rows of bare separators just above.
	blanks int
}

func (r record) cell(i int) string {
	if i < 0 || i >= len(r.cells) {
		return ""
	}
	return r.cells[i]
}

// width counts the cells up to the last one that is not empty.
func (r record) width() int {
	n := len(r.cells)
	for n > 0 && r.cells[n-1] == "" {
		n--
	}
	return n
}

// scanner cuts text into records.
type scanner struct {
	separator byte
	text      string // what is left
	line      int    // that the text starts on
	record    record
}

// next moves to the next row that is not empty, unless that reaches into the last
// reserve bytes: there a quoted cell may go on in text that is yet to come.
func (s *scanner) next(reserve int) bool {
	r := &s.record
	if r.width() > 0 {
		r.blanks = 0
	}
	for s.text != "" {
		var rest string
		if r.cells, rest = split(r.cells[:0], s.text, s.separator); len(rest) < reserve {
			r.cells = r.cells[:0]
			return false
		}
		r.line, r.raw = s.line, s.text[:len(s.text)-len(rest)]
		s.line, s.text = s.line+strings.Count(r.raw, "\n"), rest
		if r.width() > 0 {
			return true
		} else if len(r.cells) > 1 {
			r.blanks++
		}
	}
	return false
}

// records yields the rows of text that are not empty. It reuses their cells.
func records(text string, separator byte) iter.Seq[record] {
	return func(yield func(record) bool) {
		for s := (scanner{separator: separator, text: text, line: 1}); s.next(0); {
			if !yield(s.record) {
				return
			}
		}
	}
}

// split appends the cells of text's first row, trimmed and unquoted, and returns
// the text after that row. It stops one cell past the limit of columns.
func split(cells []string, text string, separator byte) (_ []string, rest string) {
	blanks, ends := " \t", string([]byte{separator, '\n'})
	switch separator {
	case '\t':
		blanks = " "
	case spaces:
		ends = " \t\n"
	}
	for {
		text = strings.TrimLeft(text, blanks)
		cell, after, ok := unquote(text, blanks, ends)
		if !ok {
			end := strings.IndexAny(text, ends)
			if end < 0 {
				end = len(text)
			}
			cell, after = text[:end], text[end:]
		}
		if len(cells) <= maxColumns && (ok || cell != "" || separator != spaces) {
			cells = append(cells, trim(cell))
		}
		if after == "" {
			return cells, ""
		}
		if text = after[1:]; after[0] == '\n' {
			return cells, text
		}
	}
}

// maxBreaks is the most line ends within a quoted cell.
const maxBreaks = 8

// unquote reads a cell in double quotes, which may span a few lines. A quote
// that is not closed at the end of a cell is an ordinary character.
func unquote(text, blanks, ends string) (cell, after string, ok bool) {
	if !strings.HasPrefix(text, `"`) {
		return "", "", false
	}
	for i, breaks := 1, 0; i < len(text) && breaks <= maxBreaks; i++ {
		switch {
		case text[i] == '\n':
			breaks++
		case text[i] != '"':
		case strings.HasPrefix(text[i+1:], `"`):
			i++
		default:
			if after = text[i+1:]; ends[0] != spaces {
				after = strings.TrimLeft(after, blanks)
			}
			ok = after == "" || strings.IndexByte(ends, after[0]) >= 0
			return strings.ReplaceAll(text[1:i], `""`, `"`), after, ok
		}
	}
	return "", "", false
}

// trim drops spaces, and the invisible marks that come with pasted text.
func trim(cell string) string {
	if n := len(cell); n == 0 || ' ' < min(cell[0], cell[n-1]) && max(cell[0], cell[n-1]) < 0x80 {
		return cell
	}
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r == byteOrder || r == '\u200b' })
}

// uncomment returns what stands behind the mark of a comment.
func uncomment(line string) (text string, isComment bool) {
	line = strings.TrimLeft(line, " \t")
	if !strings.HasPrefix(line, "#") && !strings.HasPrefix(line, "%") && !strings.HasPrefix(line, "//") {
		return line, false
	}
	return strings.TrimLeft(line, "#%/ "), true
}

// isComment tells a comment from a row that starts with an error such as #N/A.
func (r record) isComment() bool {
	_, marked := uncomment(r.raw)
	return marked && classify(r.cell(0)) != missing || strings.Contains(r.raw, "#") && annotation.MatchString(r.raw)
}
