package loop

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/spell"
	"deepcbridge/io"
)

// minSpeed keeps the longest period within the range of a time.Duration.
const minSpeed = 0.001

func newClock(rig *config.Rig, device io.Device, setup Setup) clock {
	c := clock{period: rig.Period, sleep: sleepPrecise}
	if setup.portable {
		c.sleep = sleepPortable
	}
	speed := 1.0
	if plant, ok := device.(io.Simulated); ok {
		c.plant = plant
		if !setup.endless {
			speed = math.Inf(1)
		}
		speed = cmp.Or(rig.Device.Emulation.Speed, speed)
	}
	c.interval = time.Duration(float64(rig.Period) / cmp.Or(setup.Speed, speed))
	return c
}

// RealTime returns how long that many periods take, or zero if the clock never waits.
func (s *Session) RealTime(periods int) time.Duration {
	return time.Duration(min(float64(periods)*float64(s.clock.interval), 1<<62)) // at most about a century
}

// Takes spells how long that many periods take.
func (s *Session) Takes(periods int) string {
	plant := spell.Seconds(float64(periods) * s.clock.period.Seconds())
	switch s.clock.interval {
	case s.clock.period:
		return plant
	case 0:
		return plant + " of simulated time"
	}
	return spell.Duration(s.RealTime(periods)) + ", for " + plant + " of plant time"
}

// pace is a remark on the clock, if it does not keep real time.
func (s *Session) pace() string {
	switch s.clock.interval {
	case s.clock.period:
		return ""
	case 0:
		return " in simulated time"
	}
	return fmt.Sprintf(" at %.3g times real time", float64(s.clock.period)/float64(s.clock.interval))
}
