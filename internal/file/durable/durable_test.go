package durable

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := WriteFile(path, []byte(content)); err != nil {
		t.Fatal(err)
	}
}

// wantFolder compares all files in dir, by name and content.
func wantFolder(t *testing.T, dir string, want map[string]string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	got := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			t.Fatal(err)
		}
		got[entry.Name()] = string(content)
	}
	if !maps.Equal(got, want) {
		t.Errorf("the folder holds %q, want %q", got, want)
	}
}

func TestReplacesAndLeavesNothingElse(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "not", "yet")
	write(t, filepath.Join(dir, "a"), "the longer old content")
	write(t, filepath.Join(dir, "a"), "new")
	wantFolder(t, dir, map[string]string{"a": "new"})
}

func TestPathThatCannotBeWritten(t *testing.T) {
	dir := t.TempDir()
	write(t, filepath.Join(dir, "file"), "mine")
	for _, path := range []string{dir, filepath.Join(dir, "file", "below"), filepath.Join(dir, strings.Repeat("long", 100))} {
		if err := WriteFile(path, []byte("new")); err == nil || !strings.HasPrefix(err.Error(), "write "+path+": ") || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("the error does not name the file: %v", err)
		}
	}
	wantFolder(t, dir, map[string]string{"file": "mine"})
}
