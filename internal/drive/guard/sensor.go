package guard

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
)

const (
	// sentinelTolerance is relative. It covers float32 and a register's scale.
	sentinelTolerance = 1e-7
	// A reading larger than absurd is a float with its bytes mixed up, whatever its unit.
	absurd = 1e20
)

// sensor judges the readings of one output or disturbance.
type sensor struct {
	output *config.Output
	// last is the newest number read, first seen at the time since.
	last  float64
	since time.Duration
	// missed counts the bad readings in a row.
	missed int
}

func (s *sensor) label() string {
	return fmt.Sprintf("%s %q", cmp.Or(s.output.Role, config.RoleOutput), s.output.Name)
}

// judge returns why the reading y is a gap, or why it trips the rig, or neither.
func (s *sensor) judge(y float64, now time.Duration) (gap, trip error) {
	if !num.Finite(y) {
		return fmt.Errorf("%s reads %g", s.label(), y), nil
	}
	if IsSentinel(s.output, y) {
		return fmt.Errorf("%s reads its sentinel %.7g", s.label(), y), nil
	}
	if math.Abs(y) > absurd && s.output.TripMin <= y && y <= s.output.TripMax {
		return fmt.Errorf("%s reads %.3g, which is no measurement; check its address, type and order", s.label(), y), nil
	}
	if y != s.last {
		s.last, s.since = y, now
	}
	switch {
	case y > s.output.TripMax:
		return nil, fmt.Errorf("%s = %.6g is above trip_max = %g", s.label(), y, s.output.TripMax)
	case y < s.output.TripMin:
		return nil, fmt.Errorf("%s = %.6g is below trip_min = %g", s.label(), y, s.output.TripMin)
	case s.output.FrozenAfter > 0 && now-s.since > s.output.FrozenAfter:
		return fmt.Errorf("%s is frozen at %.6g for longer than %s", s.label(), y, spell.Duration(s.output.FrozenAfter)), nil
	}
	return nil, nil
}

// IsSentinel reports whether y is a reading by which the sensor says that it has failed.
func IsSentinel(out *config.Output, y float64) bool {
	return slices.ContainsFunc(out.Sentinels, func(sentinel float64) bool {
		return math.Abs(y-sentinel) <= sentinelTolerance*math.Abs(sentinel)
	})
}
