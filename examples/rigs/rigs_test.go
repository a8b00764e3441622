// Package rigs holds example rig files, and a test that follows their instructions.
package rigs

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/testing/testenv"
	"deepcbridge/storage"
)

func TestMain(m *testing.M) { testenv.Main(m) }

var command = regexp.MustCompile(`(?m)^#\s+\./(\w+) (.*)$`)

func TestExamplesReachTheirSetpoints(t *testing.T) {
	for name, noise := range map[string]float64{"ball-beam": 0.05, "four-tanks": 0.1, "two-masses": 0.5} {
		t.Run(name, func(t *testing.T) {
			text, err := os.ReadFile(name + ".toml")
			if err != nil {
				t.Fatal(err)
			}
			root := t.TempDir()
			dir := filepath.Join(root, "examples", "rigs")
			if err := durable.WriteFile(filepath.Join(dir, name+".toml"), text); err != nil {
				t.Fatal(err)
			}
			for _, line := range command.FindAllStringSubmatch(string(text), -1) {
				cmd := exec.CommandContext(t.Context(), testenv.Binary(t, line[1]), strings.Fields(line[2])...)
				cmd.Dir = root
				if out, err := cmd.CombinedOutput(); err != nil || strings.Contains(string(out), "warning") {
					t.Fatalf("%s: %v\n%s", line[0], err, out)
				}
			}

			paths, _ := filepath.Glob(filepath.Join(dir, "data", name, "logs", "*.csv"))
			if len(paths) != 1 {
				t.Fatalf("the logs are %v, want one", paths)
			}
			log, err := storage.ReadLog(paths[0])
			if err != nil {
				t.Fatal(err)
			}
			for i, output := range log.Outputs {
				var misses []float64
				for _, row := range log.Rows[len(log.Rows)-100:] {
					misses = append(misses, row.Outputs[i]-row.Setpoints[i])
				}
				if mean, spread := stat.MeanStdDev(misses, nil); !(math.Abs(mean) < noise && spread < 3*noise) {
					t.Errorf("%s ends %.3g ± %.3g from its setpoint; the noise is %v", output, mean, spread, noise)
				}
			}
		})
	}
}
