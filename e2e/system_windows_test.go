package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestWindowsDemo(t *testing.T) {
	l := newLab(t)
	p := l.run(0, "bridge demo --json")
	demo := decode[demoResult](p)
	if !demo.Run.Safe || len(demo.Report.Outputs) == 0 || !strings.Contains(l.read(demo.Report.Page), "<svg") {
		p.fatalf("the demo did not end safely and with a report")
	}
	for _, out := range demo.Report.Outputs {
		if len(out.Steps) == 0 {
			t.Errorf("%s has no steps", out.Name)
		}
		for i, step := range out.Steps {
			if step.Settling == nil {
				t.Errorf("%s never settled after step %d", out.Name, i+1)
			}
		}
	}
}

func TestWindowsViewerHoldsTheModel(t *testing.T) {
	l := newLab(t)
	l.run(0, "collect")
	l.run(0, "bridge build")
	model := filepath.Join(l.dir, "data", "model.json")
	viewer, err := os.Open(model)
	if err != nil {
		t.Fatal(err)
	}
	l.run(1, "bridge build").says("open in another program", "model.json.new")
	if err := viewer.Close(); err != nil {
		t.Fatal(err)
	}
	// The cure that the message names.
	if err := os.Rename(model+".new", model); err != nil {
		t.Fatal(err)
	}
	l.run(0, "bridge run --steps 5")
}
