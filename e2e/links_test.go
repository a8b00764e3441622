package e2e

import (
	"fmt"
	"strings"
	"syscall"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/testing/linktest"
)

// checkResult is the JSON of `bridge check`.
type checkResult struct {
	Channels []struct {
		Role  string
		Value float64
	}
}

// inputs returns what the device's inputs are now, as `bridge check` reads them.
func (l *lab) inputs() (values []float64) {
	l.t.Helper()
	for _, c := range decode[checkResult](l.run(0, "bridge check --json")).Channels {
		if c.Role == "input" {
			values = append(values, c.Value)
		}
	}
	return values
}

// mainJob commissions a rig whose plant is in lockstep, and runs it.
func (l *lab) mainJob(tolerance float64, safe string) {
	l.t.Helper()
	l.run(0, "bridge check")
	l.run(0, "collect --speed inf")
	l.run(0, "bridge build")
	wantTracking(l.run(0, "bridge run --speed inf --steps 150 --json"), tolerance)
	if got := fmt.Sprint(l.inputs()); got != safe {
		l.t.Errorf("the inputs were left at %s, want %s", got, safe)
	}
}

// heaterOn returns the heater's rig file with another [device].
func heaterOn(device string) string {
	return strings.Replace(heaterRig, "backend = \"modbus\"\nurl = \""+placeholderURL+"\"", device, 1)
}

const (
	onRTU   = "backend = 'modbus'\nurl = 'rtu://./port'\nbaud = 115200"
	onBoard = "backend = 'serial'\nurl = './port'\nconnect_pause = '0s'\nprotocol = { write = 'SET {heater}', ack = 'OK', read_back = 'GET', prefix = 'Y '"
)

func TestSerialLinksTrackTheirSetpoints(t *testing.T) {
	for name, rig := range map[string]string{
		"Modbus RTU":        heaterOn(onRTU),
		"request and reply": heaterOn(onBoard + ", read = 'READ' }"),
		"streaming":         heaterOn(onBoard + " }"),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLab(t)
			l.write("rig.toml", rig)
			// The emulator streams four lines to its timeout.
			l.write("board.toml", strings.Replace(rig, `"20s"`, `"100ms"`, 1))
			emulator, _ := l.emulate("--lockstep -c board.toml")
			l.mainJob(0.5, "[3]")
			emulator.signal(syscall.SIGTERM)
			if emulator.wait(0); len(l.glob("port")) > 0 {
				t.Error("the emulator left its port behind")
			}
		})
	}
}

func TestTCLabTracksItsSetpoints(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.write("rig.toml", `
		period = "10s"
		device = { backend = "tclab", url = "./port", connect_pause = "0s", timeout = "20s" }
		output = [{ name = "T1", setpoint = 50 }, { name = "T2", setpoint = 41 }]
		collect = { runs = 3, samples = 200, settle = "10m" }`)
	l.emulate("--lockstep")
	l.mainJob(1, "[0 0]")
}

func TestMainJobAgainstPymodbus(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.write("rig.toml", heaterOn(fmt.Sprintf("backend = 'modbus'\nurl = %q\nunit_id = 5", linktest.Pymodbus(t, config.LinkTCP))))
	l.mainJob(0.5, "[3]")
}

func TestLoopRidesOutABadBusAndTheDeviceOutlivesAKill(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.write("rig.toml", heaterOn(strings.Replace(onRTU, "rtu://./port", "rtuovertcp://127.0.0.1:0", 1))+
		"[safety]\nmax_missed = 10\nheartbeat = { address = 9 }")
	address := "127.0.0.1:0"
	serve := func(flags string) *process {
		emulator, info := l.emulate("--lockstep --listen 127.0.0.1:0 " + flags)
		l.edit(address, info.Address)
		address = info.Address
		return emulator
	}
	serve("")
	l.run(0, "collect --speed inf")
	l.run(0, "bridge build")

	emulator := serve("--watchdog 1s")
	run := l.start("bridge run --speed 40")
	run.until("the heater is on", func() bool { return l.inputs()[0] > safeHeat })
	run.kill()
	emulator.says("watchdog").until("the heater is safe", func() bool { return l.inputs()[0] == safeHeat })

	l.edit(`"20s"`, `"500ms"`)
	serve("--fault late=750ms,at=30,every=171 --fault corrupt,at=40,every=37 --fault reboot,at=100,for=1 --fault noise,chance=0.2")
	p := l.run(0, "bridge run --speed inf --steps 150 --json")
	if r := wantTracking(p, 1); r.Steps != 150 || !strings.Contains(l.read(r.Log), "checksum") {
		p.fatalf("the run was cut short, or did not log its faults")
	}
}
