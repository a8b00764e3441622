package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
)

// DefaultRig is the rig file that is read when -c is absent.
const DefaultRig = "rig.toml"

// Rig loads the rig file that -c names. With no -c and no rig.toml, it returns
// the built-in rig and says so.
func (e *Env) Rig(need config.Need) (*config.Rig, error) {
	path := e.Config
	if path == "" {
		path = DefaultRig
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			fmt.Fprintf(e.Stderr, "No %s here: using the built-in emulated rig. `%s init` writes a rig file.\n",
				DefaultRig, Program("bridge"))
			return config.Builtin(), nil
		}
	}
	rig, err := config.Load(path, need)
	if err != nil {
		return nil, exit.Usage(err)
	}
	for _, warning := range rig.Warnings {
		fmt.Fprintln(e.Stderr, "warning:", warning)
	}
	return rig, nil
}
