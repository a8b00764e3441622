package table

import (
	"cmp"
	"slices"
	"strings"
)

// Formats that name each value on its line only say how a line is parted into
// fields. This file gathers the fields into rows, which may take several lines.

// field is a value as written, with its name.
type field struct{ label, text string }

// lineParser returns the fields of a line.
type lineParser func(line string) []field

// fieldLayout says which labels become columns.
type fieldLayout struct {
	labels []string
	column map[string]int
	// keys has true for the columns that make a row: it needs one of them, and ends
	// where one comes again.
	keys []bool
	// leader is the label that starts a row of several lines, or "".
	leader string
}

// readFields makes a sheet of a text, if a good part of its lines have fields.
func readFields(s sheet, names []string, parse lineParser) (sheet, bool) {
	layout := findFieldLayout(s.start, names, parse)
	if layout == nil {
		return s, false
	}
	source := s.text
	s.separator, s.placed, s.headed, s.captured = '\t', true, true, true
	s, err := s.withText(inBlocks(func(emit func(string) bool) error { return layout.write(source, parse, emit) }))
	return s, err == nil
}

// labelUse is what the start of a text shows of a label.
type labelUse struct {
	label string
	lines int
	// pause adds up the seconds, and the lines without fields, that went before it.
	pause float64
}

// surveyLabels returns the labels in order of first use, and whether lines have stamps.
func surveyLabels(start string, parse lineParser) (uses []labelUse, stamped bool) {
	place := map[string]int{}
	filled, labelled, stamps, pause, clock := 0, 0, 0, 0.0, 0.0
	for l := range linesOf(start) {
		if l.text != "" {
			filled++
		}
		fields := parse(l.text)
		if len(fields) == 0 {
			pause = 1
			continue
		}
		if l.stamp != "" {
			stamps++
		}
		if s, ok := parseStamp(l.stamp); ok {
			if labelled > 0 {
				pause += max(0, s.clock-clock)
			}
			clock = s.clock
		}
		for _, f := range fields {
			if _, seen := place[f.label]; !seen {
				place[f.label], uses = len(uses), append(uses, labelUse{label: f.label})
			}
			use := &uses[place[f.label]]
			use.lines, use.pause, pause = use.lines+1, use.pause+pause, 0
		}
		labelled++
	}
	if 5*labelled <= filled {
		return nil, false
	}
	return uses, 2*stamps > labelled
}

func findFieldLayout(start string, names []string, parse lineParser) *fieldLayout {
	const rare = 10 // times fewer lines than the commonest label has: a message, or a garbled line
	uses, stamped := surveyLabels(start, parse)
	if uses == nil {
		return nil
	}
	most := slices.MaxFunc(uses, func(a, b labelUse) int { return cmp.Compare(a.lines, b.lines) }).lines
	l := &fieldLayout{column: map[string]int{}}
	var leader labelUse
	for _, use := range uses {
		wanted := matches([]string{use.label}, names) > 0
		if !wanted && rare*use.lines < most || len(l.labels) == maxColumns-1 {
			continue
		}
		l.column[use.label], l.labels, l.keys = len(l.labels), append(l.labels, use.label), append(l.keys, wanted)
		if wanted && use.pause > leader.pause {
			leader = use
		}
	}
	// A pause that only went before the first row says nothing.
	if leader.pause > 1 || stamped {
		l.leader = leader.label
	}
	if !slices.Contains(l.keys, true) {
		l.keys = slices.Repeat([]bool{true}, len(l.keys))
	}
	if stamped {
		l.column[stampHeader], l.labels, l.keys = len(l.labels), append(l.labels, stampHeader), append(l.keys, false)
	}
	return l
}

// startsRow reports whether the fields of a line belong to a later row than those so far.
func (l *fieldLayout) startsRow(row []string, fields []field) bool {
	hasKey, repeats := false, false
	for _, f := range fields {
		if i, ok := l.column[f.label]; ok {
			if l.keys[i] && row[i] != "" {
				return true
			}
			hasKey, repeats = hasKey || l.keys[i], repeats || row[i] != ""
		}
	}
	// A time on a line of its own starts a row.
	if !hasKey {
		likelihood, _ := readTimeHeader(fields[0].label)
		return likelihood != unlikely && (repeats || l.hasKey(row))
	}
	return fields[0].label == l.leader && l.hasKey(row)
}

func (l *fieldLayout) hasKey(row []string) bool {
	for i, key := range l.keys {
		if key && row[i] != "" {
			return true
		}
	}
	return false
}

// write emits the header, and each row on the line where its first key stands.
func (l *fieldLayout) write(text blocks, parse lineParser, emit func(string) bool) error {
	row := make([]string, len(l.labels))
	number, rowLine, written, ended := 0, 0, 0, true
	flush := func(end bool) bool {
		defer clear(row)
		if !l.hasKey(row) {
			return true
		}
		line := strings.Repeat("\n", rowLine-written-1) + tabbedLine(row)
		if written = rowLine; !end {
			line = strings.TrimSuffix(line, "\n")
		}
		return emit(line)
	}
	emit(tabbedLine(l.labels))
	for line, err := range terminalLines(text) {
		if err != nil {
			return err
		}
		number++
		fields := parse(line.text)
		if len(fields) == 0 {
			continue
		}
		if l.startsRow(row, fields) && !flush(true) {
			return nil
		}
		// A row has the time of its first key, not that of a message before it.
		opens := !l.hasKey(row)
		if opens {
			rowLine, fields = number, append(fields, field{stampHeader, line.stamp})
		}
		for _, f := range fields {
			if i, ok := l.column[f.label]; ok && f.text != "" && (opens || row[i] == "") {
				row[i] = f.text
			}
		}
		ended = line.ended || strings.HasSuffix(line.text, "}")
	}
	flush(ended)
	return nil
}
