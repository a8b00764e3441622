package run

import (
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/storage"
)

// schedule is a value that the rig file gives over time: a setpoint or a forecast.
type schedule struct {
	corners []config.Step
	// ramps joins the corners by straight lines. Else each holds until the next.
	ramps bool
	sine  *config.Sine
}

// newSchedule returns the schedule of a course, which may be nil. profile holds
// the rows of its table, if it names one.
func newSchedule(course *config.Setpoint, profile []config.Step) schedule {
	switch {
	case course == nil:
		return schedule{}
	case course.Ramps != nil:
		return schedule{corners: course.Ramps, ramps: true}
	}
	same := func(a, b config.Step) bool { return a.Value == b.Value }
	return schedule{corners: slices.CompactFunc(slices.Concat(course.Steps, profile), same), sine: course.Sine}
}

// at returns the value at time t, or NaN if there is none. The first corner's
// value holds before it, and the last one's ever after.
func (s *schedule) at(t time.Duration) float64 {
	if s.sine != nil {
		turn := float64(t%s.sine.Period) / float64(s.sine.Period)
		return s.sine.Mean + s.sine.Amplitude*math.Sin(2*math.Pi*turn)
	}
	if len(s.corners) == 0 {
		return math.NaN()
	}
	next := s.after(t)
	from := s.corners[max(next-1, 0)]
	if !s.ramps || next == 0 || next == len(s.corners) {
		return from.Value
	}
	to := s.corners[next]
	return from.Value + (to.Value-from.Value)*float64(t-from.At)/float64(to.At-from.At)
}

// after returns the index of the first corner that is later than t.
func (s *schedule) after(t time.Duration) int {
	return sort.Search(len(s.corners), func(i int) bool { return s.corners[i].At > t })
}

// smooth reports whether the schedule has no steps.
func (s *schedule) smooth() bool { return s.ramps || s.sine != nil }

// LoadProfile reads an output's table of setpoints, and refuses one that would trip it.
func LoadProfile(out *config.Output, period time.Duration) (steps []config.Step, notices []string, err error) {
	profile := *out.Setpoint.Profile
	if steps, notices, err = readProfile(profile, out.Channel, period); err != nil {
		return nil, nil, fmt.Errorf("setpoint of %q: %w", out.Name, err)
	}
	for _, step := range steps {
		if err := panel.Within(step.Value, out.TripMin, out.TripMax); err != nil {
			return nil, nil, fmt.Errorf("%s: at %s the setpoint would trip %q: %w", profile.File, spell.Duration(step.At), out.Name, err)
		}
	}
	return steps, notices, nil
}

// readProfile reads the table of a channel's course, with all that is to be said of it.
func readProfile(profile config.Profile, of config.Channel, period time.Duration) (steps []config.Step, notices []string, err error) {
	steps, remarks, err := storage.ImportProfile(profile, of, period)
	for _, w := range remarks.Warnings {
		notices = append(notices, "warning: "+w.String())
	}
	return steps, append(remarks.Notices, notices...), err
}

// resize returns n values, in the memory of those given if they fit.
func resize(values []float64, n int) []float64 { return slices.Grow(values[:0], n)[:n] }
