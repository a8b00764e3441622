package run

import (
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
)

const (
	// bindCycles is by how many cycles a limit must have bound more often than not
	// before it is announced, and the reverse. Noise touches and leaves a limit all the time.
	bindCycles = 10
	// marginStep is the relative change of the sensitivity peak that is worth an event.
	marginStep = 0.05
)

// herald turns lasting conditions into events when they begin and end: the
// margin, the health, the limits that bind, and setpoints beyond a limit or the data.
type herald struct {
	rig *config.Rig
	// These are as last announced.
	margin *panel.Margin
	health panel.Health
	doubts []warn.Code // per output
	limits []watchedLimit
	// warnings has the first of each code and channel, for the summary.
	warnings []warn.Warning
}

type watchedLimit struct {
	limit     panel.Limit
	lead      int // from 0 to bindCycles
	announced bool
}

func newHerald(rig *config.Rig, warnings []warn.Warning) *herald {
	return &herald{rig: rig, warnings: warnings, doubts: make([]warn.Code, len(rig.Outputs))}
}

// announce adds to the cycle's events what is new in its snapshot.
func (h *herald) announce(c *guard.Cycle, s *panel.Snapshot, setpoints *setpoints) {
	if m := s.Margin; m != nil && (h.margin == nil || math.Abs(float64(m.Sensitivity-h.margin.Sensitivity)) > marginStep*float64(min(m.Sensitivity, h.margin.Sensitivity))) {
		h.margin = m
		c.Note("margin", "%s", m)
	}
	if s.Health != h.health && s.Health.State != "" {
		h.health = s.Health
		c.Note("health", "%s", s.Health)
		if h.health.State.Alarming() {
			h.warn(s.Health.Warning(spell.Duration(c.Time)))
		}
	}
	for i, out := range s.Tuning.Outputs {
		h.announceSetpoint(c, i, out, setpoints.courses[i].goal)
	}
	h.announceLimits(c, s.Binding)
}

func (h *herald) announceSetpoint(c *guard.Cycle, output int, tuning panel.ChannelTuning, goal float64) {
	now := tuning.Judge(goal)
	if now != "" && now != h.doubts[output] {
		w := tuning.Doubt(h.rig.Outputs[output].Name, goal)
		c.Note("setpoint", "%s", w)
		h.warn(w)
	}
	h.doubts[output] = now
}

func (h *herald) announceLimits(c *guard.Cycle, binding []panel.Limit) {
	for _, limit := range binding {
		if !slices.ContainsFunc(h.limits, func(w watchedLimit) bool { return w.limit == limit }) {
			h.limits = append(h.limits, watchedLimit{limit: limit})
		}
	}
	for i := range h.limits {
		w := &h.limits[i]
		if slices.Contains(binding, w.limit) {
			w.lead = min(w.lead+1, bindCycles)
		} else {
			w.lead = max(w.lead-1, 0)
		}
		switch {
		case w.lead == bindCycles && !w.announced:
			w.announced = true
			c.Note("limit", "the %s binds", w.limit.Name(h.rig))
		case w.lead == 0 && w.announced:
			w.announced = false
			c.Note("limit", "the %s no longer binds", w.limit.Name(h.rig))
		}
	}
}

func (h *herald) warn(w warn.Warning) {
	if !slices.ContainsFunc(h.warnings, func(old warn.Warning) bool { return old.Code == w.Code && old.Channel == w.Channel }) {
		h.warnings = append(h.warnings, w)
	}
}

// remarks ends a line of progress with what holds the loop back.
func (h *herald) remarks(s *panel.Snapshot) string {
	var b strings.Builder
	for i, manual := range s.Manual {
		if manual && s.Mode == panel.Automatic {
			b.WriteString("; " + h.rig.Inputs[i].Name + " in manual")
		}
	}
	for _, limit := range s.Binding {
		b.WriteString("; at the " + limit.Name(h.rig))
	}
	if s.Health.State.Alarming() {
		b.WriteString("; " + string(s.Health.State))
	}
	return b.String()
}
