package serve

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

func TestSchedules(t *testing.T) {
	for text, want := range map[string]string{ // a message every second
		"silent":                      "xxxxxxxxxx",
		"silent,at=4":                 "...xxxxxxx",
		"silent,at=4,for=2":           "...xx.....",
		"silent,at=2,every=3":         ".x..x..x..",
		"silent,at=2.5s,for=3s":       "..xxx.....",
		"silent, for=2, every=4s":     "xx..xx..xx",
		"silent,at=3,for=1s,chance=0": "..........",
	} {
		f, err := parseFault(text, config.Builtin())
		if err != nil {
			t.Fatal(err)
		}
		got, random := []byte(".........."), rand.New(rand.NewPCG(1, 1))
		for i := range got {
			if f.schedule.strikes(moment{i + 1, time.Duration(i+1) * time.Second}, random) {
				got[i] = 'x'
			}
		}
		if string(got) != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestMistakenFaultsSayHowToWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"slow": "late=450ms", "late": "late=450ms", "late=5": "late=450ms", "nan=1": "takes no value", "exception=0": "exception=4",
		"write-function=7": "write-function=6", "nan,output=x": "T1, T2", "mute,output=T1": "only nan", "mute,at=-1": "at=20",
		"mute,chance=2": "0..1", "mute,when=3": "at, for", "disable": "no enable register", "old-firmware": "only a TCLab",
	} {
		_, err := parseFault(text, config.Builtin())
		linktest.WantError(t, err, "--fault "+text, want)
	}
}

// At rest without noise, the sensors read 21 °C. This load on Q2 sets them apart.
const apart = "sensor_noise = 0\nload = [0, 50]"

func TestEveryLinkOutlivesEveryPassingFault(t *testing.T) {
	harmless := map[string]bool{"split": true, "noise": true}
	for link := range links {
		for _, fault := range []string{"silent", "mute", "late=80ms", "late=130ms", "corrupt", "truncate", "noise", "split", "disconnect", "reboot", "nan"} {
			t.Run(link+"/"+fault, func(t *testing.T) {
				t.Parallel()
				rig := rigOn(t, link, 50*time.Millisecond, apart)
				if harmless[fault] && link != "tcp" && link != "streaming" {
					rig.Device.Timeout = patience
				}
				s := start(t, rig, Options{Lockstep: true})
				s.mu.Lock()
				s.plant.advance(100)
				want := slices.Clone(s.plant.reading.Outputs)
				s.mu.Unlock()
				d, reading, good := client(t, rig), io.NewReading(2), 0
				eventually(t, "a first reading", func() bool { return d.Read(t.Context(), reading) == nil && near(reading.Outputs, want) })
				inject(t, s, fault+",for=1")
				eventually(t, "good readings", func() bool {
					err := d.Read(t.Context(), reading)
					for i, v := range reading.Outputs {
						if math.Abs(v-want[i]) > 1e-3 || math.IsNaN(v) && (err == nil || rig.Device.Timeout == patience) {
							t.Fatalf("read %v (%v), want %v", reading.Outputs, err, want)
						}
					}
					if good++; err != nil {
						good = 0
					}
					return good == 6
				})
			})
		}
	}
}

func TestEveryLinkTellsOfARestart(t *testing.T) {
	for link := range links {
		t.Run(link, func(t *testing.T) {
			rig := rigOn(t, link, 200*time.Millisecond, "")
			s := start(t, rig, Options{Lockstep: true})
			d, reading := client(t, rig), io.NewReading(2)
			calm := func() bool { return d.Read(t.Context(), reading) == nil && !reading.Reconnected }
			eventually(t, "a first reading", calm)
			inject(t, s, "reboot,for=1")
			eventually(t, "the news", func() bool {
				_ = d.Read(t.Context(), reading) // It may or may not fail.
				return reading.Reconnected
			})
			eventually(t, "the end of the news", calm)
		})
	}
}

// inject gives a running server a fault.
func inject(t *testing.T, s *Server, text string) {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	f, err := parseFault(text, s.rig)
	if err != nil {
		t.Fatal(err)
	}
	s.faults = faults{f}
}

func TestLastingFaultsShow(t *testing.T) {
	for _, c := range []struct{ link, fault, outputs, says string }{
		{"tcp", "exception=6", "[NaN NaN]", "exception 6 (device busy)"},
		{"rtu", "corrupt", "[NaN NaN]", "wrong checksum"},
		{"tcp", "disconnect", "[NaN NaN]", "the link was lost"},
		{"tcp", "nan,output=T2", "[21 NaN]", `output "T2" reads NaN`},
		{"tclab", "nan,output=T1", "[NaN 21]", `"nan" is no number`},
		{"asked", "value=-999", "[-999 -999]", ""},
		{"rtu", "refuse-writes", "[21 21]", "exception 4"},
		{"tclab", "refuse-writes", "[21 21]", "the board confirms 0"},
		{"tcp", "write-function=6", "[21 21]", "try write_function = 6"},
		{"tcp", "max-registers=1", "[NaN NaN]", "set max_registers"},
		{"ascii", "corrupt", "[NaN NaN]", "wrong checksum"},
		{"ascii", "echo", "[21 21]", ""},
		{"asked", "echo", "[21 21]", ""},
		{"tclab", "first-firmware", "[21 21]", ""},
	} {
		t.Run(c.link+"/"+c.fault, func(t *testing.T) {
			rig := rigOn(t, c.link, patience, "sensor_noise = 0")
			start(t, rig, Options{Lockstep: true, Faults: []string{c.fault}})
			d, reading := client(t, rig), io.NewReading(2)
			err := errors.Join(d.Read(t.Context(), reading), d.Write(t.Context(), []float64{10, 10}))
			if got := fmt.Sprint(reading.Outputs); got != c.outputs {
				t.Errorf("read %s, want %s", got, c.outputs)
			}
			if c.says != "" || err != nil {
				linktest.WantError(t, err, c.says)
			}
		})
	}
}

