package check

import (
	"bufio"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/job/serve"
	"deepcbridge/internal/testing/linktest"
)

// served starts an emulator for the rig, and returns its address.
func served(t *testing.T, rig *config.Rig, faults ...string) string {
	t.Helper()
	s, err := serve.New(rig, serve.Options{Lockstep: true, Faults: faults})
	if err != nil {
		t.Fatal(err)
	}
	info, err := s.Listen()
	if err != nil {
		t.Fatal(err)
	}
	done := make(chan error)
	go func() { done <- s.Serve(t.Context()) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	return info.Address
}

func modbusRig(t *testing.T, address, period, output string) *config.Rig {
	t.Helper()
	return linktest.Rig(t, `
		period = %q
		device = { backend = "modbus", url = "tcp://%s", timeout = "1m" }
		safety = { heartbeat = { address = 8 }, enable = { address = 9 } }
		input = [{ name = "drive", min = 0, max = 10, safe = 0, address = 0 }]
		output = [{ name = "frequency", unit = "Hz", %s }]`, period, address, output)
}

// examine runs the check, and returns all that a user would see.
func examine(t *testing.T, rig *config.Rig) (report *Report, text string, err error) {
	t.Helper()
	report, err = Run(t.Context(), rig, false)
	if _, err := json.Marshal(report); err != nil {
		t.Error(err)
	}
	return report, fmt.Sprint(report, err), err
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(strings.Join(strings.Fields(text), " "), part) {
			t.Errorf("no %q in:\n%s", part, text)
		}
	}
}

func TestWrongOrderShowsAddressWordsAndAllFourOrders(t *testing.T) {
	address := served(t, modbusRig(t, "127.0.0.1:0", "1h", `address = 100, order = "CDAB"`), "value=50.01")
	_, text, err := examine(t, modbusRig(t, address, "1h", "address = 100"))
	if err != nil {
		t.Error(err)
	}
	wantText(t, text, "unit 1, input registers 100..101 float32 ABCD 0A3D 4248", "CDAB 50.01", "BADC", "DCBA", "check type, order")

	report, text, err := examine(t, modbusRig(t, address, "1h", `address = 100, order = "CDAB"`))
	if wantText(t, text, "50.01 Hz", "round trip"); err != nil || strings.Contains(text, "by order") || report.Timing.RoundTrip <= 0 {
		t.Errorf("the right order gives:\n%s", text)
	}
}

func TestWhatLooksWrongIsPointedOut(t *testing.T) {
	address := served(t, modbusRig(t, "127.0.0.1:0", "1h", "address = 100"), "value=500", "late=2ms")
	for _, c := range []struct {
		period, output, says string
		fails                bool
	}{
		{"1h", "address = 101", "exception 2 (illegal address); addresses count from 0, so try 100", true},
		{"1h", "address = 30101", `try address = 100 with table = "input"`, true},
		{"1h", "address = 100, sentinels = 500", "is a sentinel", true},
		{"1h", "address = 100, sentinels = 500.00001", "is a sentinel", true}, // the same in 32 bits
		{"1h", "address = 100, trip_max = 60", "outside the trip limits", false},
		{"1h", "address = 100, min = 40, max = 60", "far outside min..max", false},
		{"1ms", "address = 100", "cannot keep the period", false},
	} {
		_, text, err := examine(t, modbusRig(t, address, c.period, c.output))
		if wantText(t, text, c.says); (err != nil) != c.fails {
			t.Errorf("%s: got the error %v", c.output, err)
		}
	}
}

func TestMissingPortListsTheOthers(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ttyUSB9")
	_, _, err := examine(t, linktest.Rig(t, "period = '1s'\ndevice = { backend = 'tclab', url = '%s' }", path))
	linktest.WantError(t, err, path, "does not exist", "serial ports here:")
}

