package cli

import (
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"deepcbridge/internal/base/exit"
)

type answer struct {
	Value float64 `json:"value"`
}

func (a answer) String() string { return fmt.Sprintln("it is", a.Value) }

func TestFinish(t *testing.T) {
	broken := errors.New("broken")
	for name, c := range map[string]struct {
		json   bool
		result fmt.Stringer
		err    error
		stdout string
		code   int
	}{
		"text":                {false, answer{4}, nil, "itis4", exit.CodeOK},
		"text of a failure":   {false, nil, broken, "", exit.CodeFailed},
		"JSON":                {true, answer{4}, nil, `{"value":4}`, exit.CodeOK},
		"JSON of nothing":     {true, nil, nil, `{}`, exit.CodeOK},
		"JSON of bad usage":   {true, nil, fmt.Errorf("x: %w", exit.Usage(broken)), `{"error":"x:broken","exit_code":2}`, exit.CodeUsage},
		"JSON of a trip":      {true, answer{4}, errors.Join(exit.Tripped(broken), broken), `{"value":4,"error":"tripped:broken\nbroken","exit_code":3}`, exit.CodeTripped},
		"JSON that cannot be": {true, answer{math.NaN()}, nil, `{"error":"encodetheresult:json:unsupportedvalue:NaN","exit_code":1}`, exit.CodeFailed},
	} {
		var stdout, stderr strings.Builder
		env := &Env{Flags: Flags{JSON: c.json}, Stdout: &stdout, Stderr: &stderr}
		env.Result(c.result)
		code := env.finish(c.err)
		if got := strings.Join(strings.Fields(stdout.String()), ""); got != c.stdout || code != c.code || (stderr.Len() == 0) != (code == exit.CodeOK) {
			t.Errorf("%s: exit code %d, standard output %s, standard error %q", name, code, got, &stderr)
		}
	}
}

func TestAnnouncePrintsOnlyOnce(t *testing.T) {
	var stdout, stderr strings.Builder
	env := &Env{Stdout: &stdout, Stderr: &stderr}
	if err := env.Announce(answer{1}); err != nil || env.finish(nil) != exit.CodeOK || stdout.String() != "it is 1\n" {
		t.Errorf("printed %q, %v", &stdout, err)
	}
}

type panicking struct{}

func (panicking) Run() error { panic("on purpose") }

func TestPanicIsAFailureAndNotBadUsage(t *testing.T) {
	defer func(args []string, stderr *os.File) { os.Args, os.Stderr = args, stderr }(os.Args, os.Stderr)
	messages, err := os.Create(filepath.Join(t.TempDir(), "stderr"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = messages.Close() }()
	os.Args, os.Stderr = []string{"collect"}, messages
	code := Main("collect", "", &panicking{})
	if text, _ := os.ReadFile(messages.Name()); code != exit.CodeFailed || !strings.Contains(string(text), "panic: on purpose") {
		t.Errorf("exit code %d after %q", code, text)
	}
}

func TestHintsNeverNameTheBareProgram(t *testing.T) {
	defer func(args []string) { os.Args = args }(os.Args)
	flags := Flags{Config: "my rig.toml"}
	os.Args = []string{"bin/collect"}
	if got, want := flags.Hint("bridge", "build"), `bin/bridge build -c "my rig.toml"`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	os.Args = []string{"collect"} // as found on the PATH
	if got := strings.Trim(Program("bridge"), `"`); !filepath.IsAbs(got) {
		t.Errorf("got %s", got)
	}
}
