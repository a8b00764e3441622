package e2e

import (
	"math"
	"strings"
	"testing"
)

// wantTracking checks that every output of a run ended near its setpoint.
func wantTracking(p *process, tolerance float64) runResult {
	p.t.Helper()
	result := decode[runResult](p)
	for name, out := range result.Outputs {
		if math.Abs(out.Last-out.Setpoint) > tolerance {
			p.fatalf("%s ended at %g, not at its setpoint", name, out.Last)
		}
	}
	if len(result.Outputs) == 0 || !result.Safe {
		p.fatalf("no outputs, or no safe values")
	}
	return result
}

func TestMainJobInAnEmptyFolder(t *testing.T) {
	l := newLab(t)
	l.run(0, "collect").says("built-in", "This takes")
	l.run(0, "bridge build")
	p := l.run(0, "bridge run --steps 200 --json")
	r := wantTracking(p, 1)
	if r.Steps != 200 || r.Cost <= 0 || r.Overruns == nil || len(r.Late) != 3 || !(0 < r.Step.P50 && r.Step.P50 <= r.Step.P99 && r.Step.P99 <= r.Step.Max) {
		p.fatalf("a key is missing or wrong")
	}
	if rows := strings.Count(l.read(r.Log), "\n"); rows != 1+200 {
		t.Errorf("the log has %d lines", rows)
	}
	if again := decode[runResult](l.run(0, "bridge run --duration 2000s --json")); again.Cost != r.Cost || again.Log == r.Log {
		t.Errorf("the same run again costs %g, not %g, or overwrote the log", again.Cost, r.Cost)
	}
}

func TestModbusTCPTracksItsSetpoint(t *testing.T) {
	h := commissioned(t)
	h.wantHeat(safeHeat)
	wantTracking(h.run(0, "bridge run --speed inf --steps 200 --json"), 0.5)
	h.wantHeat(safeHeat)

	// Once more on the clock. A busy machine adds gaps, so this waits for the plant.
	h.serve("--speed 200")
	there := 0
	h.start("bridge run --speed 200").until("the plant stays at its setpoint", func() bool {
		if there++; math.Abs(float64(h.temperature())-52) > 2 {
			there = 0
		}
		return there == 20
	})
}

func TestExitCodes(t *testing.T) {
	h := newHeater(t)
	before := h.heat()
	h.write("typo.toml", strings.Replace(heaterRig, "period", "peroid", 1))
	h.write("short.toml", strings.Replace(h.read("rig.toml"), "samples = 150", "samples = 20", 1))
	for line, cause := range map[string]string{
		"bridge":                       "expected one of",
		"bridge run --stpes 3":         "--steps",
		"bridge run --steps 0":         "at least 1",
		"bridge run --duration 5":      "unit",
		"bridge run":                   "build",
		"bridge run -c absent.toml":    "absent.toml",
		"collect -c typo.toml":         "typo.toml:2",
		"collect -c short.toml":        "samples = 20",
		"collect --speed=-1":           "--speed",
		"collect --resume --step-test": "together",
	} {
		p := h.run(2, line+" --json").says(cause)
		if r := decode[runResult](p); r.ExitCode != 2 || !strings.Contains(r.Error, cause) {
			p.fatalf("the JSON does not tell the failure")
		}
	}
	h.wantHeat(before)

	h.run(0, "collect --speed inf")
	h.run(0, "bridge build")
	for _, line := range []string{"collect --speed inf", "bridge run --speed inf --json"} {
		for fault, cause := range map[string]string{"value=95,at=40": "trip_max", "nan,at=40": "max_missed"} {
			h.serve("--lockstep --fault " + fault)
			h.run(3, line).says(cause)
			h.wantHeat(safeHeat)
		}
	}
	h.edit(`period = "2s"`, `period = "3s"`)
	h.run(2, "bridge run").says("period")
	h.edit(`period = "3s"`, `period = "2s"`)
	h.emulator.kill()
	h.run(1, "bridge run").says(strings.TrimPrefix(h.url, "tcp://"))
}

func TestShadowLeavesTheDeviceAlone(t *testing.T) {
	h := commissioned(t)
	if err := h.client.WriteFloat32(0, 42); err != nil {
		t.Fatal(err)
	}
	r := decode[runResult](h.run(0, "bridge run --shadow --speed inf --steps 5 --json"))
	h.wantHeat(42)
	if log := h.read(r.Log); strings.Count(log, ",42,") != 5 || strings.Count(log, ",shadow,") != 5 {
		t.Errorf("the log does not show the other controller's input:\n%s", log)
	}
}

func TestOneProcessPerFolder(t *testing.T) {
	h := commissioned(t)
	first := h.awaitHeat(h.start("bridge run"))
	for _, line := range []string{"bridge run", "collect", "collect --step-test"} {
		h.run(2, line).says("another")
	}
	h.run(0, "bridge run --shadow --steps 1")
	first.kill()
	h.run(0, "bridge run --steps 1")
}

func TestResumeAfterAKill(t *testing.T) {
	h := newHeater(t)
	h.edit(`settle = "2m"`, `rest = "10000h"`) // The kill cannot come too late.
	h.start("collect --speed inf").says("Run 1 of 3").kill()
	kept := h.read("data/runs/run-001.csv")
	h.edit(`rest = "10000h"`, `settle = "2m"`)

	type result struct{ Runs, Kept int }
	if r := decode[result](h.run(0, "collect --speed inf --resume --json")); r != (result{3, 1}) {
		t.Errorf("resumed with %+v", r)
	}
	if files := h.glob("data/runs/*"); len(files) != 3 || h.read(files[0]) != kept {
		t.Errorf("the runs are %v, or the first one changed", files)
	}
	h.wantHeat(safeHeat)
	h.run(0, "bridge build")
}
