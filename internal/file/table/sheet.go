package table

import (
	"iter"
	"strings"
)

// blocks is text in pieces that end with a line. It can be read more than once.
type blocks = iter.Seq2[string, error]

// sheet is the text of a table, with what its format knows about it.
type sheet struct {
	place string // the file, and the sheet within a workbook
	text  blocks
	// start is the part of the text that the layout is judged from.
	start string
	// lines is about the number of lines, or zero if that is not known.
	lines int
	// separator is zero if it has to be found.
	separator byte
	// placed says that no row has lost or gained a cell, though it may leave out
	// the empty ones at its end.
	placed bool
	// headed says that the first row is a header which the format has made, and
	// that all others are data. It counts as line 0.
	headed bool
	// captured says that the text comes from a terminal or a stream of messages. A
	// garbled value is a gap there, and an input may be sent only when it changes.
	captured bool
	// fractions says that a cell like 45% stands for a stored 0.45.
	fractions bool
}

// The layout of a table is judged from this much of its start.
const (
	sampleLines = 500
	sampleBytes = 1 << 20
)

// withText returns the sheet with that text, of which it reads the start.
func (s sheet) withText(text blocks) (sheet, error) {
	var start strings.Builder
	filled := 0
	for line, err := range eachLine(text) {
		if err != nil {
			return sheet{}, err
		}
		if start.WriteString(line); len(line) > 1 {
			filled++
		}
		if filled == sampleLines || start.Len() > sampleBytes {
			break
		}
	}
	s.text, s.start = text, start.String()
	return s, nil
}

func oneBlock(text string) blocks {
	return func(yield func(string, error) bool) { yield(text, nil) }
}

// eachLine yields the lines of a text, with their ends.
func eachLine(text blocks) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		for block, err := range text {
			if err != nil {
				yield("", err)
				return
			}
			for line := range strings.Lines(block) {
				if !yield(line, nil) {
					return
				}
			}
		}
	}
}

// inBlocks gathers the lines that write emits. Once emit returns false, no more are wanted.
func inBlocks(write func(emit func(text string) bool) error) blocks {
	const size = 64 << 10
	return func(yield func(string, error) bool) {
		var block strings.Builder
		wanted := true
		err := write(func(text string) bool {
			if block.WriteString(text); wanted && block.Len() >= size {
				wanted = yield(block.String(), nil)
				block.Reset()
			}
			return wanted
		})
		if wanted {
			yield(block.String(), err)
		}
	}
}

// records yields the rows of the whole text that are not empty. It reuses their cells.
func (s sheet) records(separator byte) iter.Seq2[record, error] {
	return func(yield func(record, error) bool) {
		scan := s.scanner(separator)
		for block, err := range s.text {
			if err != nil {
				yield(record{}, err)
				return
			}
			scan.text += block
			for reserve := lastLines(scan.text, maxBreaks+1); scan.next(reserve); {
				if !yield(scan.record, nil) {
					return
				}
			}
		}
		for scan.next(0) {
			if !yield(scan.record, nil) {
				return
			}
		}
	}
}

func (s sheet) scanner(separator byte) *scanner {
	if s.headed {
		return &scanner{separator: separator}
	}
	return &scanner{separator: separator, line: 1}
}

// lastLines returns the length of the last n lines of text.
func lastLines(text string, n int) int {
	end := len(text)
	for ; n >= 0 && end > 0; n-- {
		end = max(strings.LastIndexByte(text[:end], '\n'), 0)
	}
	return len(text) - end
}

// tabbedLine joins cells for a sheet whose separator is the tab.
func tabbedLine(cells []string) string {
	var line strings.Builder
	for i, cell := range cells {
		if i > 0 {
			line.WriteByte('\t')
		}
		if strings.ContainsAny(cell, "\t\n\r") {
			cell = strings.Join(strings.Fields(cell), " ")
		}
		if strings.Contains(cell, `"`) {
			cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
		}
		line.WriteString(cell)
	}
	line.WriteByte('\n')
	return line.String()
}
