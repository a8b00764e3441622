package config

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"deepcbridge/internal/testing/testenv"
)

const needAll = NeedDevice | NeedCollect | NeedControl

// plc is a complete rig file. Tests rely on its line numbers.
const plc = `period = "500ms"
data_dir = "data"
[device]
backend = "modbus"
url = "tcp://plc"
[[input]]
name = "heater"
min = 0
max = 100
safe = 0
address = 0
type = "int16"
scale = 0.1
[[input]]
name = "fan"
min = -10
max = 10
safe = 10
address = 1
[[output]]
name = "T"
unit = "°C"
address = 0
setpoint = 55
[collect]
settle = "1m"
[control]
horizon = 10
`

func parse(t *testing.T, text string, need Need) *Rig {
	t.Helper()
	rig, err := Parse([]byte(text), filepath.Join("lab", "rig.toml"), need)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func TestDefaults(t *testing.T) {
	rig, inf := parse(t, plc, needAll), math.Inf(1)
	equal(t, rig.DataDir, filepath.Join("lab", "data"))
	equal(t, rig.Device.Address, "plc:502")
	equal(t, rig.Inputs[1], Input{
		Channel: Channel{Role: RoleInput, Name: "fan", Column: Column{Header: "fan"}, Min: -10, Max: 10, Register: Register{1, TableHolding, 1, Float32, ABCD, 1, 0}},
		MaxMove: inf, Safe: 10, Center: 0, Amplitude: 5,
	})
	equal(t, rig.Outputs[0], Output{
		Channel: Channel{Role: RoleOutput, Name: "T", Unit: "°C", Column: Column{Header: "T"}, Min: -inf, Max: inf, Register: Register{1, TableInput, 0, Float32, ABCD, 1, 0}},
		TripMin: -inf, TripMax: inf, Setpoint: &Setpoint{Steps: []Step{{0, 55}}},
	})
	equal(t, rig.Collect, Collect{Runs: 4, Samples: 300, Signal: PRBS, Hold: 4, Settle: time.Minute, Seed: 1})
	equal(t, rig.Control, Control{Horizon: 10, Apply: 1, Regularizer: Projection, Filter: FilterFitted, OffsetFree: true, Preview: true})
	equal(t, rig.Safety, Safety{MaxMissed: 3})
	equal(t, Builtin().DataDir, "data")
}

const namesOnly = "period = '10us'\ninput = [{name = 'u'}]\noutput = [{name = 'y'}]\n"

func TestOnlyWhatIsNeeded(t *testing.T) {
	if in := parse(t, namesOnly, 0).Inputs[0]; !math.IsInf(in.Max, 1) || in.Amplitude != 0 {
		t.Errorf("a log's input took a range from the default plant: %+v", in)
	}
	physical := namesOnly + "[device]\nbackend = 'modbus'\n"
	parse(t, physical, 0)
	for need, keys := range map[Need]string{NeedDevice: "address safe address url", NeedCollect: "center amplitude", NeedControl: "setpoint"} {
		_, err := Parse([]byte(physical), "rig.toml", need)
		missing := regexp.MustCompile(`(\w+) is missing`).FindAllStringSubmatch(err.Error(), -1)
		if equal(t, len(missing), len(strings.Fields(keys))); !strings.Contains(keys, missing[0][1]) {
			t.Errorf("need %d: %v", need, err)
		}
	}
}

func TestPlants(t *testing.T) {
	rig := parse(t, namesOnly+"[device]\nplant = 'Four_Tanks'\nprocess_noise = 0.5\nload = -1", NeedDevice|NeedCollect)
	equal(t, rig.Device.Emulation, Emulation{Plant: PlantTanks, Seed: 1, ProcessNoise: []float64{0.5, 0.5, 0.5, 0.5}, Load: []float64{-1}})
	in := rig.Inputs[0]
	equal(t, []float64{in.Min, in.Max, in.Safe, in.Center, in.Amplitude}, []float64{0, 10, 0, 3, 0.7})

	rig = parse(t, namesOnly+"[device.model]\na = [[0.9, 0], [1, 0]]\nb = [1, 0]\nc = [0, 2]", NeedDevice)
	equal(t, rig.Device.Emulation.Model, &StateSpace{A: [][]float64{{0.9, 0}, {1, 0}}, B: [][]float64{{1}, {0}}, C: [][]float64{{0, 2}}})

	rig = parse(t, "period = '1s'\n[device]\nbackend = 'tclab'\nport = 'COM3'", NeedDevice|NeedCollect)
	if rig.Outputs[1].TripMin <= -50 {
		t.Error("a TCLab's loose sensor would not trip it")
	}
	equal(t, append(rig.InputNames(), rig.OutputNames()...), []string{"Q1", "Q2", "T1", "T2"})
	equal(t, rig.Inputs[1].Max, 100)
}

func TestURLs(t *testing.T) {
	for keys, want := range map[string]string{
		`"modbus", url = "TCP://[::1]"`:            "tcp [::1]:502",
		`"modbus", url = "plc:5020"`:               "tcp plc:5020",
		`"modbus", url = "rtu:///dev/ttyUSB0"`:     "rtu /dev/ttyUSB0",
		`"modbus", url = "rtu://COM3"`:             "rtu COM3",
		`"modbus", url = "rtu://./port"`:           "rtu " + filepath.Join("lab", "port"),
		`"modbus", url = "rtuovertcp://gate:4001"`: "rtuovertcp gate:4001",
		`"serial", url = "serial:///dev/ttyACM0"`:  "serial /dev/ttyACM0",
		`"serial", url = "tcp://supply"`:           "tcp supply:5025",
		`"modbus", url = "ascii://COM3"`:           "ascii COM3",
		`"tclab", port = "COM12"`:                  "serial COM12",
	} {
		d := parse(t, namesOnly+"device = {backend = "+keys+"}", 0).Device
		equal(t, string(d.Link)+" "+d.Address, want)
	}
}

func TestSetpointsAndPID(t *testing.T) {
	for text, want := range map[string]Setpoint{
		`{ steps = [[0, 1], ["10 min", 2.5]] }`:        {Steps: []Step{{0, 1}, {10 * time.Minute, 2.5}}},
		`{ sine = { amplitude = 5, period = "21s" } }`: {Sine: &Sine{0, 5, 21 * time.Second}},
		`{ file = 'sub\p.csv' }`:                       {Profile: &Profile{filepath.Join("lab", "sub", "p.csv"), Column{Header: "T"}}},
		`{ address = 0x10, type = "uint16" }`:          {Register: &Register{1, TableHolding, 16, Uint16, ABCD, 1, 0}},
	} {
		equal(t, *parse(t, strings.Replace(plc, "55", text, 1), needAll).Outputs[0].Setpoint, want)
	}
	rig := parse(t, strings.Replace(plc, "safe = 10", "safe = 10\npid = { kp = 2 }", 1), needAll)
	equal(t, rig.Inputs[1].PID, &PID{Output: 0, Setpoint: 55, Kp: 2})
}

func TestAsEditorsSaveIt(t *testing.T) {
	utf16, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(plc)
	ansi, _ := charmap.Windows1252.NewEncoder().String(plc)
	respelled := strings.NewReplacer("modbus", "Modbus", "int16", "INT16", "max = 100", "max = 100.0", "horizon = 10", "horizon = 10.0", "1m", "60 s").Replace(plc)
	for _, text := range []string{"\uFEFF" + plc, utf16, ansi, strings.ReplaceAll(plc, "\n", "\r\n"), strings.ReplaceAll(plc, " ", "\u00a0"), respelled} {
		equal(t, parse(t, text, needAll), parse(t, plc, needAll))
	}
}

var tomlBlock = regexp.MustCompile("(?s)```toml\n(period.*?)```")

func TestPublishedExample(t *testing.T) {
	var page []byte
	for _, name := range []string{"rig-file.md", "device-keys.md", "emulator.md"} {
		text, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", name))
		if err != nil {
			t.Fatal(err)
		}
		page = append(page, text...)
	}
	parse(t, string(tomlBlock.FindSubmatch(page)[1]), needAll)

	doc := &document{}
	everything := plc + "[[output]]\nsetpoint = {sine = {}, file = '', address = 0}"
	(&parser{rig: &Rig{}}).read(doc.parse(everything))
	for _, s := range doc.sections {
		for _, key := range s.known {
			if !regexp.MustCompile("[`\\[.]" + key + "[`\\]]|\\b" + key + " =").Match(page) {
				t.Errorf("the key %s is not documented", join(s.at, key))
			}
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(plc)
	f.Add(string(builtin))
	f.Add(namesOnly + "[device]\nload = [1]\nprotocol = {write = '{u}', fields = 2}\nmodel = {a = 1, b = [1], c = [[1]], x0 = 0}\n[safety]\nenable.address = 1")
	for _, m := range mistakes {
		f.Add(strings.Replace(plc, m.old, m.new, 1))
	}
	f.Fuzz(func(t *testing.T, text string) {
		rig, err := Parse([]byte(text), "rig.toml", needAll)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "rig.toml:") {
				t.Errorf("the error does not name the file: %v", err)
			}
			return
		}
		for _, in := range rig.Inputs {
			if !(!math.IsNaN(in.Safe) && in.Min < in.Center && in.Center < in.Max && in.Amplitude > 0 && in.MaxMove > 0) {
				t.Errorf("accepted %+v", in)
			}
		}
	})
}