func TestNothingIsEverWritten(t *testing.T) {
	for name, c := range map[string]struct {
		device  string
		replies map[string]string
	}{
		"tclab": {"backend = 'tclab'", map[string]string{"VER": "TCLab Firmware 2.0.1 Uno", "T1": "21.0", "R1": "35.0"}},
		"board": {"backend = 'serial', protocol = { read = 'READ', read_back = 'GET' }", map[string]string{"READ": "21.0", "GET": "35.0"}},
	} {
		t.Run(name, func(t *testing.T) {
			near, far := linktest.NullModem(t)
			port, err := os.OpenFile(far, os.O_RDWR|syscall.O_NOCTTY, 0)
			if err != nil {
				t.Fatal(err)
			}
			defer func() { _ = port.Close() }()
			go func() {
				for commands := bufio.NewScanner(port); commands.Scan(); {
					if c.replies[commands.Text()] == "" {
						t.Errorf("sent %q", commands.Text())
					}
					fmt.Fprintln(port, c.replies[commands.Text()])
				}
			}()
			_, text, err := examine(t, linktest.Rig(t, `
				period = "1h"
				device = { url = %q, connect_pause = "0s", timeout = "1m", %s }
				input = [{ name = "heater", safe = 0 }]
				output = [{ name = "sensor" }]`, near, c.device))
			if wantText(t, text, `input "heater" 35`, `output "sensor" 21`); err != nil {
				t.Error(err)
			}
		})
	}
	t.Run("modbus", func(t *testing.T) {
		// Any write would be refused, and so show as an error or a warning.
		rig := modbusRig(t, "127.0.0.1:0", "1h", "address = 0, setpoint = { address = 4 }")
		rig.Device.Address, rig.Path = served(t, rig, "refuse-writes"), ""
		if report, text, err := examine(t, rig); err != nil || len(report.Warnings) > 0 || len(report.Channels) != 5 {
			t.Error(text)
		}
	})
}

func TestFileIsAlsoReadForTheLaterCommands(t *testing.T) {
	path := filepath.Join(t.TempDir(), "rig.toml")
	if err := os.WriteFile(path, []byte("period = '1s'\ninput = [{ name = 'u' }]\noutput = [{ name = 'y' }]"), 0o600); err != nil {
		t.Fatal(err)
	}
	rig, err := config.Load(path, config.NeedDevice)
	if err != nil {
		t.Fatal(err)
	}
	_, text, _ := examine(t, rig)
	wantText(t, text, "before `bridge run`", "setpoint is missing")
}

func TestProfileThatWouldTripIsAMistake(t *testing.T) {
	path := filepath.Join(t.TempDir(), "profile.csv")
	if err := os.WriteFile(path, []byte("time,y\n0,30\n1,310\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err := Run(t.Context(), linktest.Rig(t, `
		period = "1s"
		input = [{ name = "u" }]
		output = [{ name = "y", trip_max = 85, setpoint = { file = %q } }]`, path), false)
	linktest.WantError(t, err, "profile.csv", "would trip")
}

func TestWrongTypeShowsTheOthers(t *testing.T) {
	address := served(t, modbusRig(t, "127.0.0.1:0", "1h", `address = 100, type = "int32"`), "value=5001")
	_, text, _ := examine(t, modbusRig(t, address, "1h", "address = 100"))
	wantText(t, text, "by type:", "int32 5001")
}

func TestSetpointBeyondALimitNamesIt(t *testing.T) {
	for setpoint, want := range map[string]string{
		"50":                                  "",
		"75":                                  "max of 70",
		"{ ramps = [['0s', 50], ['1m', 5]] }": "min of 10",
		"{ sine = { mean = 60, amplitude = 15, period = '1m' } }": "max of 70",
	} {
		rig := linktest.Rig(t, "period = '1s'\ninput = [{ name = 'u' }]\noutput = [{ name = 'y', min = 10, max = 70, setpoint = %s }]", setpoint)
		rig.Path = ""
		report, text, err := examine(t, rig)
		if wantText(t, text, want); err != nil || len(report.Codes) != min(len(want), 1) {
			t.Errorf("%s: %v, %v", setpoint, report.Codes, err)
		}
		for _, w := range report.Codes {
			if w.Code != "setpoint-beyond-limit" || w.Channel != "y" {
				t.Errorf("%s: %+v", setpoint, w)
			}
		}
	}
}