func TestFrozenSensorDisabledLoopAndRebootedInputs(t *testing.T) {
	rig := rigOn(t, "tcp", patience, "sensor_noise = 0\n[safety]\nenable = { address = 9 }")
	start(t, rig, Options{Lockstep: true, Faults: []string{"frozen,output=T1", "disable", "reboot,at=5,for=1"}})
	d, reading, u := client(t, rig), io.NewReading(2), []float64{100, 100}
	if err := errors.Join(d.Write(t.Context(), u), d.Read(t.Context(), reading), d.ReadInputs(t.Context(), u)); err != nil {
		t.Fatal(err)
	}
	if y := reading.Outputs; y[0] != 21 || y[1] <= 21 || reading.Enable != 0 || !near(u, []float64{0, 0}) {
		t.Errorf("outputs %v, enable %v, inputs %v", y, reading.Enable, u)
	}
}

func TestWritesThatAreConfirmedAndNotKept(t *testing.T) {
	for fault, want := range map[string][]float64{"drop-writes": {0, 0}, "clamp=80": {80, 30}, "brownout,at=2": {0, 0}} {
		rig := rigOn(t, "asked", patience, "")
		start(t, rig, Options{Lockstep: true, Faults: []string{fault}})
		d, u := client(t, rig), []float64{90, 30}
		if err := errors.Join(d.Write(t.Context(), u), d.ReadInputs(t.Context(), u)); err != nil || !near(u, want) {
			t.Errorf("%s: read back %v (%v), want %v", fault, u, err, want)
		}
	}
}

func TestWornAndWriteOnlyRegisters(t *testing.T) {
	rig := rigOn(t, "tcp", 200*time.Millisecond, "")
	start(t, rig, Options{Lockstep: true, Faults: []string{"wear=2", "write-only"}})
	d, u := client(t, rig), []float64{90, 30}
	if err := d.Write(t.Context(), u); errors.Is(err, frame.DeviceFailure) {
		t.Error(err)
	}
	linktest.WantError(t, d.ReadInputs(t.Context(), u), "no reply")
	eventually(t, "a refusal", func() bool { return errors.Is(d.Write(t.Context(), []float64{1, 2}), frame.DeviceFailure) })
}

func TestPlantFeelsAWeldedRelayButNoDriveThatWaitsForItsStart(t *testing.T) {
	for _, c := range []struct {
		device string
		faults []string
		u      float64
		warms  bool
	}{
		{"", nil, 100, true},
		{"", nil, 0, false},
		{"", []string{"welded"}, 0, true},
		{", on_start = [{ address = 9, value = 1 }]", nil, 100, false},
	} {
		rig := linktest.Rig(t, `
			period = "10s"
			device = { backend = "modbus", url = "tcp://127.0.0.1:0", timeout = "1m", sensor_noise = 0 %s }
			input = [{ name = "u", table = "coil", address = 0, safe = 0, min_on = "1m", min_off = "1m" }]
			output = [{ name = "y", address = 0 }]`, c.device)
		start(t, rig, Options{Lockstep: true, Faults: c.faults})
		d, reading := client(t, rig), io.NewReading(1)
		if err := errors.Join(d.Write(t.Context(), []float64{c.u}), d.Read(t.Context(), reading)); err != nil || reading.Outputs[0] > 21 != c.warms {
			t.Errorf("%+v: read %v, %v", c, reading.Outputs, err)
		}
	}
}

func TestDeviceCanIgnoreEarlyRequests(t *testing.T) {
	for _, fault := range []string{"slow-start=1h", "needs-gap=1h"} {
		rig := rigOn(t, "tcp", 50*time.Millisecond, "")
		start(t, rig, Options{Faults: []string{fault}})
		linktest.WantError(t, client(t, rig).Read(t.Context(), io.NewReading(2)), "no reply", "connect_pause or request_gap")
	}
}

func TestOldFirmwareIsReachedByTheFallBack(t *testing.T) {
	rig := rigOn(t, "tclab", 50*time.Millisecond, "")
	start(t, rig, Options{Faults: []string{"old-firmware"}})
	if v, _ := client(t, rig).Nearest(0, 12.3, 0, 100); v != 12 {
		t.Errorf("a board that keeps whole numbers is offered %v", v)
	}
}
