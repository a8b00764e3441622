package storage

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/testing/testenv"
)

// The counts of rows are those of the files' own lines.
func TestMeasuredLogs(t *testing.T) {
	for _, c := range []struct {
		file, period, input, output string
		rows                        int
		first                       float64
		notice                      string
	}{
		{"tclab_sine_run2.csv", "1s", "Q1", "T1", 901, 23.48, ""},
		{"tclab_sine_run3.csv", "1s", "Q1", "T1", 901, 24.13, ""},
		{"tclab_step_run2.csv", "1s", "Q1", "T1", 901, 24.13, ""},
		{"tclab_step_run2.csv", "10s", "Q1", "T1", 91, 24.13, "resampled"},
		{"tclab_mimo_a.txt", "3s", "Heater 1", "Temperature 1", 201, 21.09, ""},
		{"tclab_mimo_b.txt", "3s", "Heater 2", "Temperature 2", 201, 16.61, ""},
		{"buck_id.csv", "10us", "input", "y", 1001, 14, ""},
		{"buck_valid.csv", "10us", "input", "y", 999, 15.6, ""},
		{"dcmotor_irregular.csv", "2ms", "leftCommand", "leftSpeed", 896, 0, "resampled"},
		{"dcmotor_irregular.csv", "5ms", "leftCommand", "leftSpeed", 359, 0, "resampled"},
		{"dcmotor_irregular.csv", "20ms", "leftCommand", "leftSpeed", 90, 0, "resampled"},
	} {
		t.Run(c.file+" at "+c.period, func(t *testing.T) {
			text := fmt.Sprintf("period = %q\ninput = [{name = %q}]\noutput = [{name = %q}]", c.period, c.input, c.output)
			rig, err := config.Parse([]byte(text), "rig.toml", 0)
			if err != nil {
				t.Fatal(err)
			}
			run, notices, err := ReadRun(testenv.Shared(t, "data", c.file), rig)
			if err != nil {
				t.Fatal(err)
			}
			if len(run.Y) != c.rows || run.Y[0][0] != c.first {
				t.Errorf("got %d rows from %v, want %d from %v", len(run.Y), run.Y[0][0], c.rows, c.first)
			}
			if k := slices.IndexFunc(slices.Concat(slices.Concat(run.U...), slices.Concat(run.Y...)), math.IsNaN); k >= 0 {
				t.Errorf("value %d is a gap", k)
			}
			if all := strings.Join(notices, "\n"); !strings.Contains(all, c.notice) || c.notice == "" && all != "" {
				t.Errorf("notices %q, want %q", all, c.notice)
			}
		})
	}
}

func TestOneRecordInManyForms(t *testing.T) {
	rig := newRig("", []string{"pump"}, []string{"level"})
	rig.Inputs[0].Unit = "%"
	want, _, err := ReadRun(testenv.Shared(t, "cases", "clean.csv"), rig)
	must(0, err)
	for file, wantGaps := range map[string]int{
		"percent-cells.xlsx": 0, "influx-pivoted.csv": 25, "whole-seconds.csv": 0, "terminal-capture.log": 0,
		"influx-long.csv": 0, "units-in-cells.csv": 0, "workspace.mat": 0,
	} {
		run, _, err := ReadRun(testenv.Shared(t, "cases", file), rig)
		gaps := 0
		for k := range min(len(run.Y), len(want.Y)) {
			if math.IsNaN(run.Y[k][0]) {
				gaps, run.U[k], run.Y[k] = gaps+1, want.U[k], want.Y[k]
			}
		}
		if err != nil || gaps != wantGaps || !sameRun(run, want) {
			t.Errorf("%s: got %d rows with %d gaps, %v", file, len(run.Y), gaps, err)
		}
	}
}
