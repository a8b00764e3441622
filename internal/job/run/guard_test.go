package run

import (
	"errors"
	"math"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/io"
)

// scenario runs f on a new bench, in simulated time.
func scenario(t *testing.T, name string, steps int, f func(*bench)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { f(newBench(t, steps)) })
	})
}

func TestInputsStayWithinLimits(t *testing.T) {
	scenario(t, "max_move, then max; only the safe value jumps", 4, func(b *bench) {
		b.device.input = 75
		b.run(exit.CodeOK)
		b.wantWrites(85, 95, 100, 100, safeValue)
	})
	scenario(t, "no NaN and no infinity", 5, func(b *bench) {
		b.controller.decide = asking(nan, math.Inf(1), 33, math.Inf(-1), -1e300)
		b.run(exit.CodeOK)
		b.wantWrites(30, 30, 33, 33, 23, safeValue)
	})
	scenario(t, "rounding breaks no limit", 3, func(b *bench) {
		b.rig.Inputs[0].MaxMove, b.rig.Inputs[0].Max = 2.7, 34.6
		b.run(exit.CodeOK)
		b.wantWrites(32, 34, 34, safeValue)
		if want := []float64{32, 34, 34}; !slices.Equal(b.controller.applied, want) || b.log.rows[0].Inputs[0] != 32 {
			b.t.Errorf("the controller was told %v and the log %v, want %v", b.controller.applied, b.log.rows[0].Inputs, want)
		}
	})
	scenario(t, "a device that can hold no allowed value", 3, func(b *bench) {
		b.rig.Inputs[0].Min, b.rig.Inputs[0].Max = 4.2, 4.8
		b.run(exit.CodeUsage)
		b.wantWrites()
	})
}

