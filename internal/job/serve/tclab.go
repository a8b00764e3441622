package serve

import (
	"math"
	"strings"

	"deepcbridge/internal/link/lines"
)

// tclab answers as the TCLab's stock firmware does, traps included: a missing
// number is 0, and an unknown command turns both heaters off.
type tclab struct {
	text
	plant *plant
	// slow reports whether the host's end of the line is at 9600 baud.
	slow func() bool
}

func (t *tclab) reply(request []byte, active faults) []byte {
	switch {
	case active.has(impostor):
		return t.say(active, modemReply)
	case active.has(oldFirmware) && !t.slow():
		return nil
	}
	name, argument, _ := strings.Cut(string(request), " ")
	v, ok := lines.Number(strings.TrimSpace(argument))
	if !ok {
		v = 0
	}
	return t.say(active, t.obey(strings.ToUpper(name), v, active)...)
}

func (t *tclab) obey(name string, v float64, active faults) []string {
	version, decimals := "2.0.1", 3
	if active.has(oldFirmware) {
		version, decimals, v = "1.2.2", 0, math.Trunc(v)
	}
	sensor := func(i int) string { return printed(t.plant.sensor(i, active), 3) }
	heater := func(i int) string { return printed(t.plant.u[i], decimals) }
	channel := int(name[len(name)-1] - '1')
	switch name {
	case "VER":
		return []string{"TCLab Firmware " + version + " Emulator"}
	case "T1", "T2":
		return []string{sensor(channel)}
	case "Q1", "Q2":
		if !active.has(refuseWrites) {
			t.plant.set(channel, min(max(v, 0), 100))
		}
		return []string{heater(channel)}
	case "R1", "R2":
		return []string{heater(channel)}
	case "SCAN":
		return []string{sensor(0), sensor(1), heater(0), heater(1)}
	case "P1", "P2": // confirmed, but the plant's power is fixed
		return []string{printed(min(max(v, 0), 255), 2)}
	case "LED":
		return []string{printed(min(max(v, 0), 100), 2)}
	case "A":
		name = "Start"
	case "X":
		name = "Stop"
	}
	clear(t.plant.u)
	return []string{name}
}
