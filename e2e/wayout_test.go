//go:build unix

package e2e

import (
	"net"
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"

	"deepcbridge/internal/testing/testenv"
)

// drivers are the commands that switch a heater on. At this speed their period is
// half an hour, so they can only end in time if a wait can be cut short.
var drivers = []string{"collect --speed 0.001", "collect --step-test --speed 0.001", "bridge run --speed 0.001"}

func TestSignalsEndSafely(t *testing.T) {
	// Under nohup the commands would inherit that SIGHUP is ignored. A handler is not inherited.
	if signal.Ignored(syscall.SIGHUP) {
		signal.Notify(make(chan os.Signal, 1), syscall.SIGHUP)
	}
	h := commissioned(t)
	h.edit("setpoint = 52", "setpoint = 80")
	for _, line := range drivers {
		for _, s := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM, syscall.SIGHUP, syscall.SIGQUIT, syscall.SIGABRT} {
			p := h.awaitHeat(h.start(line))
			p.signal(syscall.SIGTSTP) // Ctrl-Z must not freeze it.
			p.signal(s)
			p.wait(0)
			h.wantHeat(safeHeat)
		}
	}
}

func TestSecondCtrlCWaitsForTheSafeValues(t *testing.T) {
	t.Parallel()
	h := commissioned(t)
	h.edit("setpoint = 52", "setpoint = 80")
	p := h.awaitHeat(h.start("bridge run --speed 0.001 --json"))
	h.unplug()
	p.signal(syscall.SIGINT)
	p.says("not confirmed yet")
	for range 3 {
		_ = p.cmd.Process.Signal(syscall.SIGINT) // On a busy machine it may have given up already.
	}
	// It goes on trying for longer than a second signal would leave any other command.
	p.wait(1).says("SAFE VALUES NOT CONFIRMED", "heater = 3")
	if r := decode[runResult](p); r.Safe || r.ExitCode != 1 {
		p.fatalf("the JSON does not tell the failure")
	}
}

func TestLostLinkTripsLoudly(t *testing.T) {
	t.Parallel()
	h := newHeater(t)
	p := h.awaitHeat(h.start("collect --speed 20"))
	h.unplug()
	p.wait(3).says("max_missed", "SAFE VALUES NOT CONFIRMED")
}

func pipe(t *testing.T) (r, w *os.File) {
	t.Helper()
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	return r, w
}

func TestClosedPipeEndsSafely(t *testing.T) {
	h := commissioned(t)
	h.edit("setpoint = 52", "setpoint = 80")
	for _, line := range drivers {
		for _, stream := range []string{"stdout", "stderr"} {
			r, w := pipe(t)
			p := h.command(line)
			if stream == "stdout" {
				p.cmd.Stdout = w
			} else {
				p.cmd.Stderr = w
			}
			h.awaitHeat(p.start())
			if err := r.Close(); err != nil {
				t.Fatal(err)
			}
			p.wait(0)
			h.wantHeat(safeHeat)
		}
	}
}

// withSmallDisk lets no file of the process grow beyond a few blocks.
func withSmallDisk(p *process) *process {
	p.t.Helper()
	p.cmd.Path = testenv.Program(p.t, "sh")
	p.cmd.Args = append([]string{"sh", "-c", `ulimit -f 4 && exec "$@"`, "sh"}, p.cmd.Args...)
	return p.start()
}

func TestFullDisk(t *testing.T) {
	h := commissioned(t)
	runs := h.glob("data/runs/*")
	withSmallDisk(h.command("collect --speed inf")).wait(1).says("store run 1")
	h.wantHeat(safeHeat)
	if after := h.glob("data/runs/*"); !slices.Equal(after, runs) {
		t.Errorf("the runs were %v, and are %v", runs, after)
	}

	p := withSmallDisk(h.command("bridge run --speed 1000 --json")).wait(1)
	h.wantHeat(safeHeat)
	if r := decode[runResult](p); !r.Safe || !strings.HasSuffix(h.read(r.Log), "\n") {
		p.fatalf("the log does not end in a whole row")
	}
	h.run(0, "bridge build")
}

// unplug kills the emulator, and hangs up on whoever calls its port. Left free,
// that could become the port of another test's emulator.
func (h *heater) unplug() {
	h.t.Helper()
	h.emulator.kill()
	listener, err := net.Listen("tcp", strings.TrimPrefix(h.url, "tcp://"))
	if err != nil {
		return // Then calls are refused, which will do.
	}
	h.t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			_ = conn.Close()
		}
	}()
}
