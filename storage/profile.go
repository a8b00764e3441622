package storage

import (
	"errors"
	"fmt"
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/table"
)

// ReadProfile reads a course of setpoints from a table. Each value holds until
// the next. Times count from the first row, and are rounded to the period.
//
// If no header has the column's name, it takes the column named "setpoint" or
// the only column of values.
func ReadProfile(p config.Profile, period time.Duration) (steps []config.Step, notices []string, err error) {
	t, column, err := openProfile(p)
	if err != nil {
		return nil, nil, err
	}
	data, err := t.Read([]int{column}, nil)
	if err != nil {
		return nil, nil, err
	}
	seconds, err := data.Schedule(period)
	if err != nil {
		return nil, nil, err
	}
	notices = data.Notices()
	empty := 0
	for i, v := range data.Numbers[0] {
		if math.IsNaN(v) {
			if empty++; empty == 1 {
				notices = append(notices, fmt.Sprintf("%s:%d: a row has no setpoint, so the one before it holds", p.File, data.Line(i)))
			}
			continue
		}
		at := time.Duration(math.Round(seconds[i]/period.Seconds())) * period
		last := len(steps) - 1
		switch {
		case last < 0:
			steps = append(steps, config.Step{Value: v})
		case steps[last].At < at:
			steps = append(steps, config.Step{At: at, Value: v})
		case seconds[i] <= at.Seconds()+1e-4*period.Seconds():
			steps[last].Value = v // Of several rows for one cycle, that in force at its start counts.
		}
	}
	if steps == nil {
		return nil, nil, fmt.Errorf("%s: the column of setpoints has no numbers", p.File)
	}
	return steps, notices, nil
}

func openProfile(p config.Profile) (t *table.Table, column int, err error) {
	t, err = table.Open(p.File, []config.Column{p.Column})
	if err == nil {
		return t, t.Columns[0], nil
	}
	if errors.Is(err, table.ErrNoColumn) {
		if t, err := table.Open(p.File, []config.Column{{Header: "setpoint"}}); err == nil {
			return t, t.Columns[0], nil
		}
		if t, err := table.Open(p.File, nil); err == nil && len(t.Values()) == 1 {
			return t, t.Values()[0], nil
		}
	}
	return nil, 0, err
}
