package run

import (
	"fmt"
	"math"
	"sort"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/storage"
)

// course is the setpoint of one output over time.
type course struct {
	out   *config.Output
	steps []config.Step
	sine  *config.Sine
	// held, unless NaN, overrides steps and sine. It is the operator's value or
	// the register's, whichever changed last.
	held float64
	// register is the register's last reading.
	register float64
}

// at returns the setpoint at time t, or NaN if there is none. Before the first
// step its value holds already.
func (c *course) at(t time.Duration) float64 {
	switch {
	case !math.IsNaN(c.held):
		return c.held
	case c.sine != nil:
		turn := float64(t%c.sine.Period) / float64(c.sine.Period)
		return c.sine.Mean + c.sine.Amplitude*math.Sin(2*math.Pi*turn)
	case len(c.steps) > 0:
		after := sort.Search(len(c.steps), func(i int) bool { return c.steps[i].At > t })
		return c.steps[max(after-1, 0)].Value
	}
	return math.NaN()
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

// setpoints are the courses of all outputs.
type setpoints struct {
	courses []course
	period  time.Duration
	now     []float64 // r_k
	preview []float64 // r_{k+1} … r_{k+horizon}, or nil
}

func loadSetpoints(rig *config.Rig, horizon int) (s *setpoints, notices []string, err error) {
	s = &setpoints{period: rig.Period, now: num.Gaps(len(rig.Outputs))}
	if rig.Control.Preview {
		s.preview = num.Gaps(horizon * len(rig.Outputs))
	}
	for i := range rig.Outputs {
		c := course{out: &rig.Outputs[i], held: math.NaN(), register: math.NaN()}
		if sp := c.out.Setpoint; sp != nil {
			c.steps, c.sine = sp.Steps, sp.Sine
			if sp.Profile != nil {
				var more []string
				if c.steps, more, err = LoadProfile(c.out, rig.Period); err != nil {
					return nil, nil, exit.Usage(err)
				}
				notices = append(notices, more...)
			}
		}
		s.courses = append(s.courses, c)
	}
	return s, notices, nil
}

// LoadProfile reads an output's table of setpoints, and refuses one that would trip it.
func LoadProfile(out *config.Output, period time.Duration) (steps []config.Step, notices []string, err error) {
	profile := *out.Setpoint.Profile
	if steps, notices, err = storage.ReadProfile(profile, period); err != nil {
		return nil, nil, fmt.Errorf("setpoint of %q: %w", out.Name, err)
	}
	for _, step := range steps {
		if err := panel.Within(step.Value, out.TripMin, out.TripMax); err != nil {
			return nil, nil, fmt.Errorf("%s: at %s the setpoint would trip %q: %w", profile.File, spell.Duration(step.At), out.Name, err)
		}
	}
	return steps, notices, nil
}

// update moves to the cycle's time, and returns what the controller should aim at.
func (s *setpoints) update(cycle *guard.Cycle) []float64 {
	for i := range s.courses {
		c := &s.courses[i]
		if sp := c.out.Setpoint; sp != nil && sp.Register != nil {
			c.follow(cycle, cycle.Setpoints[i], cycle.Outputs[i])
		}
		s.now[i] = c.at(cycle.Time)
	}
	if s.preview == nil {
		return s.now
	}
	p := len(s.courses)
	for j := range s.preview {
		s.preview[j] = s.courses[j%p].at(cycle.Time + time.Duration(1+j/p)*s.period)
	}
	return s.preview
}