func TestStartIsBumpless(t *testing.T) {
	scenario(t, "limits come before max_move", 1, func(b *bench) {
		b.device.input, b.controller.decide = 250, asking(0)
		b.run(exit.CodeOK)
		b.wantWrites(90, safeValue)
	})
	for name, prepare := range map[string]func(*fakeDevice){
		"no read-back":     func(d *fakeDevice) { d.readsBack = func(int) error { return errors.ErrUnsupported } },
		"failed read-back": func(d *fakeDevice) { d.readsBack = func(int) error { return errLink } },
		"read-back of NaN": func(d *fakeDevice) { d.input = nan },
	} {
		scenario(t, name, 1, func(b *bench) {
			prepare(b.device)
			b.run(exit.CodeOK)
			b.wantWrites(safeValue+10, safeValue)
			wantText(b.t, b.messages.String(), "safe values")
		})
	}
	scenario(t, "a read-back that fails only before the start", 1, func(b *bench) {
		b.device.readsBack = func(cycle int) error {
			if cycle < 0 {
				return errLink
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, safeValue)
	})
	scenario(t, "nothing moves before the first good reading", 3, func(b *bench) {
		b.device.onRead = readings(nan, nan, 20)
		b.run(exit.CodeOK)
		b.wantWrites(30, 30, 40, safeValue)
	})
}

func TestTripLimits(t *testing.T) {
	for name, y := range map[string]float64{"trip_max": 85.1, "trip_min": -10.1} {
		scenario(t, name, 9, func(b *bench) {
			b.device.onRead = readings(85, -10, y)
			b.run(exit.CodeTripped)
			b.wantWrites(40, 50, safeValue)
			last := b.log.rows[len(b.log.rows)-1]
			wantText(b.t, last.Event, "trip: ", name, "safe values confirmed")
			if last.Time != 2 || last.Outputs[0] != y || last.Inputs[0] != safeValue || last.Mode != string(panel.Stopped) {
				b.t.Errorf("the last row is %+v", last)
			}
		})
	}
}

func TestBadReadingsAreGapsAndThenTrip(t *testing.T) {
	for name, bad := range map[string]float64{
		"NaN": nan, "infinity": math.Inf(1), "sentinel": 32767 * float64(float32(0.1)), "absurd": -2.6e30,
	} {
		scenario(t, name, 20, func(b *bench) {
			b.rig.Outputs[0].TripMin = math.Inf(-1)
			b.device.onRead = readings(20, bad, bad, 21, bad)
			b.run(exit.CodeTripped)
			b.wantWrites(40, 50, 60, 70, 80, 90, safeValue)
			wantText(b.t, b.err.Error(), `"T"`, "3 cycles")
			wantText(b.t, b.log.rows[3].Event, "recovered")
			if !math.IsNaN(b.log.rows[1].Outputs[0]) || b.summary.MissedReads != 5 {
				b.t.Errorf("logged %v, and counted %d missed reads", b.log.rows[1].Outputs, b.summary.MissedReads)
			}
			if want := []int{0, 3}; !slices.Equal(b.device.beats, want) {
				b.t.Errorf("heartbeats in cycles %v, want %v", b.device.beats, want)
			}
		})
	}
	scenario(t, "frozen", 20, func(b *bench) {
		b.rig.Outputs[0].FrozenAfter = 2 * time.Second
		b.device.onRead = readings(20, 20, 20, 21)
		b.run(exit.CodeTripped)
		wantText(b.t, b.err.Error(), "frozen")
		if b.summary.Steps != 8 { // 21 is new at 3 s, good until 5 s, and missing at 6, 7 and 8 s.
			b.t.Errorf("tripped after %d steps", b.summary.Steps)
		}
	})
	scenario(t, "a steady reading is good unless frozen_after is set", 500, func(b *bench) {
		b.run(exit.CodeOK)
	})
}

func TestFailedWrites(t *testing.T) {
	failIn := func(cycles ...int) func(int, float64) error {
		return func(cycle int, u float64) error {
			if slices.Contains(cycles, cycle) && u != safeValue {
				return errLink
			}
			return nil
		}
	}
	scenario(t, "max_move holds whether or not one arrived", 4, func(b *bench) {
		b.device.readsBack = func(cycle int) error {
			if cycle >= 0 {
				return errLink
			}
			return nil
		}
		b.device.onWrite, b.controller.decide = failIn(1), asking(100, 100, 0)
		b.run(exit.CodeOK)
		b.wantWrites(40, 50, 40, 30, safeValue)
		if !math.IsNaN(b.log.rows[1].Inputs[0]) || !slices.Equal(b.device.beats, []int{0, 2, 3}) {
			b.t.Errorf("logged %v, with heartbeats in %v", b.log.rows[1].Inputs, b.device.beats)
		}
	})
	scenario(t, "max_missed in a row trip, and the safe value goes twice", 9, func(b *bench) {
		b.device.onWrite = failIn(1, 2, 3)
		b.run(exit.CodeTripped)
		b.wantWrites(40, 50, 50, 50, safeValue, safeValue)
		wantText(b.t, b.err.Error(), errLink.Error())
	})
	scenario(t, "a device that restarted is taken from where it is", 4, func(b *bench) {
		b.device.onRead = func(cycle int, r *io.Reading) error {
			if cycle == 1 {
				r.Outputs[0] = nan
				return errLink
			}
			if cycle == 2 {
				b.device.input = 0
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, 50, 10, 20, safeValue)
	})
}

func TestInputsThatChangedUnseenKeepToMaxMove(t *testing.T) {
	scenario(t, "a restart between two cycles", 4, func(b *bench) {
		b.device.onRead = func(cycle int, r *io.Reading) error {
			if cycle == 2 {
				b.device.input, r.Reconnected = 0, true
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, 50, 10, 20, safeValue)
	})
	scenario(t, "a restart, after which the sensor is not ready", 4, func(b *bench) {
		b.device.onRead = func(cycle int, r *io.Reading) error {
			if cycle != 2 {
				return nil
			}
			b.device.input, r.Reconnected, r.Outputs[0] = 0, true, nan
			return errors.New("T reads NaN")
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, 50, 10, 20, safeValue)
	})
	scenario(t, "a watchdog that fired while the loop stood still", 4, func(b *bench) {
		b.device.onRead = func(cycle int, _ *io.Reading) error {
			switch cycle {
			case 1:
				time.Sleep(time.Minute)
			case 2:
				b.device.input = safeValue
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, 50, 15, 25, safeValue)
	})
}

func TestEnable(t *testing.T) {
	enable := func(b *bench, states ...float64) {
		b.rig.Safety.Enable = &config.Register{}
		b.device.onRead = func(cycle int, r *io.Reading) error {
			if cycle > 0 && states[cycle-1] == 0 {
				b.device.input += 15 // The PLC moves the input up to the hand-back.
			}
			r.Enable = states[cycle]
			return nil
		}
	}
	scenario(t, "taken away and handed back", 5, func(b *bench) {
		enable(b, 1, 0, 0, 1, 1)
		b.run(exit.CodeOK)
		b.wantWrites(40, 80, 90, safeValue)
		if want := []float64{40, 40, 55, 80, 90}; !slices.Equal(b.controller.applied, want) {
			b.t.Errorf("the controller was told %v, want %v", b.controller.applied, want)
		}
		if b.log.rows[2].Mode != string(panel.Disabled) || len(b.device.beats) != 5 {
			b.t.Errorf("mode %q, heartbeats in %v", b.log.rows[2].Mode, b.device.beats)
		}
	})
	scenario(t, "handed back in manual mode", 4, func(b *bench) {
		b.options.Panel = panel.New(b.rig, false)
		if err := b.options.Panel.SetMode(panel.Manual); err != nil {
			b.t.Fatal(err)
		}
		enable(b, 1, 0, 1, 1)
		b.run(exit.CodeOK)
		b.wantWrites(30, 45, 45, safeValue)
	})
	scenario(t, "never read", 5, func(b *bench) {
		enable(b, nan, nan, nan)
		b.run(exit.CodeTripped)
		b.wantWrites(safeValue)
	})
	scenario(t, "the hand-back waits for a read-back", 3, func(b *bench) {
		enable(b, 0, 1, 1)
		b.device.readsBack = func(cycle int) error {
			if cycle == 1 {
				return errLink
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(55, safeValue)
	})
}

func TestShadowNeverWrites(t *testing.T) {
	scenario(t, "not even at a trip", 9, func(b *bench) {
		b.options.Shadow = true
		b.device.onRead = func(cycle int, r *io.Reading) error {
			b.device.input, r.Outputs[0] = float64(10*cycle), float64(40*cycle)
			return nil
		}
		b.run(exit.CodeTripped)
		b.wantWrites()
		if want := []float64{0, 10, 20}; !slices.Equal(b.controller.applied, want) || len(b.device.beats) > 0 {
			b.t.Errorf("the controller was told %v, want %v; heartbeats in %v", b.controller.applied, want, b.device.beats)
		}
	})
	scenario(t, "it needs a read-back", 9, func(b *bench) {
		b.options.Shadow = true
		b.device.readsBack = func(int) error { return errors.ErrUnsupported }
		b.run(exit.CodeUsage)
	})
}
