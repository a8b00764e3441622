package loop

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/spell"
)

const (
	// sentinelTolerance is relative. It covers float32 and a register's scale.
	sentinelTolerance = 1e-7
	// A reading larger than absurd is a float with its bytes mixed up, whatever its unit.
	absurd = 1e20
)

// sensor judges the readings of one output.
type sensor struct {
	*config.Output
	// last is the newest number read, first seen at the time since.
	last  float64
	since time.Duration
	// missed counts the bad readings in a row.
	missed int
}

// judge returns why the reading y is a gap, or why it trips the rig, or neither.
func (s *sensor) judge(y float64, now time.Duration) (gap, trip error) {
	if !finite(y) {
		return fmt.Errorf("output %q reads %g", s.Name, y), nil
	}
	if IsSentinel(s.Output, y) {
		return fmt.Errorf("output %q reads its sentinel %.7g", s.Name, y), nil
	}
	if math.Abs(y) > absurd && s.TripMin <= y && y <= s.TripMax {
		return fmt.Errorf("output %q reads %.3g, which is no measurement; check its address, type and order", s.Name, y), nil
	}
	if y != s.last {
		s.last, s.since = y, now
	}
	switch {
	case y > s.TripMax:
		return nil, fmt.Errorf("output %q = %.6g is above trip_max = %g", s.Name, y, s.TripMax)
	case y < s.TripMin:
		return nil, fmt.Errorf("output %q = %.6g is below trip_min = %g", s.Name, y, s.TripMin)
	case s.FrozenAfter > 0 && now-s.since > s.FrozenAfter:
		return fmt.Errorf("output %q is frozen at %.6g for longer than %s", s.Name, y, spell.Duration(s.FrozenAfter)), nil
	}
	return nil, nil
}

// IsSentinel reports whether y is a reading by which the sensor says that it has failed.
func IsSentinel(out *config.Output, y float64) bool {
	return slices.ContainsFunc(out.Sentinels, func(sentinel float64) bool {
		return math.Abs(y-sentinel) <= sentinelTolerance*math.Abs(sentinel)
	})
}
