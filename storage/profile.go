package storage

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/file/table"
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
	if len(t.Columns) == 0 && column < len(t.Header) {
		notices = append(notices, fmt.Sprintf("%s: has no column %q, so the setpoints are taken from column %.60q", p.File, p.Column.Header, t.Header[column]))
	}
	data, err := t.Read([]int{column}, nil)
	if err != nil {
		return nil, nil, err
	}
	seconds, err := data.Schedule(period)
	if err != nil {
		return nil, nil, err
	}
	notices = append(notices, data.Notices()...)
	values := data.Numbers[0]
	if i := slices.IndexFunc(values, math.IsNaN); i >= 0 {
		notices = append(notices, fmt.Sprintf("%s:%d: a row has no setpoint, so the one before it holds", p.File, data.Line(i)))
	}
	steps = toSteps(seconds, values, period)
	if steps == nil {
		return nil, nil, fmt.Errorf("%s: the column of setpoints has no numbers", p.File)
	}
	return steps, notices, nil
}

// toSteps gives each row to its nearest cycle. Of several rows for one cycle, that
// in force at its start counts, and the last goes on to the next cycle unless
// that has a row of its own.
func toSteps(seconds, values []float64, period time.Duration) (steps []config.Step) {
	var late *config.Step
	for i, v := range values {
		if math.IsNaN(v) {
			continue
		}
		at := time.Duration(math.Round(seconds[i]/period.Seconds())) * period
		if late != nil && late.At < at {
			steps = append(steps, *late)
		}
		late = nil
		switch last := len(steps) - 1; {
		case last < 0:
			steps = append(steps, config.Step{Value: v})
		case steps[last].At < at:
			steps = append(steps, config.Step{At: at, Value: v})
		case seconds[i] <= at.Seconds()+1e-4*period.Seconds():
			steps[last].Value = v
		default:
			late = &config.Step{At: at + period, Value: v}
		}
	}
	if late != nil {
		steps = append(steps, *late)
	}
	return steps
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
