package report

import (
	"fmt"
	"slices"

	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
)

// rowEvents are the events of one row.
type rowEvents []guard.Event

// has reports whether there is an event of that kind, such as "trip".
func (events rowEvents) has(kind string) bool {
	return slices.ContainsFunc(events, func(e guard.Event) bool { return e.Kind == kind })
}

// eventList holds each milestone, and each fault once, however often it came. It
// keeps the first and the last lines: the way a run ended matters more than its middle.
type eventList struct {
	lines   []eventLine
	dropped int
}

type eventLine struct {
	event       guard.Event
	first, last float64
	times       int
}

func (l *eventList) add(c row, events rowEvents) {
	for _, e := range events {
		i := -1
		if !panel.Milestone(e.Kind) {
			// Overruns are alike, whatever their length.
			i = slices.IndexFunc(l.lines, func(old eventLine) bool { return old.event == e || e.Kind == "overrun" && old.event.Kind == e.Kind })
		}
		if i < 0 {
			if len(l.lines) == maxTableRows {
				l.lines, l.dropped = slices.Delete(l.lines, maxTableRows/2, maxTableRows/2+1), l.dropped+1
			}
			i, l.lines = len(l.lines), append(l.lines, eventLine{event: e, first: c.Time})
		}
		line := &l.lines[i]
		if line.last, line.times = c.Time, line.times+1; line.event != e {
			line.event.Text = "deadlines skipped"
		}
	}
}

func (l *eventList) section() section {
	sec := section{Title: "Faults and events", Table: &table{Words: 2, Head: []string{"At", "What happened"}}}
	if l.dropped > 0 {
		sec.Footnote = fmt.Sprintf("These are the first and the last %d of %d; the log has them all.", maxTableRows/2, maxTableRows+l.dropped)
	}
	for _, line := range l.lines {
		text := line.event.Kind // A note that somebody added to the log may be no more than that.
		if line.event.Text != "" {
			text = line.event.String()
		}
		if line.times > 1 {
			text += fmt.Sprintf(" (%d times, the last at %s)", line.times, instant(line.last))
		}
		sec.Table.add(instant(line.first), text)
	}
	return sec
}
