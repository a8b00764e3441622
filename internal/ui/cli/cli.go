package cli

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"

	"github.com/alecthomas/kong"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/rescue"
)

// Version is set by the linker in a release.
var Version string

// Flags are the flags that every command takes.
type Flags struct {
	Config  string           `short:"c" placeholder:"FILE" help:"The rig file (default: rig.toml, or else a built-in emulated rig)."`
	JSON    bool             `help:"Print the result as one JSON object."`
	Version kong.VersionFlag `help:"Print the version."`
}

// Main parses the command line into grammar, runs the chosen command, prints
// its result and returns the exit code.
func Main[Grammar any](name, description string, grammar *Grammar) int {
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	watchSignals(cancel)
	env := &Env{Stdout: watchPipe(os.Stdout, cancel), Stderr: watchPipe(os.Stderr, cancel)}

	parser := kong.Must(grammar,
		kong.Name(name), kong.Description(description), kong.Embed(&env.Flags),
		kong.Vars{"version": name + " " + version()},
		kong.ConfigureHelp(kong.HelpOptions{Compact: true}),
		kong.BindTo(ctx, (*context.Context)(nil)), kong.Bind(env))
	command, err := parser.Parse(os.Args[1:])
	if err != nil {
		// A failed parse sets no flag, yet a script still expects its JSON.
		env.JSON = slices.Contains(os.Args[1:], "--json")
		return env.finish(exit.Usagef("%w; see %s --help", err, Program(name)))
	}
	// Left to the runtime, a panic would exit with 2, which says that nothing was written.
	return env.finish(rescue.Call(func() error { return command.Run() }))
}

func version() string {
	if Version != "" {
		return Version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// Program returns the path by which the user can start the program of that
// name, "bridge" or "collect". It is never the bare name, since Linux has a
// bridge command of its own.
func Program(name string) string {
	self := os.Args[0]
	if filepath.Base(self) == self {
		if path, err := os.Executable(); err == nil {
			self = path
		}
	}
	dir, _ := filepath.Split(self)
	if dir == "" {
		dir = "." + string(filepath.Separator)
	}
	return quote(dir + name)
}

// Hint returns a command line to suggest as the next step, for the same rig file.
func (f *Flags) Hint(program string, args ...string) string {
	words := []string{Program(program)}
	for _, arg := range args {
		words = append(words, quote(arg))
	}
	if f.Config != "" {
		words = append(words, "-c", quote(f.Config))
	}
	return strings.Join(words, " ")
}

func quote(word string) string {
	if strings.ContainsAny(word, " \t'&;()") {
		return fmt.Sprintf(`"%s"`, word)
	}
	return word
}
