package main

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/ui/cli"
)

// Each template describes a device and its channels. They all
// end with control.toml.
//
//go:embed templates
var templates embed.FS

var templateNames = []string{"emulator", "tclab", "modbus-tcp", "modbus-rtu", "serial"}

type initCmd struct {
	Template string `arg:"" optional:"" help:"emulator, tclab, modbus-tcp, modbus-rtu or serial."`
}

type initResult struct {
	Path     string `json:"path"`
	Template string `json:"template"`
}

func (r initResult) String() string {
	return fmt.Sprintf("Wrote %s from the %s template.", r.Path, r.Template)
}

func (c *initCmd) Run(env *cli.Env) error {
	name := strings.ReplaceAll(strings.ToLower(c.Template), "_", "-")
	if !slices.Contains(templateNames, name) {
		return exit.Usagef("name one of the templates: %s", strings.Join(templateNames, ", "))
	}
	text, err := template(name)
	if err != nil {
		return err
	}
	path := env.Config
	if path == "" {
		path = cli.DefaultRig
	}
	if err := create(path, text); errors.Is(err, fs.ErrExist) {
		return exit.Usagef("%s exists already, and is never overwritten; name another file with -c", path)
	} else if err != nil {
		return err
	}
	env.Result(initResult{path, name})
	if name != "emulator" {
		fmt.Fprintf(env.Stderr, "Set url and the channels for your rig or, to try it without one, start in another terminal: %s\n", env.Hint("bridge", "emulate"))
	}
	fmt.Fprintf(env.Stderr, "Next: %s\n", env.Hint("bridge", "check"))
	return nil
}

func template(name string) ([]byte, error) {
	rig, errRig := templates.ReadFile("templates/" + name + ".toml")
	control, errControl := templates.ReadFile("templates/control.toml")
	return slices.Concat(rig, []byte("\n"), control), errors.Join(errRig, errControl)
}

// create writes a file that does not exist yet, whole or not at all.
func create(path string, text []byte) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = f.Write(text)
	if err = errors.Join(err, f.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	return nil
}
