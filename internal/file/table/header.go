package table

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"deepcbridge/config"
)

// findHeader divides the sample into what stands above the data and the data.
func (t *Table) findHeader(sample []record, names []string) {
	switch {
	case t.sheet.headed:
		t.Header, t.above, t.rows = sample[0].cells, sample[:1], sample[1:]
	case !t.findHeaderByNames(sample, names):
		t.findHeaderByPlace(sample, names)
	}
}

// findHeaderByNames takes the last row that has all the names before data follow.
func (t *Table) findHeaderByNames(sample []record, names []string) (found bool) {
	for i, r := range sample {
		if t.body.isData(r) {
			if found {
				t.above, t.rows = sample[:i], sample[i:]
				return true
			}
			// Numbers for names, as in "time,1,2", outnumber the words.
			if _, texts, _ := t.body.count(r); texts == 0 {
				continue
			}
		}
		if headers := t.headers(r, names); len(names) > 0 && matches(headers, names) == len(names) {
			found, t.Header, t.headerLine = true, headers, r.line
		}
	}
	return found
}

// findHeaderByPlace takes the likeliest of the rows just above the first row of numbers.
func (t *Table) findHeaderByPlace(sample []record, names []string) {
	const headerRows = 4 // names, units and the like
	first := t.body.firstRow(sample)
	if first < 0 {
		return
	}
	t.above, t.rows = sample[:first], sample[first:]
	best := 0
	for _, r := range t.above[max(0, first-headerRows):] {
		headers := t.headers(r, names)
		merit := 4 * matches(headers, names)
		if len(headers) >= len(t.body.valued) && !sepLine.MatchString(r.raw) && !annotation.MatchString(r.raw) {
			merit++
			if slices.ContainsFunc(headers, func(h string) bool { l, _ := readTimeHeader(h); return l != unlikely }) {
				merit += 2
			}
		}
		if merit > best {
			best, t.Header, t.headerLine = merit, headers, r.line
		}
	}
}

// annotation matches the rows that InfluxDB writes above its header, also after a
// spreadsheet has quoted or moved their cells.
var annotation = regexp.MustCompile(`(?:^|[,;\t])"?#(?:group|datatype|default)\b`)

func matches(headers, names []string) (n int) {
	for _, name := range names {
		if find(headers, name) != nil {
			n++
		}
	}
	return n
}

var wideGap = regexp.MustCompile(`\t| {2,}`)

// headers splits a row into the names of the columns. Its separator need not be
// that of the data: numpy writes whatever header it is given. It returns nil if
// the names cannot be matched to the columns.
func (t *Table) headers(r record, names []string) []string {
	line, _ := uncomment(strings.TrimSuffix(r.raw, "\n"))
	cut := func(text string, separator byte) []string {
		cells, _ := split(nil, text, separator)
		return cells[:record{cells: cells}.width()]
	}
	// A name may start like a comment, or follow the mark in a cell of its own.
	if own := r.cells[:r.width()]; t.separator != spaces && (len(own) > 1 || t.separator == unsplit) {
		if bare, marked := uncomment(own[0]); marked && matches(own[:1], names) == 0 {
			own = append([]string{bare}, own[1:]...)
			if bare == "" && len(own) == t.body.width+1 {
				own = own[1:]
			}
		}
		// Names may be lined up with extra tabs.
		if packed := slices.DeleteFunc(slices.Clone(own), func(h string) bool { return h == "" }); !t.sheet.placed && len(packed) == t.body.width {
			return packed
		}
		return t.overRowNames(own)
	}
	line = strings.TrimSpace(line)
	var best []string
	for _, cells := range [][]string{
		cut(line, ','), cut(line, ';'), cut(wideGap.ReplaceAllString(line, "\t"), '\t'),
		cut(line, spaces), joinWords(cut(line, spaces), names),
	} {
		if len(cells)+len(t.body.tails) == t.body.width { // one name for a date and its time
			for _, j := range t.body.tails {
				cells = slices.Insert(cells, j, "")
			}
		}
		cells = t.overRowNames(cells)
		fits := len(cells) == t.body.width || len(cells) == len(t.body.valued)
		if fits && (best == nil || matches(cells, names) > matches(best, names)) {
			best = cells
		}
	}
	return best
}

