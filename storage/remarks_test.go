package storage

import (
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
)

func wantUnitWarning(t *testing.T, remarks Remarks, err error, text string) {
	t.Helper()
	if w := remarks.Warnings; err != nil || len(w) != 1 || w[0].Code != "file-unit-differs" || w[0].Channel != "y" || !strings.Contains(w[0].Text, text) {
		t.Errorf("got %v, %v, want a warning with %s", w, err, text)
	}
}

func TestAUnitThatDiffersIsNamed(t *testing.T) {
	rig := smallRig(t.TempDir())
	rig.Inputs[0].Unit, rig.Outputs[0].Unit = "%", "°C"
	const differs = `has "y" in °F, but the rig file has it in °C`
	for _, text := range []string{"time,u (percent),y (°F)\n0,1,2\n1,3,4\n", "time,u,y\ns,%,°F\n0,1,2\n1,3,4\n", "time,u,y\n0,1%,2 °F\n1,3%,4 °F\n"} {
		_, remarks, err := ImportRun(save(t, text), rig)
		wantUnitWarning(t, remarks, err, differs)
		_, remarks, err = ImportProfile(config.Profile{File: save(t, text), Column: config.Column{Header: "y"}}, rig.Outputs[0].Channel, time.Second)
		wantUnitWarning(t, remarks, err, differs)
		if run, notices, err := ReadRun(save(t, text), rig); err != nil || run.Y[1][0] != 4 || len(notices) != 1 {
			t.Errorf("got %v, %q, %v", run, notices, err)
		}
	}

	f := Open(rig)
	s := must(f.Begin("a", 2, false))
	must(s.Add(ramp(1, 5)))
	must(s.Add(ramp(2, 5)))
	rig.Outputs[0].Unit = "K"
	_, remarks, err := f.ImportRuns()
	wantUnitWarning(t, remarks, err, `run-001.csv: has "y" in °C, but the rig file has it in K`)
}
