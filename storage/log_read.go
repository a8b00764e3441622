package storage

import (
	"errors"
	"fmt"
	"iter"
	"math"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/file/table"
)

// Log is the record of a closed loop.
type Log struct {
	// Inputs and Outputs are the names of the channels, in the file's order.
	Inputs, Outputs []string
	Rows            []LogRow
	// Disturbances are named likewise. In a log whose columns were rearranged,
	// they are all further columns of numbers.
	Disturbances []string
}

// ReadLog reads a whole log into memory. See [ScanLog].
func ReadLog(path string) (*Log, error) {
	file, err := openLog(path)
	if err != nil {
		return nil, err
	}
	const rowsPerArray = 1024
	var room []float64
	log := file.log
	log.Rows = make([]LogRow, 0, file.table.ExpectedRows())
	for r, err := range file.rows {
		if err != nil {
			return nil, err
		}
		if len(room) == 0 {
			room = make([]float64, rowsPerArray*log.width())
		}
		row := *r
		log.point(&row, room)
		for _, values := range [][]float64{r.Inputs, r.Outputs, r.Disturbances, r.Setpoints, r.Estimates, r.Proposed} {
			room = room[copy(room, values):]
		}
		log.Rows = append(log.Rows, row)
	}
	return log, nil
}

// ScanLog opens a log, also one that was cut short, or saved again by a
// spreadsheet with its columns in any order. It returns a Log with the names of
// the channels, and the rows apart.
//
// Each loop over the rows reads the file anew, in a few megabytes of memory. A row
// and its slices are valid until the next one. An error ends the rows.
func ScanLog(path string) (*Log, iter.Seq2[*LogRow, error], error) {
	file, err := openLog(path)
	if err != nil {
		return nil, nil, err
	}
	return file.log, file.rows, nil
}

// logFile is a log whose columns have been found.
type logFile struct {
	path   string
	table  *table.Table
	log    *Log
	places []int // of the columns of logHeader
}

func openLog(path string) (*logFile, error) {
	t, err := table.Open(path, []config.Channel{{Column: config.Column{Header: timeColumn}}})
	if errors.Is(err, table.ErrNoColumn) {
		return nil, notLog(path, timeColumn)
	} else if err != nil {
		return nil, err
	}
	t.IgnoreTime()
	log, places, err := findLogColumns(t, path)
	return &logFile{path, t, log, places}, err
}

func (f *logFile) rows(yield func(*LogRow, error) bool) {
	var row LogRow
	values, latest := make([]float64, f.log.width()), math.Inf(-1)
	f.log.point(&row, values)
	texts := len(f.places) - 2 // mode and event
	for data, err := range f.table.Batches(f.places[:texts], f.places[texts:]) {
		if err != nil {
			yield(nil, err)
			return
		}
		for k, at := range data.Numbers[0] {
			if math.IsNaN(at) {
				continue
			} else if at < latest {
				yield(nil, fmt.Errorf("%s:%d: the time goes back; sort the rows by time, and keep each log in a file of its own", f.path, data.Line(k)))
				return
			}
			latest = at
			if fillRow(&row, values, data, k); !yield(&row, nil) {
				return
			}
		}
	}
}

// width counts the numbers in the slices of a row.
func (log *Log) width() int { return 2*len(log.Inputs) + 3*len(log.Outputs) + len(log.Disturbances) }

// point makes the slices of a row parts of values, in the order of logHeader.
func (log *Log) point(r *LogRow, values []float64) {
	next := func(channels []string) []float64 {
		n := len(channels)
		if n == 0 {
			return nil
		}
		cells := values[:n:n]
		values = values[n:]
		return cells
	}
	r.Inputs, r.Outputs, r.Disturbances = next(log.Inputs), next(log.Outputs), next(log.Disturbances)
	r.Setpoints, r.Estimates, r.Proposed = next(log.Outputs), next(log.Outputs), next(log.Inputs)
}

// fillRow sets a row, whose slices point into values, from columns in the order of logHeader.
func fillRow(r *LogRow, values []float64, data *table.Data, k int) {
	r.Time = data.Numbers[0][k]
	for j := range values {
		values[j] = data.Numbers[1+j][k]
	}
	rest := data.Numbers[1+len(values):]
	r.StepMicros, r.LateMicros, r.Iterations = rest[0][k], rest[1][k], 0
	if iterations := rest[2][k]; math.Abs(iterations) <= math.MaxInt32 {
		r.Iterations = int(iterations)
	}
	r.Mode, r.Event = strings.ToLower(table.Unguard(data.Texts[0][k])), table.Unguard(data.Texts[1][k])
}
