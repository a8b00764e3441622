package tune

import (
	"bytes"
	"context"
	stdio "io"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/job/build"
	"deepcbridge/io"
	"deepcbridge/storage"
)

func mustRun(t *testing.T, rig *config.Rig, o Options) *Summary {
	t.Helper()
	s, err := Run(t.Context(), rig, o)
	if err != nil || !s.Built() {
		t.Fatalf("%v: %v", err, s)
	}
	return s
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestItRepeatsAndBuildMakesTheSameModel(t *testing.T) {
	t.Parallel()
	p := process{transfer: lagged, output: narrow}
	rig, twin := p.rig(t), p.rig(t)
	s := mustRun(t, rig, Options{})
	j, err := fly(t, twin, newBench(t, twin))
	if err != nil || !bytes.Equal(read(t, s.Experiment.Files[0]), read(t, j.summary.Experiment.Files[0])) {
		t.Errorf("the same seed gave another run; %v", err)
	}
	tuned, err := storage.Open(rig).LoadModel()
	if err != nil {
		t.Fatal(err)
	}
	if _, err := build.Run(t.Context(), rig, build.Job{}, stdio.Discard); err != nil {
		t.Fatal(err)
	}
	if built, err := storage.Open(rig).LoadModel(); err != nil || !reflect.DeepEqual(built.Smoothed, tuned.Smoothed) {
		t.Errorf("the build made another model; %v", err)
	}
}

func TestResumeLosesNothing(t *testing.T) {
	t.Parallel()
	p := process{transfer: lagged}
	rig := p.rig(t)
	whole := newBench(t, rig)
	if _, err := fly(t, p.rig(t), whole); err != nil {
		t.Fatal(err)
	}

	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	first := newBench(t, rig)
	first.meddle = func(time int, _ *io.Reading) {
		if time == 120 {
			stop()
		}
	}
	s, err := Run(ctx, rig, first.options())
	if err != nil || !s.Resumable() || !s.Safe || s.Experiment.Samples != 120 {
		t.Fatalf("%v: %+v", err, s)
	}
	path := s.Experiment.Files[0]
	before := read(t, path)

	second := newBench(t, rig)
	o := second.options()
	o.Resume, o.MaxDuration = true, 100*time.Second
	s, err = Run(t.Context(), rig, o)
	if exit.Code(err) != exit.CodeFailed || s.Cause.Code != causeMaxDuration || s.Experiment.Duration != 100 || s.Experiment.Kept != 120 {
		t.Fatalf("%v: %+v", err, s)
	}

	third := newBench(t, rig)
	o = third.options()
	o.Resume = true
	s = mustRun(t, rig, o)
	// Each interruption may cost the leg that it broke off.
	if total := 220 + third.time; s.Runs != 3 || s.Experiment.Kept != 220 || total > whole.time*3/2 || !bytes.Equal(read(t, path), before) {
		t.Errorf("%d runs took %d periods, and one took %d", s.Runs, total, whole.time)
	}

	fourth := newBench(t, rig)
	o.Device = fourth
	if mustRun(t, rig, o); len(fourth.writes) > 0 {
		t.Error("a finished experiment touched the plant")
	}
	rig.Inputs[0].Amplitude++
	if _, err := Run(t.Context(), rig, o); exit.Code(err) != exit.CodeUsage || len(fourth.writes) > 0 {
		t.Errorf("another experiment was resumed: %v", err)
	}
}

func TestTheDeviceMayTakeOverForAWhile(t *testing.T) {
	rig := process{transfer: lagged}.rig(t)
	b := newBench(t, rig)
	b.meddle = func(time int, r *io.Reading) {
		if time < 5 || 150 <= time && time < 180 {
			r.Enable = 0
		}
	}
	j, err := fly(t, rig, b)
	if err != nil {
		t.Fatal(err)
	}
	if runs := storedRuns(t, j); len(runs) != 2 || len(runs[0].U) != 145 || len(runs[1].U) != b.time+1-180 {
		t.Errorf("%d runs in %d periods, the first of %d samples", len(runs), b.time, len(runs[0].U))
	}
}

func TestAFailureKeepsTheModelAndSpoilsNoLaterOne(t *testing.T) {
	t.Parallel()
	rig := process{transfer: lagged}.rig(t)
	good := mustRun(t, rig, Options{})
	model := read(t, good.Model)

	loose := newBench(t, rig)
	loose.meddle = func(_ int, r *io.Reading) { r.Outputs[0] = 20 }
	if s, err := Run(t.Context(), rig, loose.options()); err == nil || len(s.Experiment.Files) != 1 || !bytes.Equal(read(t, good.Model), model) {
		t.Fatalf("%v: %+v", err, s)
	}

	s := mustRun(t, rig, Options{})
	aside, _ := filepath.Glob(filepath.Join(rig.DataDir, "runs", asideFolder, "*"))
	warned := slices.ContainsFunc(s.Codes, func(w warn.Warning) bool { return w.Code == "runs-set-aside" })
	if s.Runs != 2 || len(aside) != 1 || filepath.Base(aside[0]) != "run-002.csv" || !warned {
		t.Errorf("built from %d runs, with %v set aside and the warnings %v", s.Runs, aside, s.Warnings)
	}
}

func TestOnlyRunsOfAnotherPlantAreContradicted(t *testing.T) {
	experiment := func(rig *config.Rig) *job {
		j, err := fly(t, rig, newBench(t, rig))
		if err != nil {
			t.Fatal(err)
		}
		return j
	}
	valve := func(center, amplitude float64) *config.Rig {
		rig := builtIn(t, "valve", "1s", 1)
		rig.Inputs[0].Center, rig.Inputs[0].Amplitude = center, amplitude
		return rig
	}
	for name, c := range map[string]struct {
		earlier, now *config.Rig
		want         bool
	}{
		"the gain has doubled":    {process{transfer: lagged}.rig(t), process{transfer: "gain = 2, " + lagged}.rig(t), true},
		"it was noisier":          {process{transfer: lagged, device: "sensor_noise = 25"}.rig(t), process{transfer: lagged}.rig(t), false},
		"the day was warmer":      {process{transfer: lagged, device: "rest_outputs = 58"}.rig(t), process{transfer: lagged}.rig(t), false},
		"another operating point": {valve(30, 10), valve(80, 10), false},
		"a part of the curve":     {valve(80, 10), valve(55, 35), false},
	} {
		run := storedRuns(t, experiment(c.earlier))[0]
		if got := experiment(c.now).tuner.pilot.Survey().Contradicts(c.now, run); got != c.want {
			t.Errorf("%s: contradicts = %v", name, got)
		}
	}
}
