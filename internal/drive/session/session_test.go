package session

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/guard"
)

func TestStartAndStop(t *testing.T) {
	const rig = onBus + startStop + drive + outputT
	scenario(t, "frame the inputs, and only the way out goes below min", rig, func(b *bench) {
		b.ask = asking(-5)
		b.run(2, 0, true)
		var got []float64
		for _, w := range b.unit.writes {
			got = append(got, w.value)
		}
		if want := []float64{18, 10, 10, 0, 1}; !slices.Equal(got, want) {
			b.t.Errorf("the drive was sent %v, want %v", got, want)
		}
	})
	scenario(t, "a rig beyond its trip limit is not started", rig, func(b *bench) {
		b.unit.set("T", 95)
		b.run(5, exit.CodeTripped, true)
		b.wantSent(b.unit, "command", 1)
	})
	scenario(t, "a shadow sends neither", rig, func(b *bench) {
		b.ask, b.options.Shadow = asking(20), true
		if b.run(3, 0, false); b.unit.writes != nil {
			b.t.Errorf("it wrote %v", b.unit.writes)
		}
	})
	for _, deaf := range []string{"speed", "command"} {
		scenario(t, "each goes out although "+deaf+" is not confirmed", rig, func(b *bench) {
			b.ask = asking(20)
			b.at(1, func() {
				b.unit.fate = func(name string, _ bool) fate { return map[string]fate{deaf: ignored}[name] }
			})
			b.run(2, exit.CodeFailed, false, "NOT CONFIRMED", "stop the device")
			if b.unit.get("speed") != 0 && b.unit.get("command") != 1 {
				b.t.Errorf("the drive is left at %v", b.unit.values)
			}
		})
	}
	for key, want := range map[string][]float64{"": {18, 1}, "repeat_start = true\n": {18, 18, 1}} {
		scenario(t, "after an outage "+key, onBus+key+startStop+drive+outputT, func(b *bench) {
			b.ask = asking(20)
			b.at(2, func() { b.unit.suffer(ignored) })
			b.at(3, func() { b.unit.suffer(served) })
			b.run(8, 0, true)
			b.wantSent(b.unit, "command", want...)
		})
	}
	scenario(t, "an instrument that is mute before its start", onBus+drive+outputT+supply, func(b *bench) {
		b.ask = asking(20, 5)
		b.supply.fate = func(name string, _ bool) fate {
			if name != "OUTP" && b.supply.values["OUTP"] == 0 {
				return ignored
			}
			return served
		}
		b.run(3, 0, true)
		b.wantSent(b.supply, "OUTP", 1, 0)
		b.wantSent(b.supply, "VOLT", 5, 5, 5, 0)
		b.wantSaid(0, "no reply")
	})
}

func TestEchoConfirmsNothing(t *testing.T) {
	for _, url := range []string{"rtu://", "ascii://"} {
		rig := strings.Replace(onBus, "rtu://", url, 1) + startStop + drive + heater + outputT
		scenario(t, url+"with a unit behind it", rig, func(b *bench) {
			b.ask, b.unit.echoes = asking(20, 0), true
			b.run(2, 0, true)
			b.wantSent(b.unit, "speed", 20, 20, 0)
			b.wantSaid(1, "echoes")
		})
		scenario(t, url+"with none", rig, func(b *bench) {
			b.ask, b.unit.echoes = asking(20, 0), true
			b.unit.suffer(ignored)
			b.run(9, exit.CodeTripped, false, "NOT CONFIRMED", "echo")
		})
		scenario(t, url+"that begins as the cable is pulled, after the last reading", rig, func(b *bench) {
			b.ask = asking(20, 0)
			b.at(1, func() {
				b.unit.suffer(ignored)
				b.unit.echoes = true
			})
			b.run(2, exit.CodeFailed, false, "NOT CONFIRMED", "echo")
		})
	}
}

func TestPaddingHidesNoTrip(t *testing.T) {
	scenario(t, "", onBus+drive+outputT+"[[output]]\nname = 'P'\ntype = 'int16'\naddress = 21\ntrip_max = 500", func(b *bench) {
		b.ask = asking(20)
		b.unit.suffer(padded)
		b.at(3, func() { b.unit.set("P", 501) })
		b.run(9, exit.CodeTripped, true, `"P" = 501`)
		b.wantSaid(1, "max_registers")
	})
}

