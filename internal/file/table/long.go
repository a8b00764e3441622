package table

import (
	"cmp"
	"maps"
	"slices"
	"strings"
)

// A long table has one value to a row, beside its time and the name of its series,
// as InfluxDB, Home Assistant and historians export it.

// longLayout says where such a table has the series that are wanted.
type longLayout struct {
	nameColumn, valueColumn int
	// unitColumn is Absent if the table has none.
	unitColumn int
	// tagColumns tell series of one name apart, as a host or a measurement does.
	tagColumns []int
	// series has the channel of each wanted name, and first that channel's first row.
	series map[string]int
	first  []record
	// states says that a row is written only when its value changes.
	states bool
}

// The usual headers of such a table, folded.
var (
	valueHeaders = strings.Fields("value state val reading varvalue tagvalue wert messwert valeur")
	nameHeaders  = strings.Fields("field entityid name tag tagname varname variable channel sensor signal metric topic key")
	unitHeaders  = strings.Fields("unit units unitofmeasurement einheit")
	tagHeaders   = strings.Fields("measurement host device location topic entityid sensor")
	stateHeaders = strings.Fields("lastchanged lastupdated")
)

// headed returns the column of the first of the usual names that a header has, or Absent.
func headed(header, usual []string) int {
	for _, name := range usual {
		if at := slices.IndexFunc(header, func(h string) bool { return fold(withoutUnit(h)) == name }); at >= 0 {
			return at
		}
	}
	return Absent
}

// findSeries reads a table that lacks a column as a long one. It returns the
// error for that column if the table is not.
func (t *Table) findSeries(sample []record, noColumn error) error {
	// A series of words may stand between the header and the first number.
	for _, r := range t.above {
		if len(r.cells) == t.body.width && headed(r.cells, valueHeaders) != Absent && !annotation.MatchString(r.raw) {
			t.Header, t.headerLine = t.headers(r, nil), r.line
			break
		}
	}
	valueColumn := t.findValueColumn()
	if valueColumn == Absent || len(wantedNames(t.channels)) < len(t.channels) {
		return noColumn
	}
	if t.Header != nil { // The first rows may have words for values.
		t.rows = slices.DeleteFunc(slices.Clone(sample), func(r record) bool {
			return r.line <= t.headerLine || r.isComment() || r.cell(valueColumn) == t.name(valueColumn)
		})
		if len(t.rows) == 0 {
			return noColumn
		}
		t.firstLine = t.headerLine + 1
	}
	names, err := t.distinctTexts(valueColumn)
	if err != nil {
		return err
	}
	nameColumn, needed := headed(t.Header, nameHeaders), neededNames(t.channels)
	for _, i := range slices.Sorted(maps.Keys(names)) {
		if matches(names[i], needed) > matches(names[nameColumn], needed) {
			nameColumn = i
		}
	}
	if names[nameColumn] == nil {
		return noColumn
	}
	t.long = &longLayout{
		nameColumn: nameColumn, valueColumn: valueColumn, unitColumn: headed(t.Header, unitHeaders),
		series: map[string]int{}, first: make([]record, len(t.channels)), states: headed(t.Header, stateHeaders) != Absent,
	}
	// InfluxDB puts all of a series' tags after its field.
	field := slices.Index(t.Header, "_field")
	for i := range t.Header {
		if names[i] != nil && (field >= 0 && i > field || slices.Contains(tagHeaders, fold(t.Header[i]))) {
			t.long.tagColumns = append(t.long.tagColumns, i)
		}
	}
	// The time is judged by one series, in which it rises.
	name := t.middleRow().cell(nameColumn)
	t.rows = slices.DeleteFunc(slices.Clone(t.rows), func(r record) bool { return r.cell(nameColumn) != name })
	return t.matchSeries(names[nameColumn])
}

// findValueColumn goes by the header or else takes the only column of values
// that is not a time.
func (t *Table) findValueColumn() int {
	if at := headed(t.Header, valueHeaders); at != Absent {
		return at
	}
	var found []int
	for _, i := range t.valuedExcept(nil) {
		if l, _ := readTimeHeader(t.name(i)); l == unlikely && !isStamp(t.middleRow().cell(i)) && (i > 0 || t.name(i) != "") {
			found = append(found, i)
		}
	}
	if len(found) != 1 {
		return Absent
	}
	return found[0]
}

// distinctTexts returns the texts in each column that may have the names. It reads
// the whole table, since one series may fill the sample.
func (t *Table) distinctTexts(valueColumn int) (map[int][]string, error) {
	seen := map[int]map[string]bool{}
	for i, cell := range t.middleRow().cells {
		if i != valueColumn && (classify(cell) == words || i == headed(t.Header, nameHeaders)) {
			seen[i] = map[string]bool{}
		}
	}
	texts := map[int][]string{}
	if len(seen) == 0 {
		return texts, nil
	}
	for r, err := range t.sheet.records(t.separator) {
		if err != nil {
			return nil, err
		}
		if r.line < t.firstLine || r.isComment() {
			continue
		}
		for i, set := range seen {
			if cell := r.cell(i); cell != "" && cell != t.name(i) && !set[cell] && len(set) < maxColumns {
				cell = strings.Clone(cell)
				set[cell], texts[i] = true, append(texts[i], cell)
			}
		}
	}
	return texts, nil
}

// matchSeries finds each channel among the names. Columns then has their order.
func (t *Table) matchSeries(names []string) error {
	t.Columns, t.notices = nil, nil
	for j, c := range t.channels {
		t.Columns = append(t.Columns, j)
		switch found := find(names, c.Column.Header); {
		case len(found) > 1:
			return t.errorf(0, "%q may be the series %.60q or %.60q; set column in the rig file to one of them", c.Column.Header, names[found[0]], names[found[1]])
		case len(found) == 1:
			name := names[found[0]]
			if _, taken := t.long.series[name]; taken {
				return t.errorf(0, "two channels would be read from the series %.60q; give each its own column in the rig file", name)
			}
			t.long.series[name] = j
			t.noteLooseMatch(name, c.Column.Header)
		case isOptional(c):
			t.Columns[j] = Absent
			t.noteAbsent(c)
		default:
			return t.errorf(t.headerLine, "%w %q: the table has one value to a row, and %s names the series %.300s; set column in the rig file to one of these",
				ErrNoColumn, c.Column.Header, t.title(t.long.nameColumn), strings.Join(names, ", "))
		}
	}
	return nil
}

// wants reports whether a row is to be read. In a table that is not long, all are.
func (l *longLayout) wants(r record) bool {
	if l == nil {
		return true
	}
	_, ok := l.series[r.cell(l.nameColumn)]
	return ok
}

// seriesOf returns the channel of a wanted row. It refuses to mix two series of one name.
func (l *longLayout) seriesOf(t *Table, r record) (int, error) {
	j := l.series[r.cell(l.nameColumn)]
	if l.first[j].cells == nil {
		l.first[j] = record{line: r.line, cells: slices.Clone(r.cells)}
	}
	for _, i := range append(l.tagColumns, l.unitColumn) {
		if first := l.first[j].cell(i); r.cell(i) != first && r.cell(i) != "" && first != "" {
			return 0, t.errorf(r.line, "%.60q has %.40q in %s here, and %.40q on line %d; export only one of these series",
				r.cell(l.nameColumn), r.cell(i), t.title(i), first, l.first[j].line)
		}
	}
	return j, nil
}

// unit returns the unit that the table gives a channel's series, or "".
func (l *longLayout) unit(j int) string {
	return cmp.Or(l.first[j].cell(l.unitColumn), unitInHeader(l.first[j].cell(l.nameColumn)))
}
