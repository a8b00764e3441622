package build

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/warn"
)

// writeNoisyLog writes a lag's response to random levels, with that gain and noise.
func writeNoisyLog(t *testing.T, seed uint64, gain, noise float64) string {
	t.Helper()
	random, text := rand.New(rand.NewPCG(seed, 0)), "time,u,y\n"
	var u, y float64
	for k := range 400 {
		if k%4 == 0 {
			u = random.NormFloat64()
		}
		text += fmt.Sprintln(k, ",", u, ",", y+noise*random.NormFloat64())
		y = 0.8*y + 0.2*gain*u
	}
	path := filepath.Join(t.TempDir(), "log.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func mustBuild(t *testing.T, rig *config.Rig, files ...string) (s *Summary, model, page []byte) {
	t.Helper()
	s, err := Run(t.Context(), rig, Job{Files: files}, io.Discard)
	if err != nil {
		t.Fatal(err)
	}
	return s, contents(t, s.Model), contents(t, s.Page)
}

func contents(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestAWorseModelIsNamedAndCanBeUndone(t *testing.T) {
	rig := newRig(t, "1s", []string{"u"}, []string{"y"}, "")
	first, good, goodPage := mustBuild(t, rig, writeNoisyLog(t, 1, 2, 0.02))
	if first.Comparison != nil || first.Previous != 0 {
		t.Errorf("the first model is compared: %+v", first)
	}

	// The sensor had come loose.
	s, poor, _ := mustBuild(t, rig, writeNoisyLog(t, 2, 0.3, 0.2))
	at := slices.IndexFunc(s.Codes, func(w warn.Warning) bool { return w.Code == "worse-model" })
	if at < 0 || !strings.Contains(s.Warnings[at], "bridge models --restore 1") || !strings.Contains(s.String(), "WORSE") {
		t.Fatalf("got %q with\n%v", s.Warnings, s)
	}
	if trial := s.Comparison.Trials[0]; trial.Data != "previous" || trial.Previous["y"] > 0.03 || trial.New["y"] < 0.3 {
		t.Errorf("the trial is %+v", trial)
	}

	for _, back := range []struct {
		number int
		model  []byte
	}{{1, good}, {2, poor}, {1, good}} {
		h, err := Restore(rig, back.number, io.Discard)
		if err != nil || len(h.Models) != 2 || !h.Models[back.number-1].Present || !bytes.Equal(contents(t, s.Model), back.model) {
			t.Fatalf("restoring %d gave %v, %v", back.number, h, err)
		}
	}
	if !bytes.Equal(contents(t, s.Page), goodPage) {
		t.Error("the page is not that of the restored model")
	}
	if _, err := Restore(rig, 3, io.Discard); exit.Code(err) != exit.CodeUsage {
		t.Errorf("restoring a model that never was gave %v", err)
	}
}

func TestABetterModelAndAChangedRigAreNotCalledWorse(t *testing.T) {
	rig := newRig(t, "1s", []string{"u"}, []string{"y"}, "")
	mustBuild(t, rig, writeNoisyLog(t, 2, 0.3, 0.2))
	if s, _, _ := mustBuild(t, rig, writeNoisyLog(t, 1, 2, 0.02)); len(s.Warnings) > 0 || !strings.Contains(s.String(), "is better than") {
		t.Errorf("a good model after a poor one gave %q with\n%v", s.Warnings, s)
	}
	if s, _, _ := mustBuild(t, rig, writeNoisyLog(t, 3, 3, 0.03)); s.Comparison.Worse || len(s.Codes) != 1 || s.Codes[0].Code != "model-differs" {
		t.Errorf("a changed gain gave %q with\n%v", s.Warnings, s)
	}
}

func TestAnEqualModelIsNotCalledWorse(t *testing.T) {
	rig := newRig(t, "1s", []string{"u"}, []string{"y"}, "horizon = 30\nregularizer = 'ridge'\nlambda_y = 1e4\nlambda_g = 1")
	mustBuild(t, rig, writeNoisyLog(t, 1, 2, 0.05))
	dir := rig.DataDir
	rig = newRig(t, "1s", []string{"u"}, []string{"y"}, "horizon = 12")
	rig.DataDir = dir
	for seed := range uint64(3) {
		s, _, _ := mustBuild(t, rig, writeNoisyLog(t, 2+seed, 2, 0.05))
		if c := s.Comparison; c == nil || c.Worse || c.Ahead != 12 || len(c.Trials) != 2 || s.Previous != int(seed)+1 {
			t.Errorf("build %d: %+v after model %d", seed+2, c, s.Previous)
		}
	}
}

func TestAModelThatCannotBeKeptStays(t *testing.T) {
	rig, log := newRig(t, "1s", []string{"u"}, []string{"y"}, ""), writeNoisyLog(t, 1, 2, 0.02)
	s, _, _ := mustBuild(t, rig, log)
	folder := filepath.Join(rig.DataDir, "models")
	for path, text := range map[string]string{s.Model: "from a newer release", folder: "in the way"} {
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := Run(t.Context(), rig, Job{Files: []string{log}}, io.Discard); !strings.Contains(fmt.Sprint(err), "cannot be kept") {
		t.Errorf("got %v", err)
	}
	if err := os.Remove(folder); err != nil {
		t.Fatal(err)
	}
	// Even one that cannot be read is kept, but it is not brought back.
	_, model, _ := mustBuild(t, rig, log)
	_, err := Restore(rig, 1, io.Discard)
	if string(contents(t, filepath.Join(folder, "model-001.json"))) != "from a newer release" || err == nil || !bytes.Equal(contents(t, s.Model), model) {
		t.Errorf("restoring it gave %v", err)
	}
}

func TestALongRunIsTriedWhereItMoves(t *testing.T) {
	var run control.Run
	for k := range 100 {
		u := 0.0
		if 60 <= k && k < 70 {
			u = float64(k)
		}
		run.U, run.Y = append(run.U, []float64{u}), append(run.Y, []float64{float64(k)})
	}
	if part := cut(run, liveliest(run, 20), 20); len(part.U) != 20 || part.Y[0][0] > 60 || part.Y[19][0] < 70 {
		t.Errorf("got the samples %v", part.Y)
	}
}
