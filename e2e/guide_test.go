package e2e

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"deepcbridge/internal/testing/testenv"
)

// guideCommands returns the lines of the commissioning guide's shell blocks.
func guideCommands(t *testing.T) (lines []string) {
	t.Helper()
	guide, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "commissioning.md"))
	if err != nil {
		t.Fatal(err)
	}
	for _, block := range regexp.MustCompile("(?s)```sh\r?\n(.*?)```").FindAllStringSubmatch(string(guide), -1) {
		for line := range strings.Lines(block[1]) {
			command, hasPath := strings.CutPrefix(strings.TrimSpace(line), "./")
			if !hasPath {
				t.Fatalf("%q could start another program of that name", line)
			}
			lines = append(lines, command)
		}
	}
	return lines
}

// TestCommissioningGuide does what the guide tells a reader without a rig to do.
// It departs from it only in asking for a free port, a long timeout, and JSON.
func TestCommissioningGuide(t *testing.T) {
	commands := guideCommands(t)
	if !strings.HasPrefix(commands[0], "bridge init") || !strings.HasPrefix(commands[len(commands)-1], "bridge report") {
		t.Fatalf("the guide does not lead from init to report: %q", commands)
	}
	l := newLab(t)
	var log string
	for _, line := range commands {
		switch words := strings.Fields(line); {
		case slices.Contains(words, "emulate"):
			_, info := l.emulate(strings.Join(words[2:], " ") + " --listen 127.0.0.1:0")
			l.edit(placeholderURL, info.URL)
			l.relax()
		case words[1] == "tune" || slices.Contains(words, "--shadow"):
			l.run(0, line+" --speed inf")
		case words[1] == "run":
			log = wantTracking(l.run(0, line+" --speed inf --json"), 0.5).Log
		default:
			l.run(0, strings.Replace(line, "data/logs/TIME.csv", log, 1))
		}
	}
	if pages := slices.Concat(l.glob("data/*.html"), l.glob("data/logs/*.html")); len(pages) != 2 {
		t.Errorf("want the pages of the model and the run, got %v", pages)
	}
}
