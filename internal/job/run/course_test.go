package run

import (
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/io"
)

func (b *bench) loggedSetpoints() (r []float64) {
	for _, row := range b.log.rows {
		r = append(r, row.Setpoints[0])
	}
	return r
}

func TestRamps(t *testing.T) {
	rig := func(b *bench, setpoint string) {
		b.rig = parseRig(b.t, strings.Replace(testRig, "setpoint = 50", setpoint, 1))
	}
	scenario(t, "join their corners, whatever the rate", 7, func(b *bench) {
		rig(b, `setpoint = { ramps = [["1s", 20], ["5s", 40]] }`+"\nsetpoint_rate = 1")
		b.run(exit.CodeOK)
		wantValues(b.t, "setpoints", b.loggedSetpoints(), 20, 20, 25, 30, 35, 40, 40)
		wantValues(b.t, "preview", b.controller.aims[3], 35, 40, 40)
	})
	scenario(t, "a rate starts from the reading, and its ramps are previewed", 8, func(b *bench) {
		rig(b, `setpoint = [["0s", 23], ["4s", 18]]`+"\nsetpoint_rate = 2")
		b.run(exit.CodeOK)
		want := []float64{20, 22, 23, 23, 23, 21, 19, 18, 18, 18, 18}
		wantValues(b.t, "setpoints", b.loggedSetpoints(), want[:8]...)
		for k, aim := range b.controller.aims {
			wantValues(b.t, "preview", aim, want[k+1:k+4]...)
		}
	})
	scenario(t, "an operator's step", 5, func(b *bench) {
		rig(b, "setpoint = 20\nsetpoint_rate = 2")
		p := b.operate(orders(map[int]func(*panel.Panel) error{1: func(p *panel.Panel) error { return p.SetSetpoint(0, 25) }}))
		b.run(exit.CodeOK)
		wantValues(b.t, "setpoints", b.loggedSetpoints(), 20, 20, 22, 24, 25)
		wantValues(b.t, "preview", b.controller.aims[1], 22, 24, 25)
		if got := snapshots(p)[1].Upcoming[0]; got != (panel.Corner{Time: 3.5, Value: 25}) {
			b.t.Errorf("to come: %+v", got)
		}
	})
	scenario(t, "a register's step, across skipped cycles", 4, func(b *bench) {
		rig(b, "setpoint = 20\nsetpoint_rate = 2")
		b.rig.Outputs[0].Setpoint = &config.Setpoint{Register: &config.Register{}}
		b.device.onRead = func(cycle int, r *io.Reading) error {
			if r.Setpoints[0] = 40; cycle == 1 {
				time.Sleep(1700 * time.Millisecond)
			}
			return nil
		}
		b.run(exit.CodeOK)
		wantValues(b.t, "setpoints", b.loggedSetpoints(), 20, 22, nan, 26, 28)
	})
	scenario(t, "a return from manual starts from the reading again", 4, func(b *bench) {
		rig(b, "setpoint = 20\nsetpoint_rate = 2")
		b.device.onRead = readings(20, 20, 30)
		b.operate(orders(map[int]func(*panel.Panel) error{1: mode(panel.Manual), 2: mode(panel.Automatic)}))
		b.run(exit.CodeOK)
		wantValues(b.t, "setpoints", b.loggedSetpoints(), 20, 20, 30, 28)
	})
}

func TestDisturbancesReachControllerAndLog(t *testing.T) {
	scenario(t, "", 3, func(b *bench) {
		b.rig = parseRig(b.t, testRig+`
[[disturbance]]
name = "inlet"
forecast = [["0s", 10], ["2s", 14]]
[[disturbance]]
name = "room"
`)
		b.device.onRead = func(cycle int, r *io.Reading) error {
			r.Disturbances[0], r.Disturbances[1] = []float64{11, nan, 15}[cycle], 7
			return nil
		}
		var told [][]float64
		b.controller.onStep = func(_ int, s *situation, _ *plan) { told = append(told, append([]float64{}, s.disturbances...)) }
		b.run(exit.CodeOK)
		wantValues(b.t, "the forecast's change, from the reading", told[0], 11, 7, 11, 7, 15, 7, 15, 7)
		wantValues(b.t, "a failed sensor", told[1], nan, 7, nan, 7, nan, 7, nan, 7)
		wantValues(b.t, "the log", b.log.rows[2].Disturbances, 15, 7)
	})
}
