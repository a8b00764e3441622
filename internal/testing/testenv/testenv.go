// Package testenv finds what tests need from outside their package: shared
// data, other programs, and the project's own binaries.
package testenv

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
)

// Missing skips the test for want of something. When CI is set it fails
// instead, so that no test is lost in silence.
func Missing(tb testing.TB, format string, args ...any) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatalf(format, args...)
	}
	tb.Skipf(format, args...)
}

// Root returns the folder that holds go.mod.
func Root(tb testing.TB) string {
	tb.Helper()
	for dir := startDir; ; dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		if dir == filepath.Dir(dir) {
			tb.Fatalf("no go.mod above %s", startDir)
		}
	}
}

// Sources is [Root] for a test that has another process read the project's files.
// It lists them, because go test takes a result from its cache unless something
// that the test itself looked at has changed.
func Sources(tb testing.TB) string {
	tb.Helper()
	root := Root(tb)
	listSources.Do(func() {
		// A folder that cannot be listed holds nothing that could be built.
		_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, _ error) error {
			if path != root && entry.IsDir() && strings.HasPrefix(entry.Name(), ".") {
				return fs.SkipDir
			}
			return nil
		})
	})
	return root
}

var listSources sync.Once

// startDir is taken before any test can change folder. Root reports a failure.
var startDir, _ = os.Getwd()

// Shared returns a path inside the folder ../shared, beside the repository.
// Without that folder the test is skipped, also in CI: no clone brings it along.
func Shared(tb testing.TB, elem ...string) string {
	tb.Helper()
	folder := filepath.Join(Root(tb), "..", "shared")
	if _, err := os.Stat(folder); err != nil {
		tb.Skipf("needs the folder of measured data: %v", err)
	}
	path := filepath.Join(folder, filepath.Join(elem...))
	if _, err := os.Stat(path); err != nil {
		Missing(tb, "needs shared data: %v", err)
	}
	return path
}

// Program returns the path of an outside program.
func Program(tb testing.TB, name string) string {
	tb.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(tb, "needs the program %s: %v", name, err)
	}
	return path
}

var binaries struct {
	once sync.Once
	dir  string
	err  error
}

// Binary returns the path of "bridge" or "collect", which are built once per
// test process. The package's TestMain must call [Main]. Where there is no Go to
// build them, as under wine, TEST_BINARIES names a folder that holds them.
func Binary(tb testing.TB, name string) string {
	tb.Helper()
	if runtime.GOOS == "windows" {
		name += ".exe"
	}
	if dir := os.Getenv("TEST_BINARIES"); dir != "" {
		return filepath.Join(dir, name)
	}
	root := Sources(tb)
	binaries.once.Do(func() {
		//nolint:usetesting // The binaries outlive the test that builds them.
		if binaries.dir, binaries.err = os.MkdirTemp("", "deepcbridge-bin-"); binaries.err != nil {
			return
		}
		build := exec.Command("go", "build", "-buildvcs=false", "-o", binaries.dir+string(filepath.Separator), "./cmd/...")
		build.Dir = root
		if out, err := build.CombinedOutput(); err != nil {
			binaries.err = fmt.Errorf("go build: %w\n%s", err, out)
		}
	})
	if binaries.err != nil {
		tb.Fatal(binaries.err)
	}
	return filepath.Join(binaries.dir, name)
}

// Main runs a package's tests, and then removes what Binary built.
func Main(m *testing.M) {
	m.Run()
	if binaries.dir != "" {
		_ = os.RemoveAll(binaries.dir) // At worst a temporary folder stays.
	}
}

// LiveHeap returns the bytes that a collection leaves in use.
func LiveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}
