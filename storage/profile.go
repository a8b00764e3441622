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

// ReadProfile is [ImportProfile] for an output whose unit is not known.
func ReadProfile(p config.Profile, period time.Duration) (steps []config.Step, notices []string, err error) {
	steps, remarks, err := ImportProfile(p, config.Channel{}, period)
	return steps, remarks.lines(), err
}

// ImportProfile reads a course of setpoints for a channel from a table. Each value
// holds until the next. Times count from the first row, and are rounded to the period.
//
// If no header has the column's name, it takes the column named "setpoint" or
// the only column of values.
func ImportProfile(p config.Profile, of config.Channel, period time.Duration) (steps []config.Step, remarks Remarks, err error) {
	t, remarks, err := openProfile(p, of)
	if err != nil {
		return nil, Remarks{}, err
	}
	data, err := t.Read(t.Columns, nil)
	if err != nil {
		return nil, Remarks{}, err
	}
	seconds, err := data.Schedule(period)
	if err != nil {
		return nil, Remarks{}, err
	}
	remarks.add(Remarks{Notices: data.Notices()})
	remarks.checkUnit(p.File, of, data.Units[0])
	values := data.Numbers[0]
	if i := slices.IndexFunc(values, math.IsNaN); i >= 0 {
		remarks.notef("%s:%d: a row has no setpoint, so the one before it holds", p.File, data.Line(i))
	}
	steps = toSteps(seconds, values, period)
	if steps == nil {
		return nil, Remarks{}, fmt.Errorf("%s: the column of setpoints has no numbers", p.File)
	}
	return steps, remarks, nil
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

func openProfile(p config.Profile, of config.Channel) (t *table.Table, remarks Remarks, err error) {
	from := func(c config.Column) []config.Channel {
		return []config.Channel{{Name: of.Name, Unit: of.Unit, Column: c}}
	}
	t, err = table.Open(p.File, from(p.Column))
	if !errors.Is(err, table.ErrNoColumn) {
		return t, remarks, err
	}
	if t, err := table.Open(p.File, from(config.Column{Header: "setpoint"})); err == nil {
		return t, remarks, nil
	}
	t, anyErr := table.Open(p.File, nil)
	if anyErr != nil || len(t.Values()) != 1 {
		return nil, remarks, err
	}
	only := t.Values()[0]
	if only < len(t.Header) {
		remarks.notef("%s: has no column %q, so the setpoints are taken from column %.60q", p.File, p.Column.Header, t.Header[only])
	}
	t.Take(from(config.Column{Number: only + 1})[0])
	return t, remarks, nil
}
