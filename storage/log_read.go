package storage

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/file/table"
)

// Log is the record of a closed loop.
type Log struct {
	// Inputs and Outputs are the names of the channels, in the file's order.
	Inputs, Outputs []string
	Rows            []LogRow
}

// ReadLog reads a log, also one that was cut short, or saved again by a
// spreadsheet with its columns in any order.
func ReadLog(path string) (*Log, error) {
	notLog := func(lack string) error {
		return fmt.Errorf("%s: does not have the columns of a log of bridge run: it lacks %s; logs are in the folder logs under data_dir", path, lack)
	}
	t, err := table.Open(path, []config.Column{{Header: timeColumn}})
	if errors.Is(err, table.ErrNoColumn) {
		return nil, notLog(timeColumn)
	} else if err != nil {
		return nil, err
	}
	header := make([]string, len(t.Header))
	for i, cell := range t.Header {
		header[i] = strings.Clone(table.Unguard(cell)) // A part of the file would keep all of it in memory.
	}
	log := findChannels(header)
	if log.Inputs == nil || log.Outputs == nil {
		return nil, notLog("a channel with its _proposed or _estimate")
	}
	places := t.Columns
	for _, name := range logHeader(log.Inputs, log.Outputs)[1:] {
		place := indexFold(header, name)
		if place < 0 {
			return nil, notLog(name)
		}
		places = append(places, place)
	}
	t.IgnoreTime()
	data, err := t.Read(places[:len(places)-2], places[len(places)-2:])
	if err != nil {
		return nil, err
	}
	latest := math.Inf(-1)
	for k, at := range data.Numbers[0] {
		if at < latest {
			return nil, fmt.Errorf("%s:%d: the time goes back; sort the rows by time, and keep each log in a file of its own", path, data.Line(k))
		} else if at > latest {
			latest = at
		}
	}
	log.fill(data.Numbers, data.Texts[0], data.Texts[1])
	return log, nil
}

// findChannels returns a log without rows. An output is a column that has an
// estimate, and an input one that has a proposed value.
func findChannels(header []string) *Log {
	// A column gives way only to a channel with a longer name than its own channel's.
	longestFirst := slices.SortedFunc(slices.Values(header), func(a, b string) int { return cmp.Compare(len(b), len(a)) })
	var channels, outputs []string
	for _, name := range longestFirst {
		has := func(suffix string) bool { return name != "" && indexFold(header, giveWay(name+suffix, channels)) >= 0 }
		if has("_estimate") {
			channels, outputs = append(channels, name), append(outputs, name)
		} else if has("_proposed") {
			channels = append(channels, name)
		}
	}
	log := &Log{}
	for _, name := range header {
		if slices.Contains(outputs, name) {
			log.Outputs = append(log.Outputs, name)
		} else if slices.Contains(channels, name) {
			log.Inputs = append(log.Inputs, name)
		}
	}
	return log
}

// fill makes the rows from columns in the order of logHeader. It lets go of the
// channels' columns first, so that a long log is never held twice.
func (log *Log) fill(numbers [][]float64, modes, events []string) {
	const longLog = 100_000 // rows
	m, p, n := len(log.Inputs), len(log.Outputs), len(numbers)
	times, channels, step, late, iterations := numbers[0], numbers[1:n-3], numbers[n-3], numbers[n-2], numbers[n-1]
	values := interleave(channels)
	clear(channels)
	if len(times) > longLog {
		runtime.GC() // The rows then take the place of the file's text.
	}
	next := func(n int) []float64 {
		cells := values[:n:n]
		values = values[n:]
		return cells
	}
	log.Rows = make([]LogRow, 0, len(times))
	for k, at := range times {
		r := LogRow{
			Time: at, Inputs: next(m), Outputs: next(p), Setpoints: next(p), Estimates: next(p), Proposed: next(m),
			StepMicros: step[k], LateMicros: late[k], Mode: strings.ToLower(table.Unguard(modes[k])), Event: table.Unguard(events[k]),
		}
		if math.Abs(iterations[k]) <= math.MaxInt32 {
			r.Iterations = int(iterations[k])
		}
		if !math.IsNaN(at) {
			log.Rows = append(log.Rows, r)
		}
	}
}
