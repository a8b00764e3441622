package serve

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
)

// links has the [device] keys of every link. PORT stands for a path.
var links = map[string]string{
	"tcp":            "backend = 'modbus'\nurl = 'tcp://127.0.0.1:0'",
	"rtu":            "backend = 'modbus'\nurl = 'rtu://PORT'",
	"ascii":          "backend = 'modbus'\nurl = 'ascii://PORT'\ndata_bits = 7\nparity = 'even'",
	"lines over tcp": "backend = 'serial'\nurl = 'tcp://127.0.0.1:0'\nprotocol = { read = 'READ', ack = 'OK', read_back = 'GET' }",
	"rtuovertcp":     "backend = 'modbus'\nurl = 'rtuovertcp://127.0.0.1:0'",
	"asked":          "backend = 'serial'\nurl = 'PORT'\nprotocol = { read = 'READ', write = ['A {Q1}', 'B {Q2}'], ack = 'OK', read_back = 'GET' }",
	"streaming":      "backend = 'serial'\nurl = 'PORT'\nprotocol = { prefix = 'Y ', separator = ' ', fields = [3, 1], ack = 'OK', read_back = 'GET' }",
	"tclab":          "backend = 'tclab'\nurl = 'PORT'",
}

// patience is a timeout for tests in which none should happen.
const patience = time.Minute

// rigOn returns a two-heater rig on a link. More is added to its [device] table.
func rigOn(t *testing.T, link string, timeout time.Duration, more string) *config.Rig {
	t.Helper()
	return linktest.Rig(t, `
		period = "10s"
		input = [{ name = "Q1", safe = 5, address = 0 }, { name = "Q2", safe = 0, address = 2, type = "int16", scale = 0.1 }]
		output = [{ name = "T1", address = 0 }, { name = "T2", address = 7, order = "DCBA", unit_id = 2 }]
		[device]
		connect_pause = "0s"
		timeout = "%v"
		%s
		%s`, timeout, strings.Replace(links[link], "PORT", filepath.Join(t.TempDir(), "port"), 1), more)
}

// start serves the rig until the test ends, and points the rig at the server.
func start(t *testing.T, rig *config.Rig, o Options) *Server {
	t.Helper()
	s, err := New(rig, o)
	if err != nil {
		t.Fatal(err)
	}
	info, err := s.Listen()
	if err != nil {
		t.Fatal(err)
	}
	rig.Device.Address = info.Address
	done := make(chan error)
	go func() { done <- s.Serve(t.Context()) }()
	t.Cleanup(func() {
		if err := <-done; err != nil {
			t.Error(err)
		}
	})
	return s
}

// client connects. On a busy machine, a TCLab with a short timeout may need several tries.
func client(t *testing.T, rig *config.Rig) (d io.Device) {
	t.Helper()
	eventually(t, "a connection", func() bool {
		var err error
		if d, err = backend.Open(t.Context(), rig); err != nil {
			t.Log(err)
		}
		return err == nil
	})
	t.Cleanup(func() { _ = d.Close() })
	return d
}

func near(a, b []float64) bool {
	return slices.EqualFunc(a, b, func(x, y float64) bool { return math.Abs(x-y) < 1e-3 })
}