func TestOnChange(t *testing.T) {
	const rig = onBus + drive + "write = 'on-change'\nmin_change = 3\n" + outputT
	scenario(t, "small moves are not written, but one to a limit is", rig, func(b *bench) {
		course := []float64{20, 21, 22, 18, 23, 23, 49, 50, 50}
		b.ask = func(c *guard.Cycle) []float64 { return course[c.Index:][:1] }
		b.after = func(c *guard.Cycle) {
			if c.Inputs[0] != b.unit.get("speed") {
				b.t.Errorf("cycle %d records %v, and the drive has %v", c.Index, c.Inputs[0], b.unit.get("speed"))
			}
		}
		b.run(len(course), 0, true)
		b.wantSent(b.unit, "speed", 20, 23, 49, 50, 0)
	})
	scenario(t, "small moves add up", rig, func(b *bench) {
		b.unit.set("speed", 20)
		b.ask = func(c *guard.Cycle) []float64 { return []float64{c.Asked[0] + 0.5} }
		b.run(20, 0, true)
		b.wantSent(b.unit, "speed", 23, 26, 29, 0)
	})
	scenario(t, "so do those below the register's step", onBus+drive+outputT, func(b *bench) {
		b.unit.set("speed", 20)
		b.options.CarryRounding = true
		b.ask = func(c *guard.Cycle) []float64 { return []float64{c.Asked[0] + 0.4} }
		b.run(5, 0, true)
		b.wantSent(b.unit, "speed", 20, 21, 21, 22, 22, 0)
	})
	scenario(t, "the safe value is written although it is there", strings.Replace(rig, "safe = 0", "safe = 10", 1), func(b *bench) {
		b.ask = asking(10)
		b.unit.set("speed", 10)
		b.run(3, 0, true)
		b.wantSent(b.unit, "speed", 10)
	})
	scenario(t, "a lost write and a restart are mended", rig, func(b *bench) {
		b.ask = asking(20)
		b.unit.suffer(dropped)
		b.at(0, func() { b.unit.suffer(served) })
		b.at(5, func() { b.unit.set("speed", 0) })
		b.at(6, func() { b.wantSent(b.unit, "speed", 20, 20, 20) })
		b.run(20, 0, true)
		b.wantSent(b.unit, "speed", 20, 20, 20, 0)
	})
	scenario(t, "a sensor that often fails causes no writes", rig, func(b *bench) {
		b.ask = asking(20)
		b.unit.fate = func(name string, _ bool) fate {
			if name == "T" && b.cycles%3 == 1 {
				return busy
			}
			return served
		}
		b.run(30, 0, true)
		b.wantSent(b.unit, "speed", 20, 0)
	})
	scenario(t, "a device that never keeps the value is not worn out", rig, func(b *bench) {
		b.ask = asking(20)
		b.unit.suffer(dropped)
		b.run(600, 0, true)
		if n := len(b.unit.sent("speed")); n < 5 || n > 15 {
			b.t.Errorf("%d writes in ten minutes", n)
		}
	})
	scenario(t, "a write-only register is given up, and refreshed", rig, func(b *bench) {
		asked := 0
		b.ask = asking(20)
		b.unit.fate = func(name string, writes bool) fate {
			if name != "speed" || writes {
				return served
			}
			asked++
			return ignored
		}
		b.at(5, func() { asked = 0 })
		if b.run(700, 0, true); asked > 0 {
			b.t.Errorf("it was asked for %d times more", asked)
		}
		b.wantSent(b.unit, "speed", 20, 20, 20, 0)
		b.wantSaid(1, "not asked for again")
	})
}

// pulses follows a relay from the device's side.
type pulses struct {
	on    bool
	since time.Time
	// sum is the time spent on before since.
	sum time.Duration
}

// set returns how long the last state lasted, or zero if it goes on.
func (p *pulses) set(on bool) (lasted time.Duration) {
	if on == p.on {
		return 0
	}
	lasted = max(time.Since(p.since), 1)
	p.sum, p.on, p.since = p.timeOn(), on, time.Now()
	return lasted
}

func (p *pulses) timeOn() time.Duration {
	if p.on {
		return p.sum + time.Since(p.since)
	}
	return p.sum
}

func TestRelayKeepsItsShareAndItsShortestTimes(t *testing.T) {
	for _, period := range []time.Duration{time.Second, 3 * time.Second, 30 * time.Second} {
		for _, share := range []float64{3, 40, 93} {
			scenario(t, period.String(), onBus+heater+outputT, func(b *bench) {
				const span = time.Hour / 2
				start := time.Now()
				relay, recorded := pulses{since: start}, 0.0
				b.rig.Period, b.ask = period, asking(share)
				b.unit.onWrite = func(w write) {
					least := map[bool]time.Duration{true: 4 * time.Second, false: 6 * time.Second}[relay.on]
					if lasted := relay.set(w.value == 1); lasted > 0 && lasted < least && b.cycles > 0 {
						b.t.Errorf("a state lasted %v", lasted)
					}
				}
				b.after = func(c *guard.Cycle) {
					if recorded += c.Inputs[0] * period.Seconds() / span.Seconds(); b.cycles == 1 {
						time.Sleep(time.Until(start.Add(span))) // to the end of the last period
					}
				}
				b.run(int(span/period), 0, true)
				given := 100 * relay.timeOn().Seconds() / span.Seconds()
				if math.Abs(given-share) > 0.5 || math.Abs(given-recorded) > 0.1 || relay.on {
					b.t.Errorf("asked for %g %%: %.2f were given and %.2f recorded; left on: %v", share, given, recorded, relay.on)
				}
			})
		}
	}
	scenario(t, "the safe value cuts a pulse short", onBus+heater+outputT, func(b *bench) {
		b.ask = asking(100)
		b.after = func(c *guard.Cycle) {
			if c.Inputs[0] == 100 {
				b.stop()
			}
		}
		b.run(20, 0, true)
		last := b.unit.writes[len(b.unit.writes)-2:]
		if pulse := last[1].at.Sub(last[0].at); last[0].value != 1 || last[1].value != 0 || pulse > timeout {
			b.t.Errorf("the last writes are %v", last)
		}
	})
}

