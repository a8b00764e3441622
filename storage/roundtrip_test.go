package storage

import (
	"bytes"
	"encoding/csv"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/testing/testenv"
)

var awkwardText = rapid.OneOf(
	rapid.SampledFrom([]string{
		"=1+1", "+u", "-y", "@SUM(A1)", "'quoted", "'=x", "a;=cmd", `say "hi"`, `"`, "a,b", "1", "2", "2.5", "NaN", "#u", "%", "// y",
		"mode", "event", "step_us", "y", "y_setpoint", "y setpoint", "t", "time (s)", "time_ms", "12:30", "2025-01-31", "T (°C)", "T", "sep=;", "温度", "_",
	}),
	rapid.Map(rapid.StringMatching(`[-=+@'";,|#%()\\ a-c0-2é]{1,6}`), strings.TrimSpace).Filter(func(s string) bool { return s != "" }),
)

func drawRig(t *rapid.T, dir string) *config.Rig {
	names := rapid.SliceOfNDistinct(awkwardText, 2, 5, strings.ToLower).Draw(t, "names")
	inputs := rapid.IntRange(1, len(names)-1).Draw(t, "inputs")
	rig := newRig(dir, names[:inputs], names[inputs:])
	rig.Period = time.Duration(rapid.Int64Range(1e3, 86400e9).Draw(t, "period"))
	return rig
}

func drawValues(t *rapid.T, n int) []float64 {
	value := rapid.OneOf(rapid.Float64(), rapid.SampledFrom([]float64{math.NaN(), 0, 100, 1.234, -21.125, 1e21}))
	return rapid.SliceOfN(value, n, n).Draw(t, "values")
}

// checkCells reads a file with another reader, as spreadsheets of either locale would split it.
func checkCells(t *rapid.T, path string) {
	text := must(os.ReadFile(path))
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	if err != nil {
		t.Fatalf("not plain CSV: %v", err)
	}
	number := regexp.MustCompile(`^-[\d.]+(e[-+]\d+)?$`)
	for _, cell := range slices.Concat(rows...) {
		for part := range strings.SplitSeq(cell, ";") {
			if part != "" && strings.ContainsAny(part[:1], "=+-@") && !number.MatchString(cell) {
				t.Fatalf("%q would be a formula", cell)
			}
		}
	}
}

func TestRunsReadBackExactly(t *testing.T) {
	base := t.TempDir()
	testenv.Property(t, func(t *rapid.T) {
		must(0, os.RemoveAll(base))
		rig := drawRig(t, base)
		var run control.Run
		for range rapid.IntRange(1, 30).Draw(t, "samples") {
			run.U, run.Y = append(run.U, drawValues(t, len(rig.Inputs))), append(run.Y, drawValues(t, len(rig.Outputs)))
		}
		path := must(must(Open(rig).Begin("id", 1, false)).Add(run))
		checkCells(t, path)
		runs, notices, err := Open(rig).Runs()
		if err != nil || notices != nil || !sameRun(runs[0], run) {
			t.Fatalf("got %v, %q, %v from\n%s", runs, notices, err, must(os.ReadFile(path)))
		}
	})
}

func TestLogsReadBackExactly(t *testing.T) {
	base := t.TempDir()
	testenv.Property(t, func(t *rapid.T) {
		must(0, os.RemoveAll(base))
		rig := drawRig(t, base)
		m, p := len(rig.Inputs), len(rig.Outputs)
		w := must(Open(rig).CreateLog(time.Time{}))
		var rows []LogRow
		var run control.Run
		for k := range rapid.IntRange(1, 20).Draw(t, "rows") {
			row := LogRow{
				Time: float64(k) * rig.Period.Seconds(), Inputs: drawValues(t, m), Outputs: drawValues(t, p),
				Setpoints: drawValues(t, p), Estimates: drawValues(t, p), Proposed: drawValues(t, m),
				Mode: "automatic", Event: rapid.OneOf(rapid.Just(""), awkwardText).Draw(t, "event"), StepMicros: 12.345, LateMicros: 100, Iterations: k,
			}
			must(0, w.Append(&row))
			rows, run.U, run.Y = append(rows, row), append(run.U, row.Inputs), append(run.Y, row.Outputs)
		}
		must(0, w.Close())
		checkCells(t, w.Path())

		log, err := ReadLog(w.Path())
		if err != nil || !slices.Equal(log.Inputs, rig.InputNames()) || !slices.Equal(log.Outputs, rig.OutputNames()) || !slices.EqualFunc(log.Rows, rows, sameRow) {
			t.Fatalf("got %v, %v from\n%s", log, err, must(os.ReadFile(w.Path())))
		}
		if got, notices, err := ReadRun(w.Path(), rig); err != nil || notices != nil || !sameRun(got, run) {
			t.Fatalf("as a run: got %v, %q, %v from\n%s", got, notices, err, must(os.ReadFile(w.Path())))
		}
	})
}

func sameRow(a, b LogRow) bool {
	numbers := func(r LogRow) []float64 {
		return slices.Concat([]float64{r.Time, r.StepMicros, r.LateMicros, float64(r.Iterations)}, r.Inputs, r.Outputs, r.Disturbances, r.Setpoints, r.Estimates, r.Proposed)
	}
	return same(numbers(a), numbers(b)) && a.Mode == b.Mode && a.Event == b.Event
}
