package e2e

import (
	"math"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// reportResult is the JSON of `bridge report`.
type reportResult struct {
	Page        string
	Steps       int
	LimitsKnown bool `json:"limits_known"`
	Outputs     []struct {
		Name  string
		RMSE  float64
		Steps []struct {
			Settling *float64 `json:"settling_time"`
		} `json:"setpoint_steps"`
	}
}

type demoResult struct {
	Folder string
	Run    struct {
		Log     string
		Steps   int
		Safe    bool `json:"safe_confirmed"`
		Outputs map[string]struct{ RMSE float64 }
	}
	Report reportResult
}

func TestDemoKeepsToItsOwnFolder(t *testing.T) {
	l := newLab(t)
	l.write("rig.toml", "data_dir = \"demo\"\nthis is not even TOML")
	if err := os.Mkdir(filepath.Join(l.dir, "demo"), 0o700); err != nil {
		t.Fatal(err)
	}
	l.write("demo/model.json", "mine")

	demo := decode[demoResult](l.run(0, "bridge demo --json"))
	if demo.Folder != "demo-2" || len(l.glob("*")) != 3 || !slices.Equal(l.glob("demo/*"), []string{"demo/model.json"}) || l.read("demo/model.json") != "mine" {
		t.Errorf("the demo used %s, and left %q", demo.Folder, l.glob("*/*"))
	}
	for _, out := range demo.Report.Outputs {
		// The loop sums its errors as it goes; the report starts again from the log.
		if want := demo.Run.Outputs[out.Name].RMSE; math.Abs(out.RMSE/want-1) > 1e-6 {
			t.Errorf("%s: the report's RMS error is %g, the loop's %g", out.Name, out.RMSE, want)
		}
		for i, step := range out.Steps {
			if step.Settling == nil {
				t.Errorf("%s never settled after step %d", out.Name, i+1)
			}
		}
		if len(out.Steps) != 3 {
			t.Errorf("%s has %d steps, want 3", out.Name, len(out.Steps))
		}
	}

	// The same log, with no usable rig file beside it.
	alone := decode[reportResult](l.run(0, "bridge report --json "+demo.Run.Log).says("lacks units and limits"))
	if alone.LimitsKnown || alone.Steps != demo.Run.Steps || !strings.Contains(l.read(alone.Page), "<svg") {
		t.Errorf("the report from the log alone is %+v", alone)
	}
	l.write("other.toml", liveRig)
	l.run(2, "bridge report -c other.toml "+demo.Run.Log).says("the log has inputs")
	l.run(2, "bridge report -o "+demo.Run.Log+" "+demo.Run.Log).says(".html")
	l.run(2, "bridge report demo-2/runs/run-001.csv").says("run-001.csv", "a log of bridge run")
}

func TestLiveDemoEndsWithAReport(t *testing.T) {
	l := newLab(t)
	t.Setenv("BRIDGE_TOKEN", "")
	p := l.start("bridge demo --live --json")
	url := pageURL(p)
	p.until("the log has a cycle", func() bool {
		logs := l.glob("demo/logs/*.csv")
		return len(logs) == 1 && strings.Contains(l.read(logs[0]), ",automatic,")
	})
	response, err := http.Post(url+"api/stop", "", nil)
	if err != nil {
		t.Fatal(err)
	}
	_ = response.Body.Close()
	if demo := decode[demoResult](p.wait(0)); !demo.Run.Safe || !strings.Contains(l.read(demo.Report.Page), "stopped by the operator") {
		t.Errorf("the result is %+v", demo)
	}
}
