package run

import (
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
)

// course is the setpoint of one output over time.
type course struct {
	out      *config.Output
	schedule schedule
	// held, unless NaN, overrides the schedule. It is the operator's value or
	// the register's, whichever changed last.
	held float64
	// register is the register's last reading.
	register float64
	// value is the present setpoint, which setpoint_rate keeps on its way to
	// goal. It is NaN until such a ramp has a reading to start from.
	value, goal float64
}

// goalAt returns the setpoint that is asked for at time t, or NaN if there is none.
func (c *course) goalAt(t time.Duration) float64 {
	if !math.IsNaN(c.held) {
		return c.held
	}
	return c.schedule.at(t)
}

// rated reports whether setpoint_rate applies. Ramps and sines have their own slopes.
func (c *course) rated() bool {
	return c.out.SetpointRate > 0 && (!math.IsNaN(c.held) || !c.schedule.smooth())
}

// approach returns where a setpoint is after it has made for a goal for a while.
func (c *course) approach(value, goal float64, elapsed time.Duration) float64 {
	reach := c.out.SetpointRate * elapsed.Seconds()
	return num.Clamp(goal, value-reach, value+reach)
}

// advance moves on by elapsed, to time t, at which the output reads y.
func (c *course) advance(t, elapsed time.Duration, y float64) {
	switch {
	case !c.rated():
		c.value = c.goalAt(t)
	case math.IsNaN(c.value):
		c.value = y
	default:
		c.value = c.approach(c.value, c.goal, elapsed)
	}
	c.goal = c.goalAt(t)
}

// follow takes the reading r of the setpoint register. A value that would trip
// the rig is ignored, and until there is a good one the output stays where it is.
func (c *course) follow(cycle *guard.Cycle, r, y float64) {
	if num.Finite(r) && r != c.register {
		c.register = r
		if r < c.out.TripMin || r > c.out.TripMax {
			cycle.Note("setpoint", "ignoring %g for %q, which lies beyond its trip limits", r, c.out.Name)
		} else {
			c.held = r
		}
	}
	if math.IsNaN(c.held) {
		c.held = y
	}
}

// upcoming returns where the setpoint is going after time t: to the end of the
// ramp that setpoint_rate has made, or else to the next corner of its schedule.
func (c *course) upcoming(t time.Duration) panel.Corner {
	if c.rated() && c.value != c.goal {
		return panel.Corner{Time: t.Seconds() + math.Abs(c.goal-c.value)/c.out.SetpointRate, Value: c.goal}
	}
	if next := c.schedule.after(t); math.IsNaN(c.held) && next < len(c.schedule.corners) {
		corner := c.schedule.corners[next]
		return panel.Corner{Time: corner.At.Seconds(), Value: corner.Value}
	}
	return panel.Corner{Time: math.NaN(), Value: math.NaN()}
}

// setpoints are the courses of all outputs.
type setpoints struct {
	courses []course
	period  time.Duration
	time    time.Duration // of the last update
	now     []float64     // r_k
	ahead   []float64     // r_{k+1} … r_{k+horizon}
}

func loadSetpoints(rig *config.Rig) (s *setpoints, notices []string, err error) {
	s = &setpoints{period: rig.Period, now: num.Gaps(len(rig.Outputs))}
	for i := range rig.Outputs {
		out := &rig.Outputs[i]
		var profile []config.Step
		if out.Setpoint != nil && out.Setpoint.Profile != nil {
			var more []string
			if profile, more, err = LoadProfile(out, rig.Period); err != nil {
				return nil, nil, exit.Usage(err)
			}
			notices = append(notices, more...)
		}
		nan := math.NaN()
		s.courses = append(s.courses, course{out: out, schedule: newSchedule(out.Setpoint, profile), held: nan, register: nan, value: nan, goal: nan})
	}
	return s, notices, nil
}

// restart makes each setpoint that has a rate start from its output's reading again.
func (s *setpoints) restart() {
	for i := range s.courses {
		s.courses[i].value = math.NaN()
	}
}

// update moves to the cycle's time.
func (s *setpoints) update(cycle *guard.Cycle) {
	for i := range s.courses {
		c := &s.courses[i]
		if c.out.Setpoint == nil {
			continue
		}
		if c.out.Setpoint.Register != nil {
			c.follow(cycle, cycle.Setpoints[i], cycle.Outputs[i])
		}
		c.advance(cycle.Time, cycle.Time-s.time, cycle.Outputs[i])
		s.now[i] = c.value
	}
	s.time = cycle.Time
}

// preview returns the setpoints that the next cycles will have, unless somebody changes them.
func (s *setpoints) preview(horizon int) []float64 {
	p := len(s.courses)
	s.ahead = resize(s.ahead, horizon*p)
	for i := range s.courses {
		c := s.courses[i] // A copy, to run ahead.
		for k := range horizon {
			c.advance(s.time+time.Duration(k+1)*s.period, s.period, math.NaN())
			s.ahead[k*p+i] = c.value
		}
	}
	return s.ahead
}
