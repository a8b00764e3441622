package web

import (
	"math"
	"slices"
	"sync"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

// historyLength is the number of cycles that are kept for the trends.
const historyLength = 20_000

// starting is the mode until the first cycle has ended.
const starting panel.Mode = "starting"

// sample is what the trends need of a cycle.
type sample struct {
	Time      float64    `json:"time"`
	Mode      panel.Mode `json:"mode"`
	Inputs    []number   `json:"inputs"`
	Outputs   []number   `json:"outputs"`
	Estimates []number   `json:"estimates"`
	Setpoints []number   `json:"setpoints"`
	Event     string     `json:"event,omitempty"`
}

// history holds the newest cycles. What has been added is never changed, so it
// can be read after the lock is let go.
type history struct {
	started time.Time
	// ended is closed after the last snapshot of the run.
	ended chan struct{}

	mu      sync.Mutex
	latest  *panel.Snapshot
	arrived time.Time // of latest
	asked   time.Time // for samples, by anyone
	ring    []sample  // cycle i is at i % historyLength
	count   int
}

func newHistory(rig *config.Rig) *history {
	u := slices.Repeat([]float64{math.NaN()}, len(rig.Inputs))
	y := slices.Repeat([]float64{math.NaN()}, len(rig.Outputs))
	now := time.Now()
	return &history{
		started: now, arrived: now, ended: make(chan struct{}),
		latest: &panel.Snapshot{Mode: starting, Inputs: u, Proposed: u, Outputs: y, Estimates: y, Setpoints: y},
	}
}

func (h *history) add(s *panel.Snapshot) {
	row := sample{s.Time, s.Mode, numbers(s.Inputs), numbers(s.Outputs), numbers(s.Estimates), numbers(s.Setpoints), s.Event}
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.ring) < historyLength {
		h.ring = append(h.ring, row)
	} else {
		h.ring[h.count%historyLength] = row
	}
	h.count++
	h.latest, h.arrived = s, time.Now()
}

// newest returns the last snapshot and its age.
func (h *history) newest() (*panel.Snapshot, time.Duration) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.latest, time.Since(h.arrived)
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

// watched reports whether a page has lately been following the history.
func (h *history) watched() bool {
	h.mu.Lock()
	defer h.mu.Unlock()
	return time.Since(h.asked) < 3*farewell
}
