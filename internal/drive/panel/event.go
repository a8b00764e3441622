package panel

import (
	"regexp"
	"strings"

	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/session"
)

// The events of a cycle travel as one text, of the form "kind: detail; kind: detail".

// JoinEvents appends an event to those of a cycle.
func JoinEvents(first, second string) string {
	if first == "" {
		return second
	}
	return first + "; " + second
}

// eventStart matches the start of every event but the first. A detail may hold semicolons too.
var eventStart = regexp.MustCompile(`; ([a-z]+: )`)

// SplitEvents returns the events of a cycle, one by one.
func SplitEvents(text string) (events []guard.Event) {
	if text == "" {
		return nil
	}
	for one := range strings.SplitSeq(eventStart.ReplaceAllString(text, "\x00$1"), "\x00") {
		kind, detail, _ := strings.Cut(one, ": ")
		events = append(events, guard.Event{Kind: kind, Text: detail})
	}
	return events
}

// Milestone reports whether each event of that kind must be shown by itself.
// The others are faults and the like, which can come in every cycle.
func Milestone(kind string) bool {
	switch kind {
	case "operator", "enable", "health", "margin", "model", "phase", "stop", "trip":
		return true
	}
	return false
}

// LastEvent says how a session ended. One that wrote owes the rig its safe values.
func LastEvent(ending session.Ending, tripped, wrote bool) string {
	news := "stop: " + ending.String()
	if tripped {
		news = "trip: " + strings.TrimPrefix(ending.String(), "tripped: ")
	}
	if wrote && !ending.Safe {
		news += ", SAFE VALUES NOT CONFIRMED"
	}
	return news
}
