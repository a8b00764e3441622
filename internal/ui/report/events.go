package report

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// eventStart matches the start of each event in a row's text, which has the
// form "kind: detail; kind: detail". A detail may hold semicolons too.
var eventStart = regexp.MustCompile(`; ([a-z]+: )`)

// events returns the events of a row, one by one.
func events(r row) []string {
	if r.Event == "" {
		return nil
	}
	return strings.Split(eventStart.ReplaceAllString(r.Event, "\x00$1"), "\x00")
}

// has reports whether a row has an event of that kind, such as "trip".
func has(r row, kind string) bool {
	return r.Event != "" && strings.Contains("; "+r.Event, "; "+kind+": ")
}

// eventSection lists each change of command, and each fault once, however often it came.
func (r *record) eventSection() section {
	type line struct {
		text        string
		first, last float64
		times       int
	}
	var lines []*line
	faults := map[string]*line{}
	for _, c := range r.rows {
		for _, text := range events(c) {
			kind, _, _ := strings.Cut(text, ":")
			if kind == "overrun" { // They are counted and shaded, and would bury the rest.
				continue
			}
			l := faults[text]
			if l == nil || kind == "operator" || kind == "enable" {
				l = &line{text: text, first: c.Time}
				lines, faults[text] = append(lines, l), l
			}
			l.last, l.times = c.Time, l.times+1
		}
	}

	sec := section{Title: "Faults and events", Table: &table{Words: 2, Head: []string{"At", "What happened"}}}
	if n := len(lines); n > maxTableRows { // The way a run ended matters more than its middle.
		sec.Footnote = fmt.Sprintf("These are the first and the last %d of %d; the log has them all.", maxTableRows/2, n)
		lines = slices.Delete(lines, maxTableRows/2, n-maxTableRows/2)
	}
	for _, l := range lines {
		if l.times > 1 {
			l.text += fmt.Sprintf(" (%d times, the last at %s)", l.times, instant(l.last))
		}
		sec.Table.add(instant(l.first), l.text)
	}
	return sec
}
