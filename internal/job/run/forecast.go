package run

import (
	"fmt"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/guard"
)

// forecasts are the courses that the disturbances are expected to take.
type forecasts struct {
	schedules []schedule
	given     bool // for at least one of them
	period    time.Duration
	values    []float64
}

func loadForecasts(rig *config.Rig) (f *forecasts, notices []string, err error) {
	f = &forecasts{period: rig.Period}
	for _, d := range rig.Disturbances {
		var profile []config.Step
		if d.Forecast != nil && d.Forecast.Profile != nil {
			var more []string
			if profile, more, err = readProfile(*d.Forecast.Profile, d.Channel, rig.Period); err != nil {
				return nil, nil, exit.Usage(fmt.Errorf("forecast of %q: %w", d.Name, err))
			}
			notices = append(notices, more...)
		}
		f.schedules, f.given = append(f.schedules, newSchedule(d.Forecast, profile)), f.given || d.Forecast != nil
	}
	return f, notices, nil
}

// sample returns the readings d_k and then, if there is any forecast f,
//
//	d_{k+j} = d_k + f_{k+j} − f_k   for j = 1 … horizon.
//
// Only the forecast's changes count. If its level did, one that is a little off
// would promise a step in every cycle, and the outputs would keep an offset.
func (f *forecasts) sample(c *guard.Cycle, horizon int) []float64 {
	if !f.given {
		return c.Disturbances
	}
	n := len(f.schedules)
	f.values = resize(f.values, (1+horizon)*n)
	for i, reading := range c.Disturbances {
		present := f.schedules[i].at(c.Time)
		for j := range 1 + horizon {
			f.values[j*n+i] = reading
			if !math.IsNaN(present) {
				f.values[j*n+i] += f.schedules[i].at(c.Time+time.Duration(j)*f.period) - present
			}
		}
	}
	return f.values
}
