//go:build unix

package e2e

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"deepcbridge/internal/testing/testenv"
)

// TestLibrariesPage follows docs/libraries.md block by block: it runs the commands,
// saves the program, and compares what the last command printed.
func TestLibrariesPage(t *testing.T) {
	t.Parallel()
	root, beside := testenv.Sources(t), t.TempDir()
	page, err := os.ReadFile(filepath.Join(root, "docs", "libraries.md"))
	if err != nil {
		t.Fatal(err)
	}
	l := &lab{t: t, dir: filepath.Join(beside, "myrig")}
	if err := errors.Join(os.Mkdir(l.dir, 0o700), os.Symlink(root, filepath.Join(beside, "deepc-bridge"))); err != nil {
		t.Fatal(err)
	}
	var printed []byte
	compared := false
	for _, block := range regexp.MustCompile("(?s)```(\\w+)\n(.*?)```").FindAllStringSubmatch(string(page), -1) {
		switch language, text := block[1], block[2]; language {
		case "sh":
			var stderr strings.Builder
			shell := exec.Command("sh", "-ec", text)
			shell.Dir, shell.Stderr = l.dir, &stderr
			if printed, err = shell.Output(); err != nil {
				t.Fatalf("%s%v\n%s", text, err, &stderr)
			}
		case "go":
			l.write("main.go", text)
		case "text":
			if compared = true; string(printed) != text {
				t.Errorf("the program prints %q, and the page says %q", printed, text)
			}
		}
	}
	if !compared {
		t.Error("the page shows no output")
	}
}
