package linktest

import (
	"bufio"
	_ "embed" // for the server's script
	"io"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/creack/pty"
	"golang.org/x/term"

	"deepcbridge/config"
	"deepcbridge/internal/link/wire"
	"deepcbridge/internal/testing/testenv"
)

//go:embed pymodbus_server.py
var script string

// python is Debian's own, which sees Debian's packages whatever is on the PATH.
const python = "/usr/bin/python3"

// Pymodbus starts the server of pymodbus_server.py, which describes its
// registers, and returns its url.
func Pymodbus(tb testing.TB, link config.Link) string {
	tb.Helper()
	if out, err := exec.Command(python, "-c", "import pymodbus.server.async_io").CombinedOutput(); err != nil {
		testenv.Missing(tb, "needs Debian's python3-pymodbus and python3-serial-asyncio: %v\n%s", err, out)
	}
	var near, far string
	onPort := wire.IsPort(config.Device{Link: link})
	if onPort {
		near, far = NullModem(tb)
	}
	server := exec.CommandContext(tb.Context(), python, "-c", script, string(link), far)
	server.Stderr = tb.Output()
	out, err := server.StdoutPipe()
	if err == nil {
		err = server.Start()
	}
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = server.Wait() }) // killed by the context
	address, err := bufio.NewReader(out).ReadString('\n')
	if err != nil {
		tb.Fatalf("the pymodbus server did not start: %v", err)
	}
	if onPort {
		address = near
	}
	return string(link) + "://" + strings.TrimSpace(address)
}

// NullModem returns the paths of two serial ports that are wired to each other.
func NullModem(tb testing.TB) (a, b string) {
	tb.Helper()
	var masters, ports [2]*os.File
	for i := range 2 {
		var err error
		if masters[i], ports[i], err = pty.Open(); err != nil {
			testenv.Missing(tb, "needs a pseudo-terminal: %v", err)
		}
		tb.Cleanup(func() { _, _ = ports[i].Close(), masters[i].Close() })
		if _, err := term.MakeRaw(int(ports[i].Fd())); err != nil {
			tb.Fatal(err)
		}
	}
	for i := range 2 {
		go func() { _, _ = io.Copy(masters[i], masters[1-i]) }() // until the ports close
	}
	return ports[0].Name(), ports[1].Name()
}
