package web

import (
	"math"
	"sync"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// historyLength is the number of cycles that are kept one by one.
const historyLength = 20_000

// starting is the mode until the first cycle has ended.
const starting panel.Mode = "starting"

// sample is one cycle of the history.
type sample struct {
	Time         float64    `json:"time"`
	Mode         panel.Mode `json:"mode"`
	Inputs       []number   `json:"inputs"`
	Outputs      []number   `json:"outputs"`
	Estimates    []number   `json:"estimates"`
	Setpoints    []number   `json:"setpoints"`
	Disturbances []number   `json:"disturbances,omitempty"`
	Event        string     `json:"event,omitempty"`
}

// history holds what is remembered of a run: the newest cycles, the trend and the
// events. A cycle that has been added is never changed, so it can be read after
// the lock is let go.
type history struct {
	rig     *config.Rig
	started time.Time
	// ended is closed after the last snapshot of the run.
	ended chan struct{}

	mu      sync.Mutex
	latest  *panel.Snapshot
	arrived time.Time // of latest
	origin  time.Time // of the plant's time, once there has been a cycle
	asked   time.Time // for samples, by anyone
	ring    []sample  // cycle i is at i % historyLength
	count   int
	trend   *trend
	journal journal
	row     []float64 // scratch
}

func newHistory(rig *config.Rig) *history {
	now, blank := time.Now(), panel.Blank(rig, starting)
	blank.Wall = now
	return &history{
		rig: rig, started: now, origin: now, arrived: now, ended: make(chan struct{}), latest: blank,
		trend: newTrend(len(appendColumns(nil, blank))), journal: journal{period: rig.Period.Seconds()},
	}
}

// appendColumns appends the columns of the trend, in the order in which trendOver
// takes them apart. The last are 1 for each input that no controller decides.
func appendColumns(row []float64, s *panel.Snapshot) []float64 {
	for _, values := range [][]float64{s.Inputs, s.Outputs, s.Estimates, s.Setpoints, s.Disturbances} {
		row = append(row, values...)
	}
	for i := range s.Inputs {
		row = append(row, flag(s.Mode == panel.Disabled || isManual(s, i)))
	}
	return row
}

func isManual(s *panel.Snapshot, input int) bool { return input < len(s.Manual) && s.Manual[input] }

func flag(set bool) float64 {
	if set {
		return 1
	}
	return 0
}

func (h *history) add(s *panel.Snapshot) {
	row := sample{s.Time, s.Mode, numbers(s.Inputs), numbers(s.Outputs), numbers(s.Estimates), numbers(s.Setpoints), numbers(s.Disturbances), s.Event}
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.count == 0 {
		h.origin = s.Wall
	}
	if len(h.ring) < historyLength {
		h.ring = append(h.ring, row)
	} else {
		h.ring[h.count%historyLength] = row
	}
	h.count++
	h.row = appendColumns(h.row[:0], s)
	h.trend.add(h.cycleAt(s.Time), h.row)
	h.journal.add(s.Time, s.Event)
	h.latest, h.arrived = s, time.Now()
}

// cycleAt returns the number of the period that begins nearest to a time.
func (h *history) cycleAt(seconds float64) int64 {
	const beyondAnyRun = 1 << 53
	return int64(min(max(math.Round(seconds/h.rig.Period.Seconds()), 0), beyondAnyRun))
}

// present is the newest snapshot, and how the history stood at it.
type present struct {
	snapshot *panel.Snapshot
	age      time.Duration
	origin   time.Time
	events   int
}

func (h *history) newest() present {
	h.mu.Lock()
	defer h.mu.Unlock()
	return present{h.latest, time.Since(h.arrived), h.origin, h.journal.total}
}

// since returns what is left of the cycles from that number on, and the number of the next.
func (h *history) since(from int) (samples []sample, next int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	from = min(max(from, h.count-len(h.ring)), h.count)
	samples = make([]sample, 0, h.count-from)
	for i := from; i < h.count; i++ {
		samples = append(samples, h.ring[i%historyLength])
	}
	h.asked = time.Now()
	return samples, h.count
}

// over returns the trend between two times.
func (h *history) over(from, to float64, points int) envelope {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.asked = time.Now()
	return h.trend.over(h.cycleAt(from), h.cycleAt(to), int64(points))
}

func (h *history) events() eventsBody {
	h.mu.Lock()
	defer h.mu.Unlock()
	return eventsBody{append([]event{}, h.journal.events...), h.journal.total}
}

// watched reports whether somebody has lately been following the history.
func (h *history) watched() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return time.Since(h.asked) < 3*farewell
}
