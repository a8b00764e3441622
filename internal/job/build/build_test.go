package build

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/testing/testenv"
)

// newRig returns a rig with these channels and keys of [control], in a folder of its own.
func rigText(period string, inputs, outputs []string, keys string) string {
	text := fmt.Sprintf("period = %q\n[control]\n%s\n", period, keys)
	for _, name := range inputs {
		text += fmt.Sprintf("[[input]]\nname = %q\n", name)
	}
	for _, name := range outputs {
		text += fmt.Sprintf("[[output]]\nname = %q\n", name)
	}
	return text
}

func newRig(tb testing.TB, period string, inputs, outputs []string, keys string) *config.Rig {
	tb.Helper()
	rig, err := config.Parse([]byte(rigText(period, inputs, outputs, keys)), filepath.Join(tb.TempDir(), "rig.toml"), 0)
	if err != nil {
		tb.Fatal(err)
	}
	return rig
}

// The references are the errors of an independent implementation of the method.
func TestMeasuredLogs(t *testing.T) {
	for _, c := range []struct {
		period          string
		inputs, outputs []string
		files           []string // the last is for validation
		reference, hold []float64
	}{
		{
			"3s", []string{"Heater 1", "Heater 2"}, []string{"Temperature 1", "Temperature 2"},
			[]string{"tclab_mimo_a.txt", "tclab_mimo_b.txt"}, []float64{1.17, 1.34}, []float64{4.39, 2.70},
		},
		{
			"1s", []string{"Q1"}, []string{"T1"},
			[]string{"tclab_sine_run2.csv", "tclab_sine_run3.csv", "tclab_step_run2.csv"}, []float64{0.32}, []float64{1.43},
		},
		{"10us", []string{"input"}, []string{"y"}, []string{"buck_id.csv", "buck_valid.csv"}, []float64{0.44}, []float64{0.73}},
	} {
		var paths []string
		for _, name := range c.files {
			paths = append(paths, testenv.Shared(t, "data", name))
		}
		job := Job{Files: paths[:len(paths)-1], Validate: paths[len(paths)-1]}
		for _, keys := range []string{"past = 4\noffset_free = false", "max_sensitivity = inf", ""} {
			s, err := Run(t.Context(), newRig(t, c.period, c.inputs, c.outputs, keys), job, io.Discard)
			if err != nil {
				t.Fatal(err)
			}
			t.Logf("%s %q: %v", c.files[0], keys, s.Validation)
			for i, name := range c.outputs {
				if e := s.Validation[name]; !(e.RMSE <= 1.15*c.reference[i]) || math.Abs(e.HoldRMSE/c.hold[i]-1) > 0.05 {
					t.Errorf("%s with %q: %s has errors %v, against %v (%v)", c.files[0], keys, name, e, c.reference[i], c.hold[i])
				}
			}
			if s.Experiments != 1 {
				t.Errorf("%s: %d experiments, want 1", c.files[0], s.Experiments)
			}
		}
	}
}

// writeLog writes a lag's response to u(k).
func writeLog(t *testing.T, name string, samples int, u func(k int) float64) string {
	t.Helper()
	text, y := "time,u,y\n", 0.0
	for k := range samples {
		text += fmt.Sprintln(k, ",", u(k), ",", y)
		y = 0.7*y + u(k)
	}
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func chirp(k int) float64 { return math.Sin(float64(k * k)) }

func TestAFailedBuildKeepsTheStoredModel(t *testing.T) {
	rig, good := newRig(t, "1s", []string{"u"}, []string{"y"}, ""), writeLog(t, "good.csv", 200, chirp)
	s, err := Run(t.Context(), rig, Job{Files: []string{good}}, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	stored, _ := os.ReadFile(s.Model)
	short, flat := writeLog(t, "short.csv", 15, chirp), writeLog(t, "flat.csv", 200, func(int) float64 { return 1 })
	for want, job := range map[string]Job{
		"short.csv: too little data":        {Files: []string{short}},
		`flat.csv: input "u" never moves`:   {Files: []string{flat}},
		"short.csv: nothing to validate on": {Files: []string{good, flat}, Validate: short},
		"absent.csv":                        {Files: []string{good}, Validate: "absent.csv"},
		filepath.Join(rig.DataDir, "runs"):  {},
	} {
		_, err := Run(t.Context(), rig, job, io.Discard)
		if !strings.Contains(fmt.Sprint(err), want) || exit.Code(err) != exit.CodeUsage {
			t.Errorf("got %v with exit code %d, want an error with %q", err, exit.Code(err), want)
		}
		if now, _ := os.ReadFile(s.Model); len(now) == 0 || !bytes.Equal(now, stored) {
			t.Fatalf("%s: the stored model changed", want)
		}
	}
}

func TestDefaultWeightsFollowTheGivenOnes(t *testing.T) {
	m := &control.Model{Inputs: 2, Outputs: 2, Scale: []float64{10, 1, 2, 5}}
	rig := newRig(t, "1s", []string{"u", "v"}, []string{"y", "watched"}, "")
	rig.Outputs[0].Setpoint, rig.Inputs[1].MoveWeight = &config.Setpoint{}, new(0.5)
	plain := Settings(rig, m)
	rig.Outputs[0].Weight = new(25.0)
	heavy := Settings(rig, m)
	got := fmt.Sprintf("%.6g", []float64{
		plain.Outputs[0].Weight, plain.Inputs[0].MoveWeight, heavy.Inputs[0].MoveWeight, heavy.Inputs[1].MoveWeight, heavy.Outputs[1].Weight,
	})
	if want := "[0.25 0.001 0.1 0.5 0]"; got != want {
		t.Errorf("weights %s, want %s", got, want)
	}
}
