package durable

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// heldOpen returns a file with the content "old", open as in a viewer.
func heldOpen(t *testing.T) *os.File {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.json")
	write(t, path, "old")
	viewer, err := os.Open(path)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = viewer.Close() })
	return viewer
}

func TestWaitsForAReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		viewer := heldOpen(t)
		time.AfterFunc(time.Second, func() { _ = viewer.Close() })
		write(t, viewer.Name(), "new")
		wantFolder(t, filepath.Dir(viewer.Name()), map[string]string{"model.json": "new"})
	})
}

func TestKeepsWhatAViewerShutsOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path := heldOpen(t).Name()
		for _, c := range []struct{ content, kept string }{{"new", ".new"}, {"newer", ".new-2"}} {
			err := WriteFile(path, []byte(c.content))
			if err == nil || !strings.Contains(err.Error(), "kept as "+path+c.kept+";") || !strings.Contains(err.Error(), "close") {
				t.Errorf("the error does not name the new file and the cure: %v", err)
			}
		}
		wantFolder(t, filepath.Dir(path), map[string]string{"model.json": "old", "model.json.new": "new", "model.json.new-2": "newer"})
	})
}
