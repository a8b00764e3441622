package storage

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newRig(dir string, inputs, outputs []string) *config.Rig {
	rig := &config.Rig{Period: time.Second, DataDir: dir, Control: config.Control{Horizon: 3, Regularizer: config.Projection}}
	for _, name := range inputs {
		rig.Inputs = append(rig.Inputs, config.Input{Channel: config.Channel{Role: config.RoleInput, Name: name, Column: config.Column{Header: name}}})
	}
	for _, name := range outputs {
		rig.Outputs = append(rig.Outputs, config.Output{Channel: config.Channel{Role: config.RoleOutput, Name: name, Column: config.Column{Header: name}}})
	}
	return rig
}

func smallRig(dir string) *config.Rig { return newRig(dir, []string{"u"}, []string{"y"}) }

// ramp is a run of smallRig that starts at first.
func ramp(first float64, samples int) (run control.Run) {
	for k := range samples {
		run.U, run.Y = append(run.U, []float64{first + float64(k)}), append(run.Y, []float64{math.Sin(float64(k * k))})
	}
	return run
}

func same(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) })
}

func sameRun(a, b control.Run) bool {
	return slices.EqualFunc(a.U, b.U, same) && slices.EqualFunc(a.Y, b.Y, same) && slices.EqualFunc(a.D, b.D, same)
}

func save(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "table.csv")
	must(0, os.WriteFile(path, []byte(text), 0o666))
	return path
}

func wantError(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			t.Errorf("got the error %v, want one with %s", err, part)
		}
	}
}
