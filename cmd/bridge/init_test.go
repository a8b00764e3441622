package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/ui/cli"
)

func initEnv(path string) *cli.Env {
	return &cli.Env{Flags: cli.Flags{Config: path}, Stdout: io.Discard, Stderr: io.Discard}
}

func TestTemplatesLoad(t *testing.T) {
	const all = config.NeedDevice | config.NeedCollect | config.NeedControl
	optional := regexp.MustCompile(`(?m)^# (\w+ = )`)
	for _, name := range templateNames {
		path := filepath.Join(t.TempDir(), "new", "rig.toml")
		if err := (&initCmd{name}).Run(initEnv(path)); err != nil {
			t.Fatal(err)
		}
		if _, err := config.Load(path, all); err != nil {
			t.Error(err)
		}
		text, _ := os.ReadFile(path)
		if _, err := config.Parse(optional.ReplaceAll(text, []byte("$1")), name, all); err != nil {
			t.Errorf("with its optional keys switched on: %v", err)
		}
	}
}

func TestInitNeverOverwrites(t *testing.T) {
	path, mine := filepath.Join(t.TempDir(), "rig.toml"), []byte("# mine")
	if err := (&initCmd{"modbus"}).Run(initEnv(path)); exit.Code(err) != exit.CodeUsage {
		t.Errorf("an unknown template gave %v", err)
	}
	if err := create(path, mine); err != nil {
		t.Fatal(err)
	}
	err := (&initCmd{"TCLab"}).Run(initEnv(path))
	if text, _ := os.ReadFile(path); exit.Code(err) != exit.CodeUsage || !bytes.Equal(text, mine) {
		t.Errorf("got %v, and the file holds %q", err, text)
	}
}
