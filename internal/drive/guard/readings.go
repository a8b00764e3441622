package guard

import (
	"cmp"
	"math"
	"slices"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/spell"
)

// readOutputs judges every output, so that the log shows them all at a trip.
func (g *Guard) readOutputs(linkErr error) error {
	c := &g.cycle
	var limitTrip, lossTrip error
	for i, y := range g.reading.Outputs {
		s := &g.sensors[i]
		gap, trip := s.judge(y, c.Time)
		if gap == nil {
			c.Outputs[i] = y
			g.hit(&s.missed, "readings are back")
			limitTrip = cmp.Or(limitTrip, trip)
			continue
		}
		if math.IsNaN(y) {
			gap = cmp.Or(linkErr, gap)
		}
		c.MissedRead = true
		lossTrip = cmp.Or(lossTrip, g.miss(&s.missed, "read", gap))
	}
	g.sighted = g.sighted || g.allSighted()
	if limitTrip != nil {
		return exit.Tripped(limitTrip)
	}
	return lossTrip
}

// readDisturbances judges the disturbances. Feedback can do without one, so its
// loss is only mentioned; but its trip limits hold like an output's.
func (g *Guard) readDisturbances(linkErr error) (limitTrip error) {
	c := &g.cycle
	for i, d := range g.reading.Disturbances {
		s := &g.gauges[i]
		gap, trip := s.judge(d, c.Time)
		switch {
		case gap == nil && s.missed > 0:
			c.Note("recovered", "%s is read again", s.label())
		case gap != nil && s.missed == 0:
			if math.IsNaN(d) {
				gap = cmp.Or(linkErr, gap)
			}
			c.Note("disturbance", "going on with feedback alone, without %q: %s", s.output.Name, spell.OneLine(gap))
		}
		if s.missed = 1; gap == nil {
			c.Disturbances[i], s.missed = d, 0
		}
		if trip != nil && limitTrip == nil {
			limitTrip = exit.Tripped(trip)
		}
	}
	return limitTrip
}

// onlyDisturbancesFailed reports whether a failed read is explained by disturbances alone.
func (g *Guard) onlyDisturbancesFailed() bool {
	r := g.reading
	return slices.ContainsFunc(r.Disturbances, math.IsNaN) && !slices.ContainsFunc(r.Outputs, math.IsNaN) && !math.IsNaN(r.Enable)
}

func (g *Guard) allSighted() bool {
	for i := range g.sensors {
		if math.IsNaN(g.sensors[i].last) {
			return false
		}
	}
	return true
}
