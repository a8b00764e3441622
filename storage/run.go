package storage

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/file/table"
)

// ReadRun reads a rig's channels from a table, on the rig's period. The notices
// say what was assumed, resampled or left out.
func ReadRun(path string, rig *config.Rig) (run control.Run, notices []string, err error) {
	var columns []config.Column
	for _, in := range rig.Inputs {
		columns = append(columns, in.Column)
	}
	for _, out := range rig.Outputs {
		columns = append(columns, out.Column)
	}
	// Our own runs and logs go by the channels' names, whatever the rig file says
	// of the columns of imported files.
	t, err := table.Open(path, columns)
	if own := ownColumns(rig); !slices.Equal(columns, own) && (err != nil || t.Header != nil && t.Header[0] == timeColumn) {
		switch ours, ownErr := table.Open(path, own); {
		case ownErr != nil:
		case isOwnHeader(ours.Header, rig):
			t, err = ours, nil
		case err != nil:
			t, err = ours, nil
			notices = []string{path + ": lacks a column that the rig file asks for, so all channels are found by their names"}
		}
	}
	if err != nil {
		return run, nil, err
	}
	run, more, err := readRun(t, path, rig)
	return run, append(notices, more...), err
}

const timeColumn = "time"

func runHeader(rig *config.Rig) []string {
	return slices.Concat([]string{timeColumn}, rig.InputNames(), rig.OutputNames())
}

func ownColumns(rig *config.Rig) (columns []config.Column) {
	for _, name := range runHeader(rig)[1:] {
		columns = append(columns, config.Column{Header: name})
	}
	return columns
}

func isOwnHeader(header []string, rig *config.Rig) bool {
	own := runHeader(rig)
	return len(header) >= len(own) && slices.EqualFunc(header[:len(own)], own, func(cell, name string) bool { return cell == table.Guard(name) })
}

func readRun(t *table.Table, path string, rig *config.Rig) (run control.Run, notices []string, err error) {
	data, err := t.Read(t.Columns, nil)
	if err != nil {
		return run, nil, err
	}
	inputs := len(rig.Inputs)
	for i, out := range rig.Outputs {
		column := data.Numbers[inputs+i]
		for k, v := range column {
			if slices.Contains(out.Sentinels, v) {
				column[k] = math.NaN()
			}
		}
	}
	if err := data.Grid(rig.Period, inputs); err != nil {
		return run, nil, err
	}
	return control.Run{Name: path, U: byRow(data.Numbers[:inputs]), Y: byRow(data.Numbers[inputs:])}, data.Notices(), nil
}

func encodeRun(run control.Run, rig *config.Rig) ([]byte, error) {
	inputs, outputs := len(rig.Inputs), len(rig.Outputs)
	if len(run.U) == 0 || len(run.U) != len(run.Y) {
		return nil, fmt.Errorf("a run has %d rows of inputs and %d of outputs", len(run.U), len(run.Y))
	}
	text := appendHeader(nil, runHeader(rig))
	for k := range run.U {
		if len(run.U[k]) != inputs || len(run.Y[k]) != outputs {
			return nil, fmt.Errorf("row %d of a run has %d inputs and %d outputs, want %d and %d", k, len(run.U[k]), len(run.Y[k]), inputs, outputs)
		}
		text = appendNumber(text, float64(k)*float64(rig.Period)/float64(time.Second))
		text = appendNumbers(text, run.U[k], inputs)
		text = append(appendNumbers(text, run.Y[k], outputs), '\n')
	}
	return text, nil
}