// eventually repeats f, which must do some I/O, until it returns true.
func eventually(t *testing.T, what string, f func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !f(); {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func TestEveryLinkShowsThePlantItself(t *testing.T) {
	for link := range links {
		t.Run(link, func(t *testing.T) {
			rig, ctx := rigOn(t, link, patience, ""), t.Context()
			served := *rig
			served.Device.Timeout = 40 * time.Millisecond // only the rate of a stream
			start(t, &served, Options{Lockstep: true})
			rig.Device.Address = served.Device.Address
			d := client(t, rig)
			twin, err := emulator.Open(rig)
			if err != nil {
				t.Fatal(err)
			}
			got, want, back := io.NewReading(2), io.NewReading(2), make([]float64, 2)
			for k := range 20 {
				u := []float64{float64(k) * 4.5, 100 - float64(k)*2}
				err := errors.Join(d.Read(ctx, got), d.Write(ctx, u), d.ReadInputs(ctx, back), twin.Read(ctx, want), twin.Write(ctx, u))
				if twin.Advance(1); err != nil || !near(got.Outputs, want.Outputs) || !near(back, u) {
					t.Fatalf("cycle %d: read %v and %v (%v), want %v and %v", k, got.Outputs, back, err, want.Outputs, u)
				}
			}
		})
	}
}

func TestTCLabFirmwareHasItsTraps(t *testing.T) {
	s, err := New(rigOn(t, "tclab", patience, "sensor_noise = 0"), Options{Lockstep: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range [][2]string{
		{"scan", "21.000 21.000 0.000 0.000"}, {"q1 150", "100.000"}, {"Q1", "0.000"}, {"Q2 x", "0.000"}, {"Q2 12.5", "12.500"},
		{"P1 300", "255.00"}, {"R2", "12.500"}, {"hello", "HELLO"}, {"R2", "0.000"}, {"Q1 1", "1.000"}, {"X", "Stop"}, {"R1", "0.000"},
	} {
		if got := strings.Join(strings.Fields(string(s.stations[0].protocol.reply([]byte(c[0]), nil))), " "); got != c[1] {
			t.Errorf("%s: got %q, want %q", c[0], got, c[1])
		}
	}
}

func TestPlantKeepsPaceAndStepsOncePerCycleOfAJitteringClient(t *testing.T) {
	rig := rigOn(t, "tcp", patience, "sensor_noise = 0")
	synctest.Test(t, func(t *testing.T) {
		s, err := New(rig, Options{Speed: 10})
		twin, _ := emulator.Open(rig)
		if err != nil {
			t.Fatal(err)
		}
		want, begin := io.NewReading(2), time.Now()
		for k := range 50 { // on the very edge of the plant's own steps, either side in turn
			time.Sleep(time.Until(begin.Add(time.Duration(k+1)*time.Second + time.Duration(k%2*2-1)*time.Millisecond)))
			s.plant.catchUp(time.Now())
			if _ = twin.Read(t.Context(), want); !slices.Equal(s.plant.reading.Outputs, want.Outputs) {
				t.Fatalf("cycle %d: got %v, want %v", k, s.plant.reading.Outputs, want.Outputs)
			}
			s.plant.set(0, float64(k))
			s.plant.set(1, 50)
			_ = twin.Write(t.Context(), []float64{float64(k), 50})
			twin.Advance(1)
		}
	})
}

func TestWatchdogNeedsAChangingHeartbeat(t *testing.T) {
	rig := rigOn(t, "tcp", patience, "[safety]\nheartbeat = { address = 9 }")
	synctest.Test(t, func(t *testing.T) {
		s, err := New(rig, Options{Watchdog: 3 * time.Second})
		if err != nil {
			t.Fatal(err)
		}
		m := s.stations[0].protocol.(modbusTCP)
		var tripped []int
		for second, beat := range []byte{1, 2, 3, 4, 5, 5, 5, 6} {
			m.answer(nil, 1, []byte{6, 0, 2, 0, 100}, nil)
			m.answer(nil, 1, []byte{6, 0, 9, 0, beat}, nil)
			time.Sleep(time.Second)
			if s.plant.catchUp(time.Now()); slices.Equal(s.plant.u, []float64{5, 0}) {
				tripped = append(tripped, second)
			}
		}
		if !slices.Equal(tripped, []int{6}) {
			t.Errorf("safe after the seconds %v, want only after 6", tripped)
		}
	})
}

func TestRegisterMapIsStrict(t *testing.T) {
	s, err := New(rigOn(t, "tcp", patience, ""), Options{Lockstep: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		unit       uint8
		pdu, reply []byte
	}{
		{1, []byte{4, 0, 0, 0, 3}, []byte{0x84, 2}},                              // into a hole
		{9, []byte{4, 0, 0, 0, 1}, []byte{0x84, 11}},                             // no such unit
		{1, []byte{16, 0, 0, 0, 2, 4, 0x7F, 0xC0, 0, 0}, []byte{0x90, 3}},        // NaN
		{1, []byte{16, 0, 2, 0, 2, 4, 0, 9, 0, 9}, []byte{0x90, 2}},              // half in a hole
		{1, []byte{3, 0, 0, 0, 3}, []byte{3, 6, 0, 0, 0, 0, 0, 0}},               // none of which left a trace
		{1, []byte{6, 0, 0, 0x42, 0x48}, []byte{6, 0, 0, 0x42, 0x48}},            // half a float
		{1, []byte{3, 0, 0, 0, 3}, []byte{3, 6, 0x42, 0x48, 0x00, 0x00, 0x0, 0}}, // did
	} {
		if got := s.stations[0].protocol.(modbusTCP).answer(nil, c.unit, c.pdu, nil); !slices.Equal(got, c.reply) {
			t.Errorf("% X: got % X, want % X", c.pdu, got, c.reply)
		}
	}
}

func TestOnlyListenLeavesLoopback(t *testing.T) {
	remote := config.Device{Backend: config.Modbus, Link: config.LinkTCP, Address: "192.0.2.1:502"}
	for _, c := range []struct {
		device       config.Device
		listen, want string
	}{
		{config.Builtin().Device, "", "tcp 127.0.0.1:5020"},
		{remote, "", "tcp 127.0.0.1:502"},
		{remote, ":1502", "tcp 127.0.0.1:1502"},
		{remote, "0.0.0.0:1502", "tcp 0.0.0.0:1502"},
		{remote, "rtu://./port", "rtu ./port"},
	} {
		d, err := place(c.device, Options{Listen: c.listen, Messages: t.Output()})
		if got := fmt.Sprint(d.Link, " ", d.Address); err != nil || got != c.want {
			t.Errorf("--listen %q: got %s (%v), want %s", c.listen, got, err, c.want)
		}
	}
}

func TestPortIsMadeOnlyWhereNothingIsAndRemovedAfterwards(t *testing.T) {
	rig := rigOn(t, "tclab", patience, "")
	listen := func() (*Server, error) {
		s, err := New(rig, Options{})
		if err == nil {
			_, err = s.Listen()
		}
		return s, err
	}
	path := rig.Device.Address
	if err := os.Symlink(path+"-of-a-killed-emulator", path); err != nil {
		t.Fatal(err)
	}
	s, err := listen()
	if err != nil {
		t.Fatal(err)
	}
	if servedAlready(path) {
		_, err = listen()
		linktest.WantError(t, err, "another emulator")
	}
	ended, end := context.WithCancel(t.Context())
	end()
	if err := s.Serve(ended); err != nil {
		t.Error(err)
	}
	if _, err := os.Lstat(path); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("the link is still there: %v", err)
	}
	if err := os.WriteFile(path, []byte("notes"), 0o600); err != nil {
		t.Fatal(err)
	}
	_, err = listen()
	if kept, _ := os.ReadFile(path); err == nil || string(kept) != "notes" {
		t.Errorf("a file in the port's place gave %v, and now holds %q", err, kept)
	}
}
