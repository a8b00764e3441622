package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// Each test here is a kind of device that people have met in the field, played by
// `bridge emulate`.

const onGateway = "backend = 'modbus'\nurl = 'rtuovertcp://127.0.0.1:0'"

// served returns a lab with that rig file, whose devices are emulated in lockstep.
func served(t *testing.T, rig, flags string) (*lab, *process) {
	t.Helper()
	l := newLab(t)
	l.write("rig.toml", rig)
	emulator, info := l.emulate("--lockstep " + flags)
	addresses := []string{info.Address}
	for _, d := range info.Devices {
		addresses = append(addresses, d.Address)
	}
	for _, address := range addresses {
		if strings.HasPrefix(address, "127.0.0.1:") {
			l.edit("127.0.0.1:0", address)
		}
	}
	return l, emulator
}

// with returns a rig file with each old text replaced by the new one that follows it.
func with(rig string, oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(rig) }

// warned returns the cure of the warning with that code in a command's JSON.
func warned(p *process, code string) (cure string, found bool) {
	p.t.Helper()
	type warning struct{ Code, Cure string }
	result := decode[struct {
		Warnings []string  `json:"warnings"`
		Codes    []warning `json:"warning_codes"`
	}](p)
	if len(result.Warnings) != len(result.Codes) {
		p.fatalf("the warnings and their codes differ in number")
	}
	i := slices.IndexFunc(result.Codes, func(w warning) bool { return w.Code == code })
	if i < 0 {
		return "", false
	}
	return result.Codes[i].Cure, true
}

func TestDeviceThatPadsALongRead(t *testing.T) {
	t.Parallel()
	l, _ := served(t, `
		period = "1s"
		input = [{ name = "Q1", min = 0, max = 100, safe = 0, address = 0 }]
		output = [{ name = "T1", address = 0, type = "int32" }, { name = "T2", address = 2, type = "int32", trip_max = 85 }]
		[device]
		timeout = "20s"
		`+onGateway, "--fault pad=2 --fault value=99,output=T2")
	p := l.run(0, "bridge check --json")
	if cure, _ := warned(p, "padded-read"); !strings.Contains(cure, "max_registers = 2") {
		p.fatalf("the cure is %q", cure)
	}
	l.run(3, "collect --speed inf").says("above trip_max")

	l.edit("[device]", "[device]\nmax_registers = 2")
	if _, found := warned(l.run(0, "bridge check --json"), "padded-read"); found {
		t.Error("the cure does not help")
	}
}

func TestAdapterThatEchoes(t *testing.T) {
	rig := with(heaterOn(onGateway+"\nwrite_function = 6"), "safe = 3", "safe = 3\ntype = 'uint16'")
	t.Run("with the unit on", func(t *testing.T) {
		t.Parallel()
		l, _ := served(t, rig, "--fault echo")
		if _, found := warned(l.run(0, "bridge check --json"), "echo"); !found {
			t.Error("check does not tell of the echo")
		}
		l.mainJob(0.5, "[3]")
	})
	t.Run("with the unit off", func(t *testing.T) {
		t.Parallel()
		l, _ := served(t, with(rig, `"20s"`, `"200ms"`), "--fault echo --fault silent")
		l.run(1, "bridge check").says("only the echo")
		if p := l.run(3, "collect --speed inf --json").says("NOT CONFIRMED"); decode[runResult](p).Safe {
			p.fatalf("an echo confirmed the safe values")
		}
	})
}

func TestDriveThatNeedsAStartAndIsSafeBelowItsMinimum(t *testing.T) {
	t.Parallel()
	const commands = "\non_start = [{ address = 8192, type = 'uint16', value = 18 }]\non_stop = [{ address = 8192, type = 'uint16', value = 1 }]"
	l, emulator := served(t, with(heaterOn(onGateway+commands), "min = 0", "min = 10", "safe = 3", "safe = 0"), "")
	l.mainJob(0.5, "[0]")
	l.run(0, "bridge run --shadow --speed inf --steps 3")
	emulator.kill()
	// Once for collect and once for the run, and never for check or the shadow.
	if said := emulator.stderr.String(); strings.Count(said, "started") != 2 || strings.Count(said, "stopped") != 2 {
		emulator.fatalf("want two starts and two stops")
	}
}

func TestSetpointInEEPROM(t *testing.T) {
	t.Parallel()
	h := commissioned(t)
	h.serve("--lockstep --fault wear=150")
	if said := h.run(0, "bridge check").stdout.String(); !strings.Contains(said, "43200 writes a day") || !strings.Contains(said, "on-change") {
		t.Errorf("check says:\n%s", said)
	}
	h.edit("safe = 3", "safe = 3\nwrite = 'on-change'\nmin_change = 2")
	h.serve("--lockstep --fault wear=300 --fault brownout,at=700,for=1")
	wantTracking(h.run(0, "bridge run --speed inf --steps 600 --json"), 1)
	h.wantHeat(safeHeat)
}

