package e2e

import (
	"runtime"
	"strings"
	"testing"
)

// Each template reaches the emulator that serves the same file.
func TestTemplatesReachTheEmulator(t *testing.T) {
	for _, name := range []string{"tclab", "modbus-tcp", "modbus-rtu", "serial"} {
		t.Run(name, func(t *testing.T) {
			if runtime.GOOS == "windows" && name != "modbus-tcp" {
				t.Skip("Windows has no pseudo-terminals")
			}
			t.Parallel()
			l := newLab(t)
			l.run(0, "bridge init "+name)
			l.run(2, "bridge init "+name)
			l.relax()
			if name == "modbus-tcp" {
				_, info := l.emulate("--listen 127.0.0.1:0")
				l.edit("tcp://127.0.0.1:5020", info.URL)
			} else {
				l.emulate("")
			}
			if report := l.run(0, "bridge check").stdout.String(); !strings.Contains(report, "°C") {
				t.Errorf("no temperature in:\n%s", report)
			}
		})
	}
}
