package storage_test

import (
	"cmp"
	"fmt"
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
	replay(t, firstRelease(t), "2026-12-21T16-36-46.csv", 40, []float64{0, 0})
}

// replay gives a stored model's controller the readings of a log that began at rest under u.
func replay(t *testing.T, rig *config.Rig, name string, rows int, u []float64) {
	t.Helper()
	log, err := storage.ReadLog(filepath.Join(rig.DataDir, "logs", name))
	if err != nil || len(log.Rows) != rows {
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
	controller.Reset(u)
	for _, row := range log.Rows {
		if got := controller.Step(row.Outputs, row.Setpoints).First(); !slices.EqualFunc(got, row.Proposed, near) {
			t.Fatalf("at %v s the inputs are %v, and were %v", row.Time, got, row.Proposed)
		}
		controller.Applied(row.Inputs)
	}
}

// testdata/v2 has a model with a disturbance and an earlier model beside it, and a
// scheduled one. Only the latter holds its tuning.
func TestModelsOfVersion2KeepTheirPlants(t *testing.T) {
	for name, want := range map[string]string{
		"linear":    "[50.101] [60.037] 0.20133 0.35285; [50.081] [59.934] 0.2013 0.35372; ",
		"scheduled": "[28.063] [8.6571] 0.067724 0.067716; [88.646] [67.968] 0.54418 0.54412; ",
	} {
		rig, err := config.Load(filepath.Join("testdata", "v2", name+".toml"), config.NeedDevice|config.NeedControl)
		if err != nil {
			t.Fatal(err)
		}
		folder := storage.Open(rig)
		if runs, notices, err := folder.Runs(); err != nil || notices != nil || len(runs) == 0 {
			t.Errorf("%s: got %d runs, %q, %v", name, len(runs), notices, err)
		}
		var got string
		for stored, err := range folder.Models() {
			if err = cmp.Or(err, stored.Unusable); err != nil {
				t.Fatal(err)
			}
			points := build.Points(stored.Model)
			for _, i := range slices.Compact([]int{0, len(points) - 1}) {
				at := points[i]
				last := len(at.U) + len(at.D) - 1
				got += fmt.Sprintf("%.5g %.5g %.5g %.5g; ", at.U, at.Y, at.Plant[0].StepResponse(0, 11)[10], at.HeldOut[0][0].StepResponse(last, 11)[10])
			}
		}
		if got != want {
			t.Errorf("%s: the plants are %q", name, got)
		}
		model, warnings, err := folder.OpenModel()
		if err == nil {
			_, err = control.New(model, build.Settings(rig, model))
		}
		if err != nil || warnings != nil {
			t.Errorf("%s: got %v, %v", name, warnings, err)
		}
	}
	log, err := storage.ReadLog(filepath.Join("testdata", "v2", "linear", "logs", "2026-12-24T09-40-43.csv"))
	if err != nil || len(log.Rows) != 20 || !slices.Equal(log.Rows[1].Disturbances, []float64{15.412579410410684}) {
		t.Errorf("the log is %v, %v", log, err)
	}
}

func TestATunedModelOfVersion2GivesTheSameInputs(t *testing.T) {
	rig, err := config.Load(filepath.Join("testdata", "v2", "scheduled.toml"), config.NeedDevice|config.NeedControl)
	if err != nil {
		t.Fatal(err)
	}
	replay(t, rig, "2026-12-24T10-29-10.csv", 60, []float64{55})
}
