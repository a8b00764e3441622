package config

import (
	"strings"
	"testing"
)

// Each of these changes to plc must raise one error, and no other.
var mistakes = []struct{ old, new, want string }{
	{`period = "500ms"`, ``, `:1: period is missing`},
	{`"500ms"`, `0.5`, `:1: period = 0.5 has no unit; write "0.5s"`},
	{`"500ms"`, `"500"`, `:1: period = "500" has no unit; write "500s" for seconds or "500ms"`},
	{`"500ms"`, `"0,5s"`, `:1: period = "0,5s" has a decimal comma; write "0.5s"`},
	{`"500ms"`, `500ms`, `:1: period = 500ms: a duration takes quotes; write period = "500ms"`},
	{`"500ms"`, `0,5`, `:1: period = 0,5: a number takes a decimal point`},
	{`"500ms"`, `"0s"`, `:1: period = "0s" lies outside`},
	{`"data"`, `"C:\Users\me"`, `write data_dir = 'C:\Users\me'`},
	{`"data"`, `"data\new\runs"`, `write data_dir = 'data\new\runs'`},
	{`"data"`, `“data”`, `:2: data_dir = “data”: quotes must be straight`},
	{`"modbus"`, `modbus`, `:4: backend = modbus: text takes quotes; write backend = "modbus"`},
	{`"modbus"`, `"profibus"`, `:4: device: backend = "profibus" is not one of emulator, modbus, serial, tclab`},
	{`tcp://plc`, `serial://COM3`, `:5: device: url = "serial://COM3" does not suit the modbus backend`},
	{`tcp://plc`, `tcp://plc:99999`, `:5: device: url = "tcp://plc:99999" has a port`},
	{`plc"`, "plc\"\nbaudrate = 9600", `:6: device: unknown key "baudrate"; the nearest known key is "baud"`},
	{`plc"`, "plc\"\nwrite_function = 6", `:15: input "fan": a float32 fills 2 registers, but write_function = 6`},
	{`"tcp://plc"`, "\"rtu://COM3\"\nunit_id = 0", `:6: device: unit_id = 0 is the broadcast address`},
	{`plc"`, "plc\"\nprotocol.write = ['{heater} {fna}']", `:6: device protocol: write = ["{heater} {fna}"] has {fna}`},
	{`plc"`, "plc\"\nprotocol.write = '{heater}'", `never sends input "fan"`},
	{`plc"`, "plc\"\nmodel = {a = [[1, 0]], b = 1, c = 1}", `:6: device model: a is 1×2, and must be square`},
	{`"modbus"`, "\"emulator\"\nplant = 'paper'", `:5: device: plant "paper" has 1 input and 1 output, but the file lists 2 and 1`},
	{`safe = 0`, `safe = 4000`, `:10: input "heater": safe = 4000 does not fit the register`},
	{`safe = 10`, "safe = 5\nmin_on = '4s'", `:18: input "fan": safe = 5 is no state of the relay`},
	{`safe = 10`, "safe = 10\ntable = 'discrete'", `:19: input "fan": table = "discrete" cannot be written`},
	{`safe = 10`, "safe = 10\ntable = 'coil'\ntype = 'int16'", `:20: input "fan": type = "int16" does not suit table = "coil"`},
	{`safe = 10`, "safe = 10\nmax_move = 1\nmin_change = 2", `:20: input "fan": min_change = 2 is more than max_move`},
	{`safe = 10`, "safe = 10\non = 'ON'", `:19: input "fan": on and off are words for the serial backend`},
	{`safe = 10`, "safe = 10\ndevice = 'supply'", `:19: input "fan": device = "supply" is not known`},
	{`"tcp://plc"`, "\"rtu://COM3\"\ndata_bits = 7", `:6: device: data_bits = 7 cannot carry Modbus RTU`},
	{`"tcp://plc"`, "\"rtu://COM3\"\n[devices.b]\nbackend = 'serial'\nurl = 'COM3'", `:8: device "b": url = "COM3" is also the port of [device]`},
	{`plc"`, "plc\"\n[devices]\nbackend = 'serial'", `:7: devices: "backend" is not a device`},
	{`plc"`, "plc\"\nwrite_function = 7", `:6: device: write_function = 7 must be 6 or 16`},
	{`plc"`, "plc\"\non_start = 'RUN'", `:6: device: on_start = "RUN" must be registers and values`},
	{`plc"`, "plc\"\non_stop = [{ address = 9 }]", `:6: on_stop 1: value is missing`},
	{`plc"`, "plc\"\non_stop = [{ address = 9, value = -1 }]", `:6: on_stop 1: value = -1 does not fit the register`},
	{`plc"`, "plc\"\non_stop = { address = 9, value = 1.5 }", `value = 1.5 lies between two steps`},
	{`safe = 10`, ``, `:14: input "fan": safe is missing`},
	{`safe = 10`, `safe = nan`, `:18: input "fan": safe = NaN must be a number`},
	{`safe = 10`, "safe = 10\nsafe = 1", `:19: safe = 1: the key is given twice`},
	{`max = 100`, `max = 0,5`, `:9: max = 0,5: a number takes a decimal point, not a comma; write max = 0.5`},
	{`max = 100`, `max = 1,000`, `write max = 1.000 or max = 1000`},
	{`max = 100`, `max = 100 % # hot`, `:9: max = 100 %: a number takes no unit; write max = 100`},
	{`max = 100`, `max = .5`, `write max = 0.5`},
	{`max = 100`, `max = -1`, `:8: input "heater": min = 0 must lie below max (-1)`},
	{`max = 100`, `max = 4000`, `:9: input "heater": max = 4000 does not fit the register: with scale 0.1 and offset 0, int16 holds -3276.8..3276.7`},
	{`address = 1`, "address = 1\ntype = 'uint16'", `:16: input "fan": min = -10 does not fit the register`},
	{`max = 100`, "max = 100\nmax_move = 0.05", `:10: input "heater": max_move = 0.05 is less than the register's step of 0.1`},
	{`max = 100`, "max = 100\ncenter = 90\namplitude = 20", `:11: input "heater": amplitude = 20 around center 90 reaches outside min..max (0..100)`},
	{`max = 100`, "max = 100\namplitude = 0", `amplitude = 0 never moves the input`},
	{`max = 100`, "max = 100\nweight = -1", `weight = -1 must not be negative`},
	{`max = 100`, "max = 100\ntable = 'input'", `:10: input "heater": table = "input" cannot be written`},
	{`max = 100`, "max = 100\npid = {output = 'x', kp = 1}", `:10: input "heater" pid: output = "x" is not one of the outputs: T`},
	{`scale = 0.1`, `scale = 0`, `:13: input "heater": scale = 0 must not be 0`},
	{`scale = 0.1`, `scale = 1000`, `too coarse`},
	{`"int16"`, `"int32"`, `:19: input "fan": address = 1 puts a float32 in holding registers 1..2, and overlaps input "heater" in holding registers 0..1`},
	{`address = 1`, `address = 65535`, `leaves no room`},
	{`address = 1`, `address = 400001`, `must be a whole number from 0 to 65535`},
	{`"fan"`, `"Heater"`, `:15: input 2: name = "Heater" is taken`},
	{`"T"`, `"Time"`, `is the name of the time column`},
	{`55`, "55\ntrip_mx = 1", `:25: output "T": unknown key "trip_mx"; the nearest known key is "trip_max"`},
	{`55`, `{ address = 2 }`, `overlaps input "fan"`},
	{`55`, `{ steps = [["0s", 55,5]] }`, `must be a time and a value with a decimal point`},
	{`55`, "{ steps = [\n[\"1m\", 1],\n[\"1s\", 2]] }", `:24: output "T" setpoint: steps = [["1m", 1], ["1s", 2]] has 1s after 1m0s`},
	{`55`, `{ steps = [[60, 1]] }`, `has a time that has no unit; write "60s"`},
	{`55`, `{ sine = { amplitude = 0,5, period = "1m" } }`, `write setpoint = { sine = { amplitude = 0.5, period = "1m" } }`},
	{`55`, `{ file = "p.csv", steps = [[0, 1]] }`, `takes exactly one of`},
	{`[collect]`, `[colect]`, `:25: unknown key "colect"; the nearest known key is "collect"`},
	{`[collect]`, `[collect`, `is not valid TOML`},
	{`settle = "1m"`, `horizon = 5`, `"horizon" belongs in [control]`},
	{`settle = "1m"`, `samples = 1e12`, `:26: collect: samples = 1e+12 must be a whole number from 1 to 1000000`},
	{`settle = "1m"`, "runs = 10000\nsamples = 1000000", `runs × samples × channels`},
	{`horizon = 10`, "horizon = 10\napply = 11", `:29: control: apply = 11 is more than the horizon`},
	{`horizon = 10`, "horizon = 500\npast = 200\n[[output]]\nname = 'a'\naddress = 2\n[[output]]\nname = 'b'\naddress = 4", `the limit is 3000`},
	{`horizon = 10`, "horizon = 500\n[[output]]\nname = 'a'\naddress = 2\n[[output]]\nname = 'b'\naddress = 4\n[[output]]\nname = 'c'\naddress = 6", `is at least 3006`},
	{`horizon = 10`, "filter = 'manual'\nsensor_noise = 1", `:27: control: process_noise is missing`},
	{`horizon = 10`, "sensor_noise = [1, 2]", `must be one number, or one for each output (1)`},
	{`horizon = 10`, "offset_free = False", `write offset_free = false`},
	{`horizon = 10`, "[safety]\nheartbeat = { address = 2 }", `:29: safety heartbeat: address = 2 puts a uint16 in holding register 2, and overlaps`},
	{`horizon = 10`, "x = " + strings.Repeat("[", 200), `:28: tables and lists nest more than 16 deep`},
	{`horizon = 10`, "x = {" + strings.Repeat("a.", 200) + "a = 1}", `:28: tables and lists nest more than 16 deep`},
}

