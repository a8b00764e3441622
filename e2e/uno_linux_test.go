package e2e

import (
	"bufio"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/creack/pty"
	"golang.org/x/term"

	"deepcbridge/internal/testing/testenv"
)

// buildUno compiles the example sketch and testdata/uno.c, and returns their folder.
func buildUno(t *testing.T) string {
	t.Helper()
	for _, file := range []string{"/usr/include/simavr/sim_avr.h", "/usr/share/arduino/hardware/arduino/avr"} {
		if _, err := os.Stat(file); err != nil {
			testenv.Missing(t, "needs Debian's libsimavr-dev and arduino-core-avr: %v", err)
		}
	}
	testenv.Program(t, "avr-g++")
	dir := t.TempDir()
	for _, cmd := range []*exec.Cmd{
		exec.Command(testenv.Program(t, "make"), "-C", filepath.Join(testenv.Sources(t), "examples", "arduino"), "BUILD="+dir),
		exec.Command(testenv.Program(t, "gcc"), "-O2", "-Wall", "-Wextra", "-o", filepath.Join(dir, "uno"), "testdata/uno.c", "-lsimavr"),
	} {
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Fatalf("%v: %v\n%s", cmd, err, out)
		}
	}
	return dir
}

// uno is the example sketch on a simulated ATmega328P, in simulated time.
type uno struct {
	t        *testing.T
	mu       sync.Mutex
	commands io.Writer
	answers  *bufio.Scanner
}

// roomCelsius is where a heater starts, and ends without power.
const roomCelsius = 22

// startUno boots the sketch that buildUno has put in dir, with its sensor in the room.
func startUno(t *testing.T, dir string) *uno {
	t.Helper()
	answers, theirs := pipe(t)
	cmd := exec.Command(filepath.Join(dir, "uno"), filepath.Join(dir, "heater.elf"))
	cmd.ExtraFiles, cmd.Stderr = []*os.File{theirs}, os.Stderr
	commands, err := cmd.StdinPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	_ = theirs.Close() // So that a crash ends the answers.
	t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
	u := &uno{t: t, commands: commands, answers: bufio.NewScanner(answers)}
	u.sense(tmp36(roomCelsius))
	return u
}

// tmp36 returns the sensor's volts.
func tmp36(celsius float64) float64 { return 0.5 + celsius/100 }

// do gives the simulator a command. It returns the heater's power in %, and what the sketch sent.
func (u *uno) do(command string) (power float64, reply string) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if _, err := fmt.Fprintln(u.commands, command); err != nil || !u.answers.Scan() {
		u.t.Errorf("the simulator ended at %q", command)
		return math.NaN(), ""
	}
	share, reply, _ := strings.Cut(u.answers.Text(), " ")
	duty, err := strconv.ParseFloat(share, 64)
	if err != nil {
		u.t.Error(err)
	}
	return 100 * duty, reply
}

// after lets time pass, and returns the heater's power then.
func (u *uno) after(d time.Duration) float64 {
	power, _ := u.do(fmt.Sprint("run ", d.Milliseconds()))
	return power
}

// sense puts a voltage on A0, and gives the sketch time for a whole measurement.
func (u *uno) sense(volts float64) {
	u.do(fmt.Sprintf("sensor %.0f", 1000*volts))
	u.after(5 * time.Millisecond)
}

func (u *uno) wantReply(line, want string) {
	u.t.Helper()
	if _, got := u.do("send " + line); got != want {
		u.t.Errorf("%q gets %q, want %q", line, got, want)
	}
}

// wantPower allows for half a step of the PWM.
func (u *uno) wantPower(after time.Duration, want float64) {
	u.t.Helper()
	if got := u.after(after); !(math.Abs(got-want) <= 50.0/255+1e-3) {
		u.t.Errorf("after %v more, the heater is at %.1f %%, want %g", after, got, want)
	}
}

// plugIn returns a serial port that leads to the sketch. Before each READ, a heater
// with a lag of ten periods and a gain of 0.6 °C per % moves on by one period.
func (u *uno) plugIn() (port string) {
	u.t.Helper()
	board, host, err := pty.Open()
	if err == nil {
		_, err = term.MakeRaw(int(host.Fd()))
	}
	if err != nil {
		u.t.Fatal(err)
	}
	var relay sync.WaitGroup
	relay.Go(func() {
		celsius := float64(roomCelsius)
		for lines := bufio.NewScanner(board); lines.Scan(); {
			if lines.Text() == "READ" {
				celsius += (roomCelsius + 0.6*u.after(0) - celsius) / 10
				u.sense(tmp36(celsius))
			}
			if _, reply := u.do("send " + lines.Text()); reply != "" {
				fmt.Fprint(board, reply, "\r\n")
			}
		}
	})
	u.t.Cleanup(func() {
		_ = host.Close() // With no host left, the board's read ends.
		relay.Wait()
		_ = board.Close()
	})
	return host.Name()
}
