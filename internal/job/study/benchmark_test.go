package study

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/yardstick"
	"deepcbridge/io/emulator"
)

// The controller is built on one plant and measured on another, which must be the same.
func TestRigFilesDescribeTheYardsticksPlants(t *testing.T) {
	for _, p := range slices.Concat(yardstick.Batch(), yardstick.Coupled(), yardstick.Curved()) {
		rig := must(config.Parse([]byte(rigFile(p, 1)), "rig.toml", config.NeedDevice|config.NeedCollect|config.NeedControl))
		device, truth, u := must(emulator.Open(rig)), p.Simulator(0), p.Centers()
		u[0] += rig.Inputs[0].Amplitude
		if err := device.Write(t.Context(), u); err != nil {
			t.Fatal(err)
		}
		y := p.Rest()
		for range p.Periods(1) {
			device.Advance(1)
			truth.Step(u)
		}
		if device.Truth(y); !floats.EqualApprox(y, truth.Truth(), 1e-5) || len(rig.Warnings) > 0 {
			t.Errorf("%s: the emulator reaches %v and the yardstick %v; warnings: %v", p.Name, y, truth.Truth(), rig.Warnings)
		}
	}
}

func TestASampleOfTheBatchIsCommissionedAndReported(t *testing.T) {
	out, temporary := t.TempDir(), t.TempDir()
	t.Setenv("TMPDIR", temporary)
	result := must(Run(t.Context(), Options{Parts: []Part{PartBatch}, Sample: 2, Seed: 1}, io.Discard))
	if err := result.Save(out); err != nil {
		t.Fatal(err)
	}
	table := string(must(os.ReadFile(filepath.Join(out, "study-benchmarks.csv"))))
	if len(result.Batch) != 2*len(commissionings) {
		t.Fatalf("got %+v", result.Batch)
	}
	for _, b := range result.Batch {
		if b.Failure != "" || !(b.Ours.Sensitivity > 1 && b.Ours.Sensitivity < 10) || b.Rival.Sensitivity > 1.81 {
			t.Errorf("got %+v", b)
		}
		if !strings.Contains(result.String(), b.Plant) || !strings.Contains(table, number(b.IAERatio)) {
			t.Errorf("%s is missing from\n%s\nor\n%s", b.Plant, result, table)
		}
	}
	if left := must(os.ReadDir(temporary)); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
}

func TestAFailureToCommissionCountsAsTheWorstResult(t *testing.T) {
	refusal := commissioning{"refusal", func(context.Context, yardstick.Plant, *config.Rig) (time.Duration, error) {
		return 0, errors.New("the data are too poor")
	}}
	b := must(loadContest.run(t.Context(), yardstick.Batch()[0], refusal, 1))
	result := &Result{Batch: []Benchmark{b}}
	if !math.IsInf(float64(b.IAERatio), 1) || b.Ours.Settles || !strings.Contains(result.String(), "too poor") {
		t.Errorf("got %+v, shown as\n%s", b, result)
	}
	if text := string(must(json.Marshal(result))); !strings.Contains(text, `"iae_ratio":null`) {
		t.Errorf("the JSON is %s", text)
	}
	if err := result.Save(t.TempDir()); err != nil {
		t.Error(err)
	}
}

func TestTuningKeepsItsMarginOnASampleOfTheBatch(t *testing.T) {
	t.Parallel()
	for _, p := range yardstick.Sample(yardstick.Batch(), 4, 2) {
		b := must(loadContest.run(t.Context(), p, tuning, 1))
		if b.Ours.Sensitivity > 2 || b.IAERatio > 1.3 || !b.Ours.Settles || b.Experiment > 50 || math.Abs(float64(b.Printed/b.Ours.Sensitivity)-1) > 0.15 {
			t.Errorf("got %+v", b)
		}
	}
}

func TestATunedValveIsQuickAtEverySetpoint(t *testing.T) {
	t.Parallel()
	var r Result
	if err := r.addCurved(t.Context(), yardstick.Valve(), 1); err != nil || len(r.Local) != 4 || !r.Curved[0].Ours.Settles || r.Curved[0].IAERatio > 1.05 {
		t.Fatalf("%v\n%s", err, &r)
	}
	for _, b := range r.Local {
		if b.Ours.Sensitivity > 2.2 || b.IAERatio > 1.5 {
			t.Errorf("got %+v", b)
		}
	}
}

func TestTuningKeepsItsMarginOnAwkwardPlants(t *testing.T) {
	t.Parallel()
	lags := []float64{100, 25, 1}
	for name, c := range map[string]struct {
		g yardstick.Transfer
		// device and output are further keys of the rig file.
		device, output string
	}{
		"a negative gain":     {g: yardstick.Transfer{Num: []float64{-1}, Den: lags, Delay: 4}},
		"an oscillation":      {g: yardstick.Transfer{Num: []float64{1}, Den: []float64{25, 1, 1}, Delay: 1}},
		"an inverse response": {g: yardstick.Transfer{Num: []float64{-15, 1}, Den: []float64{500, 200, 25, 1}}},
		"a coarse sensor":     {g: yardstick.Transfer{Num: []float64{1}, Den: lags, Delay: 4}, device: "resolution = 1"},
		"a level out of balance": {
			g: yardstick.Transfer{Num: []float64{0.02}, Den: []float64{5, 1, 0}, Delay: 3}, device: "load = 8", output: "min = 40\nmax = 60\ntrip_max = 61",
		},
	} {
		p := yardstick.Batch()[0]
		p.Period, p.ResponseTime, p.G = 1, 40, [][]yardstick.Transfer{{c.g}}
		o := tuning.commission(t.Context(), p, strings.Replace(rigFile(p, 1), "[device]", "[device]\n"+c.device, 1)+c.output)
		if o.failure != nil {
			t.Errorf("%s: %v", name, o.failure)
		} else if ms := p.Sensitivity(o.candidate(p.Centers())); !(ms <= 2) {
			t.Errorf("%s: Ms = %.2f", name, ms)
		}
	}
}
