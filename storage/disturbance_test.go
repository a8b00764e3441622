package storage

import (
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
)

func disturbedRig(dir, name string) *config.Rig {
	rig := smallRig(dir)
	rig.Disturbances = []config.Output{{
		Channel:   config.Channel{Role: config.RoleDisturbance, Name: name, Column: config.Column{Header: name}},
		Sentinels: []float64{-127},
	}}
	return rig
}

func TestRunsKeepDisturbances(t *testing.T) {
	f := Open(disturbedRig(t.TempDir(), "inlet"))
	run := ramp(1, 2)
	run.Y, run.D = [][]float64{{5}, {6}}, [][]float64{{7.5}, {math.NaN()}}
	s := must(f.Begin("a", 1, false))
	if got, want := string(must(os.ReadFile(must(s.Add(run))))), "time,u,y,inlet\n0,1,5,7.5\n1,2,6,NaN\n"; got != want {
		t.Errorf("stored %q", got)
	}
	if runs, notices, err := f.Runs(); err != nil || notices != nil || !sameRun(runs[0], run) {
		t.Errorf("got %v, %q, %v", runs, notices, err)
	}
	run.D = run.D[:1]
	_, err := s.Add(run)
	wantError(t, err, "2 rows of outputs and 1 of disturbances")
}

func TestDataFromBeforeADisturbance(t *testing.T) {
	dir := t.TempDir()
	must(must(Open(smallRig(dir)).Begin("a", 1, false)).Add(ramp(1, 3)))
	rig, gaps := disturbedRig(dir, "inlet"), []float64{math.NaN(), math.NaN(), math.NaN()}
	runs, notices, err := Open(rig).Runs()
	if err != nil || !same(slices.Concat(runs[0].D...), gaps) || len(notices) != 1 || !strings.Contains(notices[0], `"inlet" is unknown`) {
		t.Fatalf("got %v, %q, %v", runs, notices, err)
	}
	for _, column := range []config.Column{{Header: "inlet"}, {Header: "T in"}, {Number: 4}} {
		rig.Disturbances[0].Column = column
		if run, notices, err := ReadRun(save(t, string(logText(dir, 3))), rig); err != nil || !same(slices.Concat(run.D...), gaps) || len(notices) != 1 {
			t.Errorf("%v: got %v, %q, %v", column, run, notices, err)
		}
	}
}

func TestImportedDisturbance(t *testing.T) {
	rig := disturbedRig(t.TempDir(), "inlet")
	for _, column := range []config.Column{{Header: "T in"}, {Number: 4}} {
		rig.Disturbances[0].Column = column
		run, _, err := ReadRun(save(t, "time,u,y,T in\n0,1,2,3\n1,4,5,-127\n"), rig)
		if err != nil || !same(slices.Concat(run.D...), []float64{3, math.NaN()}) {
			t.Errorf("%v: got %v, %v", column, run, err)
		}
	}
}

func TestLogsKeepDisturbances(t *testing.T) {
	for _, name := range []string{"inlet", "mode", "y_setpoint", "u_estimate"} {
		rig := disturbedRig(t.TempDir(), name)
		w, row := must(Open(rig).CreateLog(time.Time{})), logRow(0)
		row.Disturbances = []float64{-4.5}
		must(0, w.Append(row))
		must(0, w.Close())
		if log, err := ReadLog(w.Path()); err != nil || !slices.Equal(log.Disturbances, []string{name}) || !sameRow(log.Rows[0], *row) {
			t.Errorf("%s: got %v, %v", name, log, err)
		}
		if run, _, err := ReadRun(w.Path(), rig); err != nil || run.D[0][0] != -4.5 {
			t.Errorf("%s: got %v, %v", name, run, err)
		}
	}
	const rearranged = "inlet,note,time,y,u,y_setpoint,y_estimate,u_proposed,step_us,late_us,iterations,mode,event\n" +
		"7,a,0,1,2,3,4,5,6,7,8,manual,\n8,b,1,1,2,3,4,5,6,7,8,manual,\nlost,c,2,1,2,3,4,5,6,7,8,manual,\n9,d,3,1,2,3,4,5,6,7,8,manual,\n"
	log, err := ReadLog(save(t, rearranged))
	if err != nil || !slices.Equal(log.Disturbances, []string{"inlet"}) || log.Rows[1].Disturbances[0] != 8 || !math.IsNaN(log.Rows[2].Disturbances[0]) {
		t.Errorf("got %v, %v", log, err)
	}
}
