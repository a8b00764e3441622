package storage

import (
	"fmt"
	"math"
	"runtime/debug"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/file/table"
)

// ReadRun is [ImportRun] with the notices and the warnings as one list of lines.
func ReadRun(path string, rig *config.Rig) (run control.Run, notices []string, err error) {
	run, remarks, err := ImportRun(path, rig)
	return run, remarks.lines(), err
}

// ImportRun reads a rig's channels from a table, on the rig's period. A
// disturbance that the table lacks is NaN throughout, with a notice.
func ImportRun(path string, rig *config.Rig) (control.Run, Remarks, error) {
	t, remarks, err := openRun(path, rig)
	if err != nil {
		return control.Run{}, Remarks{}, err
	}
	run, more, err := readRun(t, path, rig)
	remarks.add(more)
	return run, remarks, err
}

// openRun finds the channels by the columns that the rig file gives them. But our
// own runs and logs go by the channels' names, whatever it says of imported files.
func openRun(path string, rig *config.Rig) (t *table.Table, remarks Remarks, err error) {
	t, err = table.Open(path, rig.Channels())
	mayBeOurs := err != nil || len(t.Header) > 0 && t.Header[0] == timeColumn
	renamed := slices.ContainsFunc(rig.Channels(), func(c config.Channel) bool { return c.Column != config.Column{Header: c.Name} })
	if !mayBeOurs || !renamed {
		return t, remarks, err
	}
	if ours, ownErr := table.Open(path, byName(rig)); ownErr == nil {
		switch opened := t != nil; {
		case isOwnHeader(ours.Header, rig) && (!opened || !lacksMore(ours, t)):
			return ours, remarks, nil
		case !opened:
			remarks.notef("%s: lacks a column that the rig file asks for, so all channels are found by their names", path)
			return ours, remarks, nil
		}
	}
	return t, remarks, err
}

// lacksMore reports whether a lacks a disturbance that b has. The columns of a log
// after its channels do not count, though a number in the rig file may point at one.
func lacksMore(a, b *table.Table) bool {
	for j, place := range a.Columns {
		if place == table.Absent && b.Columns[j] != table.Absent {
			return !slices.Contains(a.Header, "step_us")
		}
	}
	return false
}

const timeColumn = "time"

func runHeader(rig *config.Rig) []string {
	header := []string{timeColumn}
	for _, c := range rig.Channels() {
		header = append(header, c.Name)
	}
	return header
}

// byName returns the rig's channels, each to be read from the column of its name.
func byName(rig *config.Rig) []config.Channel {
	channels := rig.Channels()
	for i, c := range channels {
		channels[i].Column = config.Column{Header: c.Name}
	}
	return channels
}

// isOwnHeader leaves out the disturbances, which may have been added since.
func isOwnHeader(header []string, rig *config.Rig) bool {
	own := runHeader(rig)[:1+len(rig.Inputs)+len(rig.Outputs)]
	return len(header) >= len(own) && slices.EqualFunc(header[:len(own)], own, func(cell, name string) bool { return cell == table.Guard(name) })
}

func readRun(t *table.Table, path string, rig *config.Rig) (run control.Run, remarks Remarks, err error) {
	data, err := t.Read(t.Columns, nil)
	if err != nil {
		return run, remarks, err
	}
	inputs, outputs := len(rig.Inputs), len(rig.Outputs)
	for i, measured := range rig.Measured() {
		column := data.Numbers[inputs+i]
		for k, v := range column {
			if slices.Contains(measured.Sentinels, v) {
				column[k] = math.NaN()
			}
		}
	}
	if err := data.Grid(rig.Period, inputs); err != nil {
		return run, remarks, err
	}
	remarks.Notices = data.Notices()
	for j, c := range rig.Channels() {
		remarks.checkUnit(path, c, data.Units[j])
	}
	// The rows take more memory than the numbers in them, so the columns go first.
	columns, rows := data.Numbers, len(data.Numbers[0])
	u, y, d := interleave(columns[:inputs]), interleave(columns[inputs:inputs+outputs]), interleave(columns[inputs+outputs:])
	const longRun = 100_000 // rows
	if clear(columns); rows > longRun {
		debug.FreeOSMemory()
	}
	return control.Run{Name: path, U: byRow(u, rows), Y: byRow(y, rows), D: byRow(d, rows)}, remarks, nil
}

func encodeRun(run control.Run, rig *config.Rig) ([]byte, error) {
	inputs, outputs, disturbances := len(rig.Inputs), len(rig.Outputs), len(rig.Disturbances)
	if len(run.U) == 0 || len(run.U) != len(run.Y) {
		return nil, fmt.Errorf("a run has %d rows of inputs and %d of outputs", len(run.U), len(run.Y))
	}
	if run.D != nil && len(run.D) != len(run.Y) {
		return nil, fmt.Errorf("a run has %d rows of outputs and %d of disturbances", len(run.Y), len(run.D))
	}
	text := appendHeader(nil, runHeader(rig))
	for k := range run.U {
		if len(run.U[k]) != inputs || len(run.Y[k]) != outputs {
			return nil, fmt.Errorf("row %d of a run has %d inputs and %d outputs, want %d and %d", k, len(run.U[k]), len(run.Y[k]), inputs, outputs)
		}
		var d []float64 // A run without disturbances has gaps in their columns.
		if run.D != nil {
			if d = run.D[k]; len(d) != disturbances {
				return nil, fmt.Errorf("row %d of a run has %d disturbances, want %d", k, len(d), disturbances)
			}
		}
		text = appendNumber(text, float64(k)*float64(rig.Period)/float64(time.Second))
		text = appendNumbers(text, run.U[k], inputs)
		text = appendNumbers(text, run.Y[k], outputs)
		text = append(appendNumbers(text, d, disturbances), '\n')
	}
	return text, nil
}
