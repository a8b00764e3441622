package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"deepcbridge/internal/job/serve"
	"deepcbridge/internal/testing/testenv"
)

func TestMain(m *testing.M) { testenv.Main(m) }

// patience bounds every wait, so that a hang fails with the process's messages.
const patience = 2 * time.Minute

// lab is an empty folder in which commands run.
type lab struct {
	t   *testing.T
	dir string
}

func newLab(t *testing.T) *lab {
	t.Helper()
	return &lab{t, t.TempDir()}
}

func (l *lab) write(name, text string) {
	l.t.Helper()
	if err := os.WriteFile(filepath.Join(l.dir, name), []byte(text), 0o600); err != nil {
		l.t.Fatal(err)
	}
}

func (l *lab) read(name string) string {
	l.t.Helper()
	data, err := os.ReadFile(filepath.Join(l.dir, name))
	if err != nil {
		l.t.Fatal(err)
	}
	return string(data)
}

// edit replaces the first old in rig.toml.
func (l *lab) edit(old, replacement string) {
	l.t.Helper()
	text := l.read("rig.toml")
	if !strings.Contains(text, old) {
		l.t.Fatalf("rig.toml has no %q", old)
	}
	l.write("rig.toml", strings.Replace(text, old, replacement, 1))
}

// relax gives the device of rig.toml a timeout that no busy machine can miss.
func (l *lab) relax() {
	l.t.Helper()
	l.write("rig.toml", regexp.MustCompile(`(?m)^timeout = .*\n`).ReplaceAllString(l.read("rig.toml"), ""))
	l.edit("[device]\n", "[device]\ntimeout = \"1m\"\n")
}

// glob returns the names, from the lab's folder, that match a pattern.
func (l *lab) glob(pattern string) []string {
	names, _ := filepath.Glob(filepath.Join(l.dir, pattern)) // The patterns are constants.
	for i, name := range names {
		names[i] = strings.TrimPrefix(name, l.dir+string(filepath.Separator))
	}
	return names
}

// command prepares a line such as "bridge run --steps 5", without starting it.
func (l *lab) command(line string) *process {
	l.t.Helper()
	words := strings.Fields(line)
	p := &process{t: l.t, line: line, cmd: exec.Command(testenv.Binary(l.t, words[0]), words[1:]...)}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr = l.dir, &p.stdout, &p.stderr
	return p
}

// start starts a command. It is killed at the end of the test.
func (l *lab) start(line string) *process {
	l.t.Helper()
	return l.command(line).start()
}

// run runs a command to its end, which must have that exit code.
func (l *lab) run(code int, line string) *process {
	l.t.Helper()
	return l.start(line).wait(code)
}

// emulate starts `bridge emulate` with these flags, and waits until it serves.
func (l *lab) emulate(flags string) (*process, serve.Info) {
	l.t.Helper()
	p := l.start("bridge emulate --json " + flags)
	p.until("the emulator serves", func() bool { return json.Valid([]byte(p.stdout.String())) })
	return p, decode[serve.Info](p)
}

// process is one of our binaries at work.
type process struct {
	t              *testing.T
	line           string
	cmd            *exec.Cmd
	stdout, stderr output
	ended          chan struct{}
}

func (p *process) start() *process {
	p.t.Helper()
	if err := p.cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.ended = make(chan struct{})
	go func() {
		_ = p.cmd.Wait() // wait looks at the exit code.
		close(p.ended)
	}()
	p.t.Cleanup(p.kill)
	return p
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.ended
}

func (p *process) signal(s os.Signal) {
	p.t.Helper()
	if err := p.cmd.Process.Signal(s); err != nil {
		p.fatalf("%v", err)
	}
}

// wait waits for the end, which must have that exit code.
func (p *process) wait(code int) *process {
	p.t.Helper()
	select {
	case <-p.ended:
	case <-time.After(patience):
		p.fatalf("still running after %v", patience)
	}
	if p.cmd.ProcessState.ExitCode() != code {
		p.fatalf("%v, want exit status %d", p.cmd.ProcessState, code)
	}
	return p
}

// until polls for something that the process should bring about before it ends.
func (p *process) until(what string, holds func() bool) {
	p.t.Helper()
	timeout := time.After(patience)
	for !holds() {
		select {
		case <-p.ended:
			if !holds() {
				p.fatalf("%v before %s", p.cmd.ProcessState, what)
			}
		case <-timeout:
			p.fatalf("waited %v until %s", patience, what)
		case <-time.After(5 * time.Millisecond):
		}
	}
}

// says waits until standard error holds each of the texts.
func (p *process) says(texts ...string) *process {
	p.t.Helper()
	for _, text := range texts {
		p.until("it says "+text, func() bool { return strings.Contains(p.stderr.String(), text) })
	}
	return p
}

func (p *process) fatalf(format string, args ...any) {
	p.t.Helper()
	p.t.Fatalf("%s: "+format+"\nstdout:\n%s\nstderr:\n%s", append(append([]any{p.line}, args...), &p.stdout, &p.stderr)...)
}

// decode reads standard output, which must be one JSON object and nothing else.
func decode[T any](p *process) (result T) {
	p.t.Helper()
	if err := json.Unmarshal([]byte(p.stdout.String()), &result); err != nil {
		p.fatalf("%v", err)
	}
	return result
}

// runResult is the JSON of `bridge run`, spelled out here as scripts rely on it.
type runResult struct {
	Steps    int                             `json:"steps"`
	Cost     float64                         `json:"cost"`
	Overruns *int                            `json:"overruns"`
	Step     struct{ P50, P99, Max float64 } `json:"step_us"`
	Late     map[string]float64              `json:"late_us"`
	Outputs  map[string]struct {
		Last, Setpoint float64
	} `json:"outputs"`
	Safe     bool   `json:"safe_confirmed"`
	Log      string `json:"log"`
	Error    string `json:"error"`
	ExitCode int    `json:"exit_code"`
}

// output is a buffer that may be read while a process writes to it.
type output struct {
	mu   sync.Mutex
	data bytes.Buffer
}

func (o *output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.Write(p)
}

func (o *output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.data.String()
}
