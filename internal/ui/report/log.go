package report

import (
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/storage"
)

// The modes in a log.
const (
	modeAutomatic = "automatic"
	modeManual    = "manual"
	modeShadow    = "shadow"
	modeDisabled  = "disabled"
	modeGap       = "gap"     // a skipped deadline
	modeStopped   = "stopped" // the safe values, after the last cycle
)

type row = *storage.LogRow

// isCycle reports whether the loop read and wrote in a row.
func isCycle(c row) bool { return c.Mode != modeGap && c.Mode != modeStopped }

// Log is the log of a run, which has been read through once. Its rows are not
// kept: a report reads them again.
type Log struct {
	path  string
	names *storage.Log
	rows  iter.Seq2[row, error]
	// length is the number of rows at the first reading. A log may still be growing.
	length int
	// first and last are times, and period the usual one between cycles, or NaN if there is only one.
	first, last, period float64
	// lowest and highest are those of each input.
	lowest, highest []float64
}

// Open reads through the log at path.
func Open(path string) (*Log, error) {
	names, rows, err := storage.ScanLog(path)
	if err != nil {
		return nil, err
	}
	return survey(path, names, rows)
}

// Of is Open for a log that has been read from path already.
func Of(path string, log *storage.Log) (*Log, error) {
	return survey(path, log, func(yield func(row, error) bool) {
		for k := range log.Rows {
			if !yield(&log.Rows[k], nil) {
				return
			}
		}
	})
}

func survey(path string, names *storage.Log, rows iter.Seq2[row, error]) (*Log, error) {
	m := len(names.Inputs)
	l := &Log{path: path, names: names, rows: rows, lowest: num.Fill(make([]float64, m), math.Inf(1)), highest: num.Fill(make([]float64, m), math.Inf(-1))}
	var steps []float64
	for c, err := range rows {
		if err != nil {
			return nil, err
		}
		if l.length++; l.length == 1 {
			l.first = c.Time
		} else if c.Mode != modeStopped {
			steps = append(steps, c.Time-l.last)
		}
		l.last = c.Time
		for i, u := range c.Inputs {
			if isCycle(c) && num.Finite(u) {
				l.lowest[i], l.highest[i] = min(l.lowest[i], u), max(l.highest[i], u)
			}
		}
	}
	if l.length == 0 {
		return nil, fmt.Errorf("%s: the log has no rows: its run ended before the first cycle", path)
	}
	l.period = float64(spread(steps).P50)
	return l, nil
}

// scan shows each row, with its events, to the visitors.
func (l *Log) scan(visitors []func(row, rowEvents)) error {
	seen := 0
	for c, err := range l.rows {
		if err != nil {
			return err
		}
		events := panel.SplitEvents(c.Event)
		for _, visit := range visitors {
			visit(c, events)
		}
		if seen++; seen == l.length {
			return nil
		}
	}
	return fmt.Errorf("%s: the log became shorter while it was read; try again", l.path)
}

// Fits returns an error unless the log has the rig's inputs and outputs, in any order, and its period.
func (l *Log) Fits(rig *config.Rig) error {
	inputs, outputs := l.names.Inputs, l.names.Outputs
	if places(inputs, rig.InputNames()) == nil || places(outputs, rig.OutputNames()) == nil {
		return fmt.Errorf("%s: the log has inputs %q and outputs %q, the rig %q and %q", l.path, inputs, outputs, rig.InputNames(), rig.OutputNames())
	}
	if math.Abs(l.period/rig.Period.Seconds()-1) > 0.01 {
		return fmt.Errorf("%s: the log has a period of %s, the rig of %s", l.path, duration(l.period), duration(rig.Period.Seconds()))
	}
	return nil
}

// places returns where each logged name stands in the rig, or nil unless both
// have the same names.
func places(logged, rig []string) (found []int) {
	for _, name := range logged {
		i := indexFold(rig, name)
		if i < 0 || len(logged) != len(rig) || slices.Contains(found, i) {
			return nil
		}
		found = append(found, i)
	}
	return found
}

func indexFold(names []string, name string) int {
	return slices.IndexFunc(names, func(other string) bool { return strings.EqualFold(name, other) })
}