// overRowNames gives a header the cell that R leaves out above the names of the rows.
func (t *Table) overRowNames(header []string) []string {
	if t.rowNames && len(header) == t.body.width-1 {
		return append([]string{""}, header...)
	}
	return header
}

// hasRowNames reports whether the first cells of the rows may be R's names for
// them: they stand in quotes, or they count from 1. A count is not enough where
// the extra cell may come from a decimal comma.
func hasRowNames(sample []record, b body, separator byte) bool {
	rows := slices.DeleteFunc(slices.Clone(sample[1:]), func(r record) bool { return len(r.cells) != b.width })
	quoted, counted, points := len(rows) > 0, len(rows) > 2, separator != ','
	for k, r := range rows {
		quoted = quoted && strings.HasPrefix(r.raw, `"`)
		counted = counted && r.cells[0] == strconv.Itoa(k+1)
		points = points || strings.Contains(r.raw, ".")
	}
	if len(b.tails) > 0 || len(rows) == 0 || rows[0].width() < b.width {
		return false // A date and its time share a name, or the rows end in a separator.
	}
	return quoted && !isStamp(rows[0].cells[0]) && strings.HasPrefix(sample[0].raw, `"`) || counted && points && !countsTime(sample[0], rows)
}

// countsTime reports whether a header starts with a time that the second column cannot be.
func countsTime(header record, rows []record) bool {
	l, _ := readTimeHeader(header.cell(0))
	return l != unlikely && !isStamp(rows[0].cell(1)) && share(stepsOf(rows, 1), positive) < mostly
}

// joinWords puts together the words of a header that belong to one column: those
// of a wanted name, and a name with the number or bracketed unit after it.
func joinWords(words, names []string) (cells []string) {
	const maxWords = 6
	for len(words) > 0 {
		n := min(len(words), maxWords)
		for ; n > 1; n-- {
			joined := fold(strings.Join(words[:n], ""))
			if slices.ContainsFunc(names, func(name string) bool { return fold(name) == joined }) {
				break
			}
		}
		for n < len(words) && words[n] != "" && (strings.ContainsAny(words[n][:1], "([") || classify(words[n]) == value) {
			n++
		}
		cells, words = append(cells, strings.Join(words[:n], " ")), words[n:]
	}
	return cells
}

func (t *Table) locate(c config.Column) (int, error) {
	line := cmp.Or(t.headerLine, t.rows[0].line)
	if width := max(t.body.width, len(t.Header)); c.Number > width {
		return 0, t.errorf(t.rows[0].line, "the rig file asks for column %d, but the rows have %d", c.Number, width)
	} else if c.Number > 0 {
		return c.Number - 1, nil
	}
	switch found := find(t.Header, c.Header); {
	case len(found) == 1 && found[0] >= t.body.width && !t.sheet.placed:
		return 0, t.errorf(line, "%q is name %d in the header, but the rows have %d cells; mend the header, or set column in the rig file to a number from 1", c.Header, found[0]+1, t.body.width)
	case len(found) == 1:
		t.noteLooseMatch(t.Header[found[0]], c.Header)
		return found[0], nil
	case len(found) > 1:
		return 0, t.errorf(line, "columns %d and %d are both named %q; pick one in the rig file, as in column = %[1]d", found[0]+1, found[1]+1, c.Header)
	case t.Header != nil:
		return 0, t.errorf(line, "%w %q among %.300s; set column in the rig file to one of these, or to a number from 1",
			ErrNoColumn, c.Header, strings.Join(t.Header, ", "))
	}
	return 0, t.errorf(line, "%w %q: no header has a name for each of the %d columns; set column in the rig file to a number from 1",
		ErrNoColumn, c.Header, t.body.width)
}

// noteLooseMatch says so if a header was taken for a name that is only a part of it.
func (t *Table) noteLooseMatch(header, name string) {
	if !slices.ContainsFunc(spellings[:closeSpellings], func(same func(string, string) bool) bool { return same(header, name) }) {
		t.notef(0, "%q is taken from %.60q", name, header)
	}
}
