package web

import (
	"slices"

	"deepcbridge/internal/drive/panel"
)

const (
	// keptEvents is the length of the list. Faults make room first, then the oldest.
	keptEvents = 500
	// A fault joins its like among the last few events, if that came up to repeatCycles before.
	repeatReach, repeatCycles = 8, 100
)

// event is one event, or a fault that came Count times from Time to Last.
type event struct {
	Time  float64 `json:"time"`
	Last  float64 `json:"last"`
	Count int     `json:"count"`
	Kind  string  `json:"kind"`
	Text  string  `json:"text"`
}

// journal is the events of a run, in fixed memory.
type journal struct {
	period float64
	events []event
	total  int // of all that have come
}

func (j *journal) add(time float64, text string) {
	for _, e := range panel.SplitEvents(text) {
		j.total++
		if earlier := j.like(e.Kind, e.Text, time); earlier != nil {
			earlier.Last, earlier.Count = time, earlier.Count+1
			if earlier.Text != e.Text {
				earlier.Text = "deadlines skipped"
			}
			continue
		}
		if len(j.events) == keptEvents {
			older := j.events[:keptEvents/2]
			i := max(slices.IndexFunc(older, func(e event) bool { return !panel.Milestone(e.Kind) }), 0)
			j.events = slices.Delete(j.events, i, i+1)
		}
		j.events = append(j.events, event{time, time, 1, e.Kind, e.Text})
	}
}

// like returns the entry that an event repeats, or nil. Overruns are alike whatever their length.
func (j *journal) like(kind, text string, time float64) *event {
	if panel.Milestone(kind) || kind == "limit" { // These tell of a state, so their order matters.
		return nil
	}
	for i := len(j.events) - 1; i >= max(len(j.events)-repeatReach, 0); i-- {
		if e := &j.events[i]; e.Kind == kind && (e.Text == text || kind == "overrun") && time-e.Last <= repeatCycles*j.period {
			return e
		}
	}
	return nil
}
