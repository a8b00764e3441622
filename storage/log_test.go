package storage

import (
	"bytes"
	"encoding/csv"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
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

func TestLogRearrangedInASpreadsheet(t *testing.T) {
	const path = "testdata/v1/data/logs/2026-12-21T16-36-46.csv"
	want := must(ReadLog(path))
	cells := must(csv.NewReader(bytes.NewReader(must(os.ReadFile(path)))).ReadAll())
	saved := func(cells [][]string) string {
		var text strings.Builder
		must(0, csv.NewWriter(&text).WriteAll(cells))
		return save(t, text.String())
	}
	cells[1][slices.Index(cells[0], "mode")] = "Automatic"
	random := rand.New(rand.NewPCG(1, 2))
	for range 50 {
		random.Shuffle(len(cells[0]), func(i, j int) {
			for _, row := range cells {
				row[i], row[j] = row[j], row[i]
			}
		})
		log, err := ReadLog(saved(cells))
		if err != nil {
			t.Fatalf("%q: %v", cells[0], err)
		}
		for _, r := range log.Rows {
			if log.Inputs[0] == "Q2" {
				slices.Reverse(r.Inputs)
				slices.Reverse(r.Proposed)
			}
			if log.Outputs[0] == "T2" {
				slices.Reverse(r.Outputs)
				slices.Reverse(r.Setpoints)
				slices.Reverse(r.Estimates)
			}
		}
		if !slices.EqualFunc(log.Rows, want.Rows, sameRow) {
			t.Fatalf("%q: got %v", cells[0], log)
		}
	}

	cells[5], cells[6] = cells[6], cells[5]
	_, err := ReadLog(saved(cells))
	wantError(t, err, "table.csv:7: the time goes back")
}

func TestALogKeepsNothingOfItsFile(t *testing.T) {
	const rows = 20_000
	text := strings.ReplaceAll(string(logText(t.TempDir(), rows)), ",automatic,", strings.Repeat(" ", 500)+",automatic,")
	path := save(t, text)
	before := liveHeap()
	log := must(ReadLog(path))
	if each := (liveHeap() - before) / rows; each > 400 || len(log.Rows) != rows {
		t.Errorf("%d rows take %d bytes each", len(log.Rows), each)
	}
	runtime.KeepAlive(log)
	runtime.KeepAlive(text)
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
