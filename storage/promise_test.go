package storage_test

import (
	"math"
	"path/filepath"
	"slices"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/job/build"
	"deepcbridge/storage"
)

// testdata/v1 was written by the commands of the first release. If a test here
// fails, users' stored data is broken: mend the code, never the folder.
func firstRelease(t *testing.T) *config.Rig {
	t.Helper()
	rig, err := config.Load(filepath.Join("testdata", "v1", "rig.toml"), config.NeedDevice|config.NeedCollect|config.NeedControl)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

func TestFirstReleaseRunsStillOpen(t *testing.T) {
	folder := storage.Open(firstRelease(t))
	runs, notices, err := folder.Runs()
	if err != nil || notices != nil || len(runs) != 2 || len(runs[1].U) != 80 {
		t.Fatalf("got %d runs, %q, %v", len(runs), notices, err)
	}
	want := []float64{50, 69.26861996687578, 48.989599999999996, 39.965199999999996}
	if got := slices.Concat(runs[1].U[79], runs[1].Y[79]); !slices.Equal(got, want) {
		t.Errorf("the last row is %v, want %v", got, want)
	}
	if series, err := folder.Begin("b3e5310779c1e501", 2, true); err != nil || series.Done() != 2 {
		t.Errorf("resuming gave %v, %v", series, err)
	}
}

// The log passes through input, move and output limits, a load and a new setpoint.
func TestFirstReleaseModelGivesTheSameInputs(t *testing.T) {
	rig := firstRelease(t)
	log, err := storage.ReadLog(filepath.Join(rig.DataDir, "logs", "2026-12-21T16-36-46.csv"))
	if err != nil || len(log.Rows) != 40 {
		t.Fatalf("got %v, %v", log, err)
	}
	model, err := storage.Open(rig).LoadModel()
	if err != nil {
		t.Fatal(err)
	}
	controller, err := control.New(model, build.Settings(rig, model))
	if err != nil {
		t.Fatal(err)
	}
	// Some processors fuse multiplications and additions, and so round differently.
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-6 }
	controller.Reset([]float64{0, 0})
	for _, row := range log.Rows {
		if got := controller.Step(row.Outputs, row.Setpoints).First(); !slices.EqualFunc(got, row.Proposed, near) {
			t.Fatalf("at %v s the inputs are %v, and were %v", row.Time, got, row.Proposed)
		}
		controller.Applied(row.Inputs)
	}
}
