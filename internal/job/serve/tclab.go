package serve

import (
	"math"
	"slices"
	"strings"

	"deepcbridge/internal/link/lines"
)

// tclab answers as the TCLab's stock firmware does, traps included: a missing
// number is 0, and an unknown command turns both heaters off.
type tclab struct {
	text
	station *station
	// Where each heater and sensor is on the plant, or −1 if it is not wired to it.
	heaters, sensors [2]int
}

// ambient is what a sensor reads that is not wired to the plant, in °C.
const ambient = 21

func newTCLab(s *station) *tclab {
	t := &tclab{station: s, heaters: [2]int{0, 1}, sensors: [2]int{0, 1}}
	if len(s.plant.rig.Devices) > 0 {
		t.heaters, t.sensors = [2]int{-1, -1}, [2]int{-1, -1}
	}
	for i, heater := range lines.TCLabHeaters(s.rig) {
		t.heaters[heater], s.plant.drives[s.inputs[i]].grain = s.inputs[i], lines.TCLabStep(heater)
	}
	for i, sensor := range lines.TCLabSensors(s.rig) {
		t.sensors[sensor] = s.sensors[i]
	}
	return t
}

func (t *tclab) reply(request []byte, active faults) []byte {
	switch {
	case active.has(impostor):
		return t.say(active, modemReply)
	case active.has(oldFirmware) && !t.station.endpoint.slow():
		return nil
	}
	name, argument, _ := strings.Cut(strings.ToUpper(string(request)), " ")
	v, ok := lines.Number(strings.TrimSpace(argument))
	if !ok {
		v = 0
	}
	if !active.has(firstFirmware) {
		return t.say(active, t.obey(name, v, active)...)
	}
	// It ignores what it does not know, and its alarm speaks unasked.
	if !slices.Contains([]string{"VER", "T1", "T2", "Q1", "Q2", "LED", "X"}, name) {
		return nil
	}
	return t.say(active, append([]string{"High Temp 1 (>100C): ", "100.20"}, t.obey(name, v, active)...)...)
}

func (t *tclab) sensor(k int, active faults) string {
	if t.sensors[k] < 0 {
		return printed(ambient, 3)
	}
	return printed(t.station.plant.sensor(t.sensors[k], active), 3)
}

func (t *tclab) heat(k int, v float64, active faults) {
	if i := slices.Index(t.station.inputs, t.heaters[k]); i >= 0 {
		t.station.set(i, v, active)
	} else if t.heaters[k] >= 0 {
		t.station.plant.set(t.heaters[k], v)
	}
}

func (t *tclab) obey(name string, v float64, active faults) []string {
	version, decimals, u := "2.0.1", 3, t.station.plant.u
	if active.has(oldFirmware) {
		version, decimals, v = "1.2.2", 0, math.Trunc(v)
	} else if active.has(firstFirmware) {
		version, decimals = "Version 1.01", 2
	}
	heater := func(k int) string {
		if t.heaters[k] < 0 {
			return printed(0, decimals)
		}
		return printed(u[t.heaters[k]], decimals)
	}
	channel := int(name[len(name)-1] - '1')
	switch name {
	case "VER":
		return []string{"TCLab Firmware " + version + " Emulator"}
	case "T1", "T2":
		return []string{t.sensor(channel, active)}
	case "Q1", "Q2":
		if !t.station.refuses(active) {
			t.heat(channel, min(max(v, 0), 100), active)
		}
		return []string{heater(channel)}
	case "R1", "R2":
		return []string{heater(channel)}
	case "SCAN":
		return []string{t.sensor(0, active), t.sensor(1, active), heater(0), heater(1)}
	case "P1", "P2": // confirmed, but the plant's power is fixed
		return []string{printed(min(max(v, 0), 255), 2)}
	case "LED":
		return []string{printed(min(max(v, 0), 100), 2)}
	case "A":
		name = "Start"
	case "X":
		name = "Stop"
	}
	for _, i := range t.heaters {
		if i >= 0 {
			u[i] = 0
		}
	}
	return []string{name}
}
