// Package rigs holds example rig files, and a test that follows their instructions.
package rigs

import (
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/testing/testenv"
	"deepcbridge/storage"
)

func TestMain(m *testing.M) { testenv.Main(m) }

var command = regexp.MustCompile(`(?m)^#\s+\./(\w+) (.*)$`)

// follow runs the commands at the top of an example, and returns the log.
func follow(t *testing.T, name string) *storage.Log {
	t.Helper()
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
	return log
}

func TestExamplesReachTheirSetpoints(t *testing.T) {
	for name, noise := range map[string]float64{"ball-beam": 0.05, "four-tanks": 0.1, "two-masses": 0.5} {
		t.Run(name, func(t *testing.T) {
			log := follow(t, name)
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

func TestThePreheaterDoesWhatItsPageSays(t *testing.T) {
	log := follow(t, "preheater")
	const steam, electric, temperature, flow = 0, 1, 3, 4
	mean := func(channel, fromMinute, toMinute int) float64 {
		var values []float64
		for _, row := range log.Rows[20*fromMinute : 20*toMinute] {
			values = append(values, slices.Concat(row.Inputs, row.Outputs)[channel])
		}
		return stat.Mean(values, nil)
	}
	for what, c := range map[string]struct{ got, low, high float64 }{
		"the first ramp, half-way":     {mean(temperature, 9, 11), 62.4, 62.6},
		"the electric heater, at ease": {mean(electric, 20, 30), 8, 12},
		"the flow, at ease":            {mean(flow, 20, 30), 9.65, 10.35},
		"the steam, at 80 °C":          {mean(steam, 53, 60), 79, 80},
		"the electric heater then":     {mean(electric, 53, 60), 58, 60},
		"the temperature then":         {mean(temperature, 53, 60), 79.9, 80.1},
		"the flow then":                {mean(flow, 53, 60), 7, 9.5},
	} {
		if !(c.low <= c.got && c.got <= c.high) {
			t.Errorf("%s: %.4g, want %g to %g", what, c.got, c.low, c.high)
		}
	}
}
