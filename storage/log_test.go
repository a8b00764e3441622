package storage

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"
)

func logRow(k int) *LogRow {
	v := []float64{20.125 + float64(k)}
	return &LogRow{Time: float64(k), Inputs: v, Outputs: v, Setpoints: v, Estimates: v, Proposed: v, Iterations: 12, Mode: "automatic"}
}

func logText(dir string, rows int) []byte {
	w := must(Open(smallRig(dir)).CreateLog(time.Time{}))
	for k := range rows {
		must(0, w.Append(logRow(k)))
	}
	must(0, w.Close())
	return must(os.ReadFile(w.Path()))
}

func TestLogCutAnywhere(t *testing.T) {
	const rows = 5
	text := logText(t.TempDir(), rows)
	for cut := len(text) - 70; cut < len(text); cut++ {
		log, err := ReadLog(save(t, string(text[:cut])))
		if err != nil || len(log.Rows) < rows-2 {
			t.Fatalf("cut at %d: got %v, %v", cut, log, err)
		}
		for k, row := range log.Rows {
			if !sameRow(row, *logRow(k)) {
				t.Fatalf("cut at %d: row %d is %v", cut, k, row)
			}
		}
	}
}

func TestLogsOfOneSecondKeepApart(t *testing.T) {
	f, start := Open(smallRig(t.TempDir())), time.Date(2025, 1, 31, 23, 59, 58, 0, time.UTC)
	var names []string
	for range 3 {
		w := must(f.CreateLog(start))
		must(0, w.Close())
		names = append(names, filepath.Base(w.Path()))
	}
	if names[0] != "2025-01-31T23-59-58.csv" || !slices.IsSorted(names) || len(slices.Compact(names)) != 3 {
		t.Errorf("the logs are %q", names)
	}
}

func TestSkippedCyclesAreGapsInARun(t *testing.T) {
	rig := smallRig(t.TempDir())
	w := must(Open(rig).CreateLog(time.Time{}))
	for _, k := range []int{0, 1, 2, 5, 6} {
		must(0, w.Append(logRow(k)))
	}
	must(0, w.Close())
	run, _, err := ReadRun(w.Path(), rig)
	if want := []float64{20.125, 21.125, 22.125, math.NaN(), math.NaN(), 25.125, 26.125}; err != nil || !same(slices.Concat(run.Y...), want) {
		t.Errorf("got %v, %v", run.Y, err)
	}
	_, err = ReadLog(save(t, "time,u,y\n0,1,2\n"))
	wantError(t, err, "does not have the columns of a log")
}

func FuzzReadLog(f *testing.F) {
	f.Add(string(logText(f.TempDir(), 3)))
	f.Fuzz(func(t *testing.T, text string) {
		if log, err := ReadLog(save(t, text)); err == nil {
			for _, row := range log.Rows {
				if len(row.Inputs) != len(log.Inputs) || len(row.Estimates) != len(log.Outputs) {
					t.Fatalf("row %v does not fit %q and %q", row, log.Inputs, log.Outputs)
				}
			}
		}
	})
}