func TestHeartbeatAndEnableOnBits(t *testing.T) {
	const safety = "[safety]\nheartbeat = { table = 'coil', address = 1 }\nenable = { table = 'discrete', address = 2 }"
	scenario(t, "", onBus+drive+outputT+safety, func(b *bench) {
		b.ask = asking(20)
		b.at(0, func() { b.unit.set("enable", 0) })
		b.at(2, func() { b.unit.set("enable", 1) })
		b.run(4, 0, true)
		b.wantSent(b.unit, "beat", 1, 0, 1, 0)
		b.wantSent(b.unit, "speed", 20, 20, 0)
	})
}

func TestLostDeviceLeavesTheOthersSafe(t *testing.T) {
	const rig = onBus + startStop + drive + outputT + supply
	scenario(t, "the supply", rig, func(b *bench) {
		b.ask = asking(20, 5)
		b.at(2, func() { b.supply.suffer(ignored) })
		b.run(20, exit.CodeTripped, false, "/dev/supply", "Set by hand: volts = 0")
		last := b.unit.writes[len(b.unit.writes)-1]
		if b.unit.get("speed") != 0 || last.value != 1 || time.Since(last.at) < 4*time.Second {
			b.t.Errorf("the drive has %v, since %v before the end", b.unit.values, time.Since(last.at))
		}
	})
	scenario(t, "the drive", rig, func(b *bench) {
		b.ask = asking(20, 5)
		b.at(2, func() { b.unit.suffer(ignored) })
		b.run(20, exit.CodeTripped, false, "Set by hand: speed = 0")
		if b.supply.get("VOLT") != 0 || b.supply.get("OUTP") != 0 {
			b.t.Errorf("the supply has %v", b.supply.values)
		}
	})
	scenario(t, "a supply that cannot confirm is named", strings.Replace(rig, `read = "VOLT?"`, "", 1), func(b *bench) {
		b.ask = asking(20, 5)
		b.run(3, 0, true)
		b.wantSaid(1, "/dev/supply has neither ack nor read_back")
	})
	scenario(t, "a supply that does not keep its safe value", rig, func(b *bench) {
		b.ask = asking(20, 5)
		b.at(2, func() { b.supply.suffer(dropped) })
		b.run(3, exit.CodeFailed, false, "reads back as 5")
	})
}

// Windows ends a process about 5 s after its console is closed.
func TestSafeValueDoesNotSitOutALongTimeout(t *testing.T) {
	scenario(t, "", strings.Replace(onBus, "100ms", "5s", 1)+drive+outputT, func(b *bench) {
		var stopped time.Time
		b.ask = asking(20)
		b.at(1, func() {
			b.unit.fate = func(_ string, writes bool) fate {
				if writes || !stopped.IsZero() {
					return served
				}
				stopped = time.Now()
				b.stop()
				return ignored
			}
		})
		b.run(9, 0, true)
		i := slices.IndexFunc(b.unit.writes, func(w write) bool { return w.value == 0 })
		if took := b.unit.writes[i].at.Sub(stopped); took > 3*time.Second {
			b.t.Errorf("the safe value came %v after the stop", took)
		}
	})
}

func TestFailingDisturbanceNeverStopsTheLoop(t *testing.T) {
	for name, rig := range map[string]string{
		"on a device of its own": onBus + drive + outputT + room,
		"on the same unit":       onBus + drive + outputT + "[[disturbance]]\nname = 'inlet'\ntype = 'int16'\naddress = 30",
		"on an instrument":       onBus + drive + outputT + supply + "[[disturbance]]\nname = 'inlet'\ndevice = 'supply'\nread = 'inlet?'",
	} {
		scenario(t, name, rig, func(b *bench) {
			sensor := func(its fate) {
				for _, f := range []*farEnd{b.unit, b.supply, b.room} {
					f.with(func() { f.fate = func(name string, _ bool) fate { return map[string]fate{"inlet": its}[name] } })
				}
			}
			b.ask = asking(20, 5)
			b.after = func(c *guard.Cycle) {
				lost, found := 3 < c.Index && c.Index <= 20, c.Index <= 3 || c.Index > 24
				if d := c.Disturbances[0]; lost && !math.IsNaN(d) || found && d != 15 || c.MissedRead || c.MissedWrite || c.Skipped > 0 {
					b.t.Errorf("cycle %d: %+v", c.Index, c)
				}
			}
			b.at(3, func() { sensor(ignored) })
			b.at(20, func() { sensor(served) })
			b.run(30, 0, true)
			b.wantSaid(1, "feedback alone")
			b.wantSaid(1, "is read again")
		})
	}
}