func TestMistakes(t *testing.T) {
	for _, m := range mistakes {
		_, err := Parse([]byte(strings.Replace(plc, m.old, m.new, 1)), "rig.toml", needAll)
		if err == nil || !strings.Contains(err.Error(), m.want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("%.60s:\ngot  %v\nwant %s", m.new, err, m.want)
		}
	}
}

func TestWarnings(t *testing.T) {
	for _, w := range []struct{ old, new, want string }{
		{``, ``, ``},
		{`max = 10` + "\n", "max = inf\ncenter = 0\namplitude = 1\n", ``},
		{`max = 10` + "\n", "center = 0\namplitude = 1\n", `rig.toml:15: input "fan": lacks min or max`},
		{`backend = "modbus"`, ``, `rig.toml:5: device: has no backend, so the emulator is used`},
		{`setpoint = 55`, "setpoint = 55\ntrip_max = 50", `rig.toml:24: output "T": has a setpoint beyond trip_min or trip_max`},
		{`safe = 0`, `safe = 120`, `rig.toml:10: input "heater": safe = 120 lies outside min..max (0..100)`},
		{`min = 0`, `min = 10`, ``},
		{`plc"`, "plc\"\nunit_id = 0", `rig.toml:6: device: unit_id = 0 is the broadcast address`},
		{`horizon = 10`, `lambda_g = 10`, `rig.toml:28: control: lambda_g has no effect without regularizer = "ridge"`},
		{`horizon = 10`, `sensor_noise = 1`, `rig.toml:28: control: sensor_noise has no effect without filter = "manual"`},
	} {
		rig, err := Parse([]byte(strings.Replace(plc, w.old, w.new, 1)), "rig.toml", needAll)
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Join(rig.Warnings, "\n"); !strings.HasPrefix(got, w.want) || len(rig.Warnings) != min(len(w.want), 1) {
			t.Errorf("%s:\ngot  %s\nwant %s", w.new, got, w.want)
		}
	}
}

func TestAllMistakesAtOnce(t *testing.T) {
	text := strings.NewReplacer(`"500ms"`, "1s", "0.1", "0,1", "safe = 10", "safe = 'x'", "unit", "units", `"1m"`, "60").Replace(plc)
	_, err := Parse([]byte(text), "rig.toml", needAll)
	var lines []string
	for message := range strings.Lines(err.Error()) {
		lines = append(lines, strings.Split(message, ":")[1])
	}
	equal(t, lines, []string{"1", "13", "18", "22", "26"})
}

func TestLargeFiles(t *testing.T) {
	for want, text := range map[string]string{
		"larger than the limit of 1 MiB": strings.Repeat("#", maxFileSize+1),
		"the limit is 64":                plc + strings.Repeat("[[output]]\n", 1000),
	} {
		if _, err := Parse([]byte(text), "rig.toml", 0); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.200v, want %s", err, want)
		}
	}
}
