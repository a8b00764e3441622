package table

import (
	"regexp"
	"strings"
)

// linesAreQuoted reports whether whole lines stand in quotes, as a spreadsheet
// saves a file that it opened without splitting it. One column of numbers like
// "20,5" has no separator in its header.
func linesAreQuoted(sample string) bool {
	rows, quoted, divisible := 0, 0, false
	for r := range records(sample, unsplit) {
		rows++
		if cell, ok := quotedLine(r.raw); ok {
			quoted++
			divisible = divisible || strings.ContainsAny(cell, ",;|\t") && classify(cell) == words
		}
	}
	return divisible && 2*quoted > rows
}

func quotedLine(line string) (text string, ok bool) {
	text, _, ok = unquote(line, " \t", "\n")
	return text, ok
}

func unquoteLines(text blocks) blocks {
	return inBlocks(func(emit func(string) bool) error {
		for line, err := range eachLine(text) {
			if cell, ok := quotedLine(line); ok {
				line = cell + "\n" // Its closing quote shows that it is whole.
			}
			if err != nil || !emit(line) {
				return err
			}
		}
		return nil
	})
}

// separators are listed from the least likely to occur within a cell.
var separators = []byte{'\t', ';', '|', ',', spaces}

var sepLine = regexp.MustCompile(`^(?i)"?sep=([\t -/:-@|~])"?[\t;, ]*\n`)

// findSeparator returns the first separator that splits the rows cleanly into
// values or, failing that, the one that leaves the most digits in values. It is
// told how many columns are wanted.
func findSeparator(sample string, wanted int) byte {
	if m := sepLine.FindStringSubmatch(sample); m != nil {
		return m[1][0]
	}
	// Our own files need no guess, whatever their channels are called.
	if strings.HasPrefix(sample, "time,") {
		header, rest := split(nil, sample, ',')
		if row, _ := split(nil, rest, ','); len(row) == len(header) && len(row) > 2 && classify(row[0]) == value {
			return ','
		}
	}
	scores, mostRows := make([]score, len(separators)), 0
	for i, separator := range separators {
		if strings.IndexByte(sample, separator) >= 0 {
			scores[i] = tally(sample, separator)
			mostRows = max(mostRows, scores[i].rows)
		}
	}
	best, most := byte(unsplit), tally(sample, unsplit).digits
	for i, s := range scores {
		if 2*s.values > 3*s.rows && 2*s.rows > mostRows && 10*s.debris <= s.rows && s.digits >= most {
			if separators[i] == ',' && wanted < 2 && s.values <= 2*s.rows && decimalCommas(sample) {
				return unsplit
			}
			return separators[i]
		}
		if s.digits > most {
			best, most = separators[i], s.digits
		}
	}
	return best
}

// score says how well a separator does.
type score struct {
	rows   int // with a value
	values int
	digits int // within values
	debris int // cells like "5;2": no letters, yet no value
}

func tally(sample string, separator byte) (s score) {
	for r := range records(sample, separator) {
		if r.isComment() {
			continue
		}
		before := s.values
		for _, cell := range r.cells {
			kind := classify(cell)
			if kind == words && separator != unsplit {
				if _, _, ok := parseQuantity(cell); ok {
					kind = value
				}
			}
			switch kind {
			case value:
				s.values++
				for _, c := range []byte(cell) {
					if '0' <= c && c <= '9' {
						s.digits++
					}
				}
			case words:
				if strings.Trim(cell, "0123456789+-.,;|:eE \t") == "" && hasDigit(cell) {
					s.debris++
				}
			}
		}
		if s.values > before {
			s.rows++
		}
	}
	return s
}

// decimalCommas reports whether rows like 20,5 are one column and not two: when
// each is a number as it stands, and some have no comma or the header is one word.
func decimalCommas(sample string) bool {
	header, bare, rows := "", 0, 0
	for r := range records(sample, unsplit) {
		switch n, ok := parseNumber(r.cell(0)); {
		case r.isComment():
		case !ok && rows > 0:
			return false
		case !ok:
			header = r.cell(0)
		case n.mark == '.':
			return false
		case n.mark == 0:
			bare++
			fallthrough
		default:
			rows++
		}
	}
	name := withoutUnit(header)
	return rows > 0 && !strings.Contains(header, ",") && (bare > 1 || name != "" && !strings.ContainsAny(name, " \t;"))
}
