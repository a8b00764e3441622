//go:build unix

package e2e

import (
	"net/http"
	"regexp"
	"syscall"
	"testing"
)

// tuneResult is the JSON of `bridge tune`.
type tuneResult struct {
	Model      string
	Runs       int
	Safe       bool `json:"safe_confirmed"`
	Experiment struct {
		Samples int
		Kept    int `json:"kept_samples"`
	}
	Margins struct {
		Peak float64 `json:"sensitivity_peak"`
	}
	Cause struct{ Code string }
}

func TestTuneGoesOnAfterItsTimeIsUp(t *testing.T) {
	t.Parallel()
	h := newHeater(t)
	file := h.read("rig.toml")
	h.run(2, "bridge tune --max-duration 0s").says("must be positive")
	first := decode[tuneResult](h.run(1, "bridge tune --speed inf --max-duration 3m --json").says("--max-duration 3m is reached", "--resume"))
	if h.wantHeat(safeHeat); first.Cause.Code != "max-duration" || first.Model != "" || len(h.glob("data/model*")) > 0 {
		t.Errorf("the result is %+v", first)
	}

	second := decode[tuneResult](h.run(0, "bridge tune --speed inf --resume --json").says("Next:", "run --speed=inf"))
	if h.wantHeat(safeHeat); second.Experiment.Kept != first.Experiment.Samples || second.Runs != 2 || !second.Safe || second.Margins.Peak > 1.85 {
		t.Errorf("the result is %+v, after %+v", second, first)
	}
	if h.read("rig.toml") != file {
		t.Error("the rig file was edited")
	}
	wantTracking(h.run(0, "bridge run --speed inf --duration 20m --json"), 0.5)
}

func TestAKilledTuneHasStoredItsRun(t *testing.T) {
	t.Parallel()
	h := newHeater(t)
	p := h.start("bridge tune --speed 60")
	p.until("a run is stored", func() bool { return len(h.glob("data/runs/run-001.csv")) > 0 })
	p.kill()
	if r := decode[tuneResult](h.run(0, "bridge tune --speed inf --resume --json")); r.Experiment.Kept == 0 || r.Runs != 2 {
		t.Errorf("the result is %+v", r)
	}
}

func TestAnExperimentIsStoppedByASignalOrFromItsPage(t *testing.T) {
	t.Setenv("BRIDGE_TOKEN", "")
	h := newHeater(t)
	p := h.awaitHeat(h.start("bridge tune --speed 20"))
	p.signal(syscall.SIGINT)
	p.wait(0).says("tune --resume")
	h.wantHeat(safeHeat)

	address := regexp.MustCompile(`http://\S+/`)
	for _, line := range []string{"bridge tune", "collect", "collect --step-test"} {
		p := h.awaitHeat(h.start(line + " --speed 20 --http :0").says("Live page"))
		response, err := http.Post(address.FindString(p.stderr.String())+"api/stop", "", nil)
		if err != nil {
			t.Fatal(err)
		}
		_ = response.Body.Close()
		p.wait(0)
		h.wantHeat(safeHeat)
	}
}
