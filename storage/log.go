package storage

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"deepcbridge/internal/file/durable"
)

// LogRow is one cycle of a closed loop. A value that is not known is NaN.
type LogRow struct {
	// Time is in seconds from the start.
	Time float64
	// Inputs were really written after Outputs were read.
	Inputs, Outputs []float64
	// Disturbances were read with Outputs.
	Disturbances []float64
	// Setpoints and Estimates have one value per output.
	Setpoints, Estimates []float64
	// Proposed are the inputs that the controller asked for.
	Proposed []float64
	// Mode says who was in charge, and Event what happened in this cycle.
	Mode, Event string
	// StepMicros is the time that filter and QP took, and LateMicros how long
	// after its deadline the cycle began.
	StepMicros, LateMicros float64
	// Iterations counts those of the QP solver.
	Iterations int
}

// logHeader starts like that of a run, so that a model can be built from a log.
// The columns after the channels give way to a channel of the same name.
func logHeader(inputs, outputs, disturbances []string) []string {
	header := slices.Concat([]string{timeColumn}, inputs, outputs, disturbances)
	add := func(suffix string, names ...string) {
		for _, name := range names {
			header = append(header, giveWay(name+suffix, header))
		}
	}
	add("_setpoint", outputs...)
	add("_estimate", outputs...)
	add("_proposed", inputs...)
	add("", "step_us", "late_us", "iterations", "mode", "event")
	return header
}

// giveWay appends underscores to a name until it is none of those taken.
func giveWay(name string, taken []string) string {
	for indexFold(taken, name) >= 0 {
		name += "_"
	}
	return name
}

func indexFold(names []string, name string) int {
	return slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) })
}

// LogWriter appends rows to a log. One goroutine at a time may use it.
type LogWriter struct {
	file                          *os.File
	inputs, outputs, disturbances int
	pending                       []byte
	size                          int64 // of the whole rows on disk
}

// CreateLog starts a new log, named after its start.
func (f *Folder) CreateLog(start time.Time) (*LogWriter, error) {
	dir, name := f.path("logs"), start.Format("2006-01-02T15-04-05")
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	for n, suffix := 2, ""; ; n, suffix = n+1, fmt.Sprintf("_%02d", n) {
		file, err := os.OpenFile(filepath.Join(dir, name+suffix+".csv"), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
		if errors.Is(err, fs.ErrExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		w := &LogWriter{file: file, inputs: len(f.rig.Inputs), outputs: len(f.rig.Outputs), disturbances: len(f.rig.Disturbances)}
		w.pending = appendHeader(nil, logHeader(f.rig.InputNames(), f.rig.OutputNames(), f.rig.DisturbanceNames()))
		if err := w.Flush(); err != nil {
			return nil, errors.Join(err, file.Close(), os.Remove(file.Name()))
		}
		durable.SyncFolder(dir)
		return w, nil
	}
}

// Path returns the log's file.
func (w *LogWriter) Path() string { return w.file.Name() }

// Append adds a row, and flushes once enough have gathered. It does not keep r.
func (w *LogWriter) Append(r *LogRow) error {
	const batch = 32 << 10
	row := appendNumber(w.pending, r.Time)
	row = appendNumbers(row, r.Inputs, w.inputs)
	row = appendNumbers(row, r.Outputs, w.outputs)
	row = appendNumbers(row, r.Disturbances, w.disturbances)
	row = appendNumbers(row, r.Setpoints, w.outputs)
	row = appendNumbers(row, r.Estimates, w.outputs)
	row = appendNumbers(row, r.Proposed, w.inputs)
	row = appendNumbers(row, []float64{r.StepMicros, r.LateMicros}, 2)
	row = strconv.AppendInt(append(row, ','), int64(r.Iterations), 10)
	row = appendText(append(row, ','), r.Mode)
	row = appendText(append(row, ','), r.Event)
	row = append(row, '\n')
	if w.pending = row; len(row) < batch {
		return nil
	}
	return w.Flush()
}

// Flush hands the rows to the system. If it fails, as on a full disk, they are
// lost, but the log still ends in a whole row and later rows may be appended.
func (w *LogWriter) Flush() error {
	rows := w.pending
	w.pending = rows[:0]
	if _, err := w.file.WriteAt(rows, w.size); err != nil {
		return errors.Join(err, w.file.Truncate(w.size))
	}
	w.size += int64(len(rows))
	return nil
}

// Close flushes, syncs and closes the log.
func (w *LogWriter) Close() error {
	return errors.Join(w.Flush(), w.file.Sync(), w.file.Close())
}
