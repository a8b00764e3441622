package storage

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
)

// firsts returns the first input of each stored run.
func firsts(t *testing.T, f *Folder) (list []float64) {
	t.Helper()
	runs, _, err := f.Runs()
	if err != nil {
		t.Fatal(err)
	}
	for _, run := range runs {
		list = append(list, run.U[0][0])
	}
	return list
}

func TestResumeKeepsFinishedRuns(t *testing.T) {
	f := Open(smallRig(t.TempDir()))
	_, _, err := f.Runs()
	wantError(t, err, "holds no runs", "collect")

	s := must(f.Begin("a", 3, true))
	must(s.Add(ramp(1, 5)))
	must(s.Add(ramp(2, 5)))
	// A kill in the third run leaves at most a temporary file.
	must(0, os.WriteFile(f.path("runs", ".X.tmp"), []byte("time,u"), 0o666))

	_, err = f.Begin("b", 3, true)
	wantError(t, err, "cannot resume")
	must(f.Begin("never ran", 3, false))
	if s = must(f.Begin("a", 3, true)); s.Done() != 2 {
		t.Errorf("resumed with %d runs done, want 2", s.Done())
	}
	must(s.Add(ramp(3, 5)))

	s = must(f.Begin("a", 1, false))
	if path := must(s.Add(ramp(4, 5))); s.Done() != 1 || filepath.Base(path) != "run-004.csv" {
		t.Errorf("a second experiment stored %s, as its run %d", path, s.Done())
	}
	for _, id := range []string{"a", "c"} {
		must(f.Begin(id, 1, false))
		if done := must(f.Begin(id, 1, true)).Done(); done != 0 {
			t.Errorf("an experiment killed in its first run resumed with %d done", done)
		}
	}
	must(0, os.Remove(f.path("runs", "run-002.csv")))
	if got := firsts(t, f); !slices.Equal(got, []float64{1, 3, 4}) {
		t.Errorf("the runs start with %v", got)
	}
}

func TestAddNeverOverwrites(t *testing.T) {
	f := Open(smallRig(t.TempDir()))
	a, b := must(f.Begin("a", 1, false)), must(f.Begin("b", 1, false))
	must(a.Add(ramp(1, 5)))
	must(b.Add(ramp(2, 5)))
	must(0, os.Remove(f.path("manifest.json")))
	must(must(f.Begin("c", 1, false)).Add(ramp(3, 5)))
	if got := firsts(t, f); !slices.Equal(got, []float64{1, 2, 3}) {
		t.Errorf("the runs start with %v", got)
	}
}

func TestRunsOfAnotherRig(t *testing.T) {
	rig := smallRig(t.TempDir())
	f := Open(rig)
	must(must(f.Begin("a", 1, false)).Add(ramp(1, 9)))

	rig.Period = time.Millisecond
	_, _, err := f.Runs()
	wantError(t, err, "1s apart", "1ms")
	_, _, err = Open(newRig(rig.DataDir, []string{"u"}, []string{"z"})).Runs()
	wantError(t, err, "run-001.csv: lacks some of the rig's channels")

	must(must(f.Begin("b", 1, false)).Add(ramp(2, 9)))
	if runs, notices, err := f.Runs(); err != nil || len(runs) != 1 || !strings.Contains(notices[0], "left out 1 run") {
		t.Errorf("got %d runs, %q, %v", len(runs), notices, err)
	}

	rig.Device = config.Device{Backend: config.TCLab, Address: "COM3"}
	must(must(f.Begin("b", 1, false)).Add(ramp(3, 9)))
	if _, notices, err := f.Runs(); err != nil || !strings.Contains(notices[1], "and tclab at COM3") {
		t.Errorf("got %q, %v", notices, err)
	}
}

func TestColumnKeyIsOnlyForImports(t *testing.T) {
	rig := smallRig(t.TempDir())
	stored := must(must(Open(rig).Begin("a", 1, false)).Add(ramp(1, 5)))
	for _, columns := range [][2]config.Column{{{Number: 3}, {Number: 2}}, {{Header: "Heater"}, {Header: "Sensor"}}} {
		rig.Inputs[0].Column, rig.Outputs[0].Column = columns[0], columns[1]
		if run, _, err := ReadRun(stored, rig); err != nil || !sameRun(run, ramp(1, 5)) {
			t.Errorf("%v: got %v, %v", columns, run, err)
		}
		if run, _, err := ReadRun(save(t, "time,Sensor,Heater\n0,1,2\n1,3,4\n"), rig); err != nil || run.U[1][0] != 4 {
			t.Errorf("%v: got %v, %v", columns, run, err)
		}
	}
}

func TestAColumnThatIsNotFoundIsNoted(t *testing.T) {
	rig := smallRig(t.TempDir())
	rig.Outputs[0].Column.Header = "y filtered"
	if _, notices, err := ReadRun(save(t, "t,y,u\n0,1,2\n1,3,4\n"), rig); err != nil || len(notices) != 1 {
		t.Errorf("got %q, %v", notices, err)
	}
}

func TestLock(t *testing.T) {
	f := Open(smallRig(filepath.Join(t.TempDir(), "new")))
	unlock := must(f.Lock())
	_, err := f.Lock()
	wantError(t, err, "another process")
	must(0, unlock())
	must(0, must(f.Lock())())
}

func BenchmarkRuns(b *testing.B) {
	f := Open(smallRig(b.TempDir()))
	s := must(f.Begin("a", 40, false))
	for range 40 {
		must(s.Add(ramp(0.1, 10_000)))
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, _, err := f.Runs(); err != nil {
			b.Fatal(err)
		}
	}
}