func TestBoardsAsTheyPrint(t *testing.T) {
	for _, style := range []string{"labels", "json", "brackets", "units", "balance", "scpi"} {
		t.Run(style, func(t *testing.T) {
			t.Parallel()
			l, _ := served(t, `
				period = "1s"
				device = { backend = "serial", url = "./port", connect_pause = "0s", timeout = "20s", protocol = { read = "R" } }
				input = [{ name = "fan", min = 0, max = 100, safe = 0 }]
				output = [{ name = "Temp", unit = "°C" }, { name = "Hum", unit = "%" }]`,
				"--fault value=-21.5,output=Temp --fault value=40,output=Hum --fault style="+style)
			p := l.run(0, "bridge check --json")
			if got := fmt.Sprint(decode[checkResult](p).Channels[1:]); got != "[{output -21.5} {output 40}]" {
				p.fatalf("read %s", got)
			}
		})
	}
}

func TestSupplyWithOneQueryForEachValue(t *testing.T) {
	t.Parallel()
	const device = "backend = 'serial'\nurl = 'tcp://127.0.0.1:0'\non_start = ['SYST:REM']\nprotocol = { write = 'VOLT {heater}' }"
	rig := with(heaterOn(device), "safe = 3", "safe = 3\nread = 'VOLT?'", "trip_max", "read = 'MEAS:TEMP?'\ntrip_max", `"20s"`, `"1s"`)
	l, _ := served(t, rig, "--fault needs-start --fault style=scpi")
	l.run(1, "bridge check").says("check sends no on_start")
	l.run(0, "collect --speed inf")
	l.mainJob(0.5, "[3]")
}

func TestSupplyThatEndsNoLine(t *testing.T) {
	t.Parallel()
	l, _ := served(t, `
		period = "1s"
		device = { backend = "serial", url = "./port", connect_pause = "0s", timeout = "20s", protocol = { line_end = "", write = "VSET1:{u}" } }
		input = [{ name = "u", min = 0, max = 30, safe = 0, read = "VSET1?" }]
		output = [{ name = "volts", read = "VOUT1?" }]`, "--fault value=12.34")
	p := l.run(0, "bridge check --json")
	if got := fmt.Sprint(decode[checkResult](p).Channels); got != "[{input 0} {output 12.34}]" {
		p.fatalf("read %s", got)
	}
}

func TestModbusASCIIWithSevenDataBits(t *testing.T) {
	t.Parallel()
	l, _ := served(t, heaterOn(with(onRTU, "rtu:", "ascii:")+"\ndata_bits = 7\nparity = 'even'"), "")
	l.mainJob(0.5, "[3]")
}

func TestHeaterAndThermometerOnTwoDevices(t *testing.T) {
	t.Parallel()
	const thermometer = "[devices.probe]\nbackend = 'serial'\nurl = 'tcp://127.0.0.1:0'\ntimeout = '20s'\n"
	rig := with(heaterOn(onGateway), "trip_max", "device = 'probe'\nread = 'T?'\ntrip_max") + thermometer
	l, _ := served(t, rig, "")
	l.mainJob(0.5, "[3]")

	lost, _ := served(t, with(rig, "timeout = '20s'", "timeout = '200ms'"), "--fault silent,device=probe,at=50")
	if p := lost.run(3, "collect --speed inf --json"); !decode[runResult](p).Safe {
		p.fatalf("the heater is not safe")
	}
}

// Each of its moves is far below min_change, and below what switches a relay.
func TestGentleCostStillMovesItsInput(t *testing.T) {
	for name, keys := range map[string]string{"relay": "min_on = '2s'\nmin_off = '2s'", "on-change": "write = 'on-change'\nmin_change = 1"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := newLab(t)
			l.write("rig.toml", with(heaterOn(""), "safe = 3", "safe = 0\nmove_weight = 50\n"+keys))
			l.run(0, "collect")
			l.run(0, "bridge build")
			wantTracking(l.run(0, "bridge run --steps 3000 --json"), 1.5)
		})
	}
}

func TestGentleCostIsNotStuckOnTheStepsOfATCLab(t *testing.T) {
	t.Parallel()
	l, _ := served(t, `
		period = "2s"
		device = { backend = "tclab", url = "./port", connect_pause = "0s", timeout = "20s" }
		input = [{ name = "Q2", move_weight = 1 }]
		output = [{ name = "T2", setpoint = 42 }]
		collect = { runs = 2, samples = 600, hold = 25 }
		control = { past = 10, horizon = 20 }`, "")
	l.run(0, "collect --speed inf")
	l.run(0, "bridge build")
	wantTracking(l.run(0, "bridge run --speed inf --steps 2500 --json"), 1)
}
