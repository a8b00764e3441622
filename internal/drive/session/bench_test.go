package session

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/wire"
	"deepcbridge/internal/testing/linktest"
)

// These tests run all that lies between a policy and the wires, in simulated time.
// The far ends share only the framing with the code under test.

// fate is what becomes of one request.
type fate int

const (
	served  fate = iota
	ignored      // neither obeyed nor answered
	unheard      // obeyed, but not answered
	delayed      // obeyed, and answered after the timeout
	dropped      // a write that is confirmed, but not kept
	busy         // Modbus: exception 6
	padded       // Modbus: all registers of a read but the first are FFFF
	garbled      // a number in a line is torn
	fates
)

const timeout = 100 * time.Millisecond

// write is a value that a device was sent.
type write struct {
	at    time.Time
	name  string
	value float64
}

// farEnd is a device's memory. Its hooks are called under the lock.
type farEnd struct {
	mu     sync.Mutex
	values map[string]float64
	// fate, if not nil, decides on each request, which concerns the value of that name first.
	fate func(name string, writes bool) fate
	// onWrite, if not nil, sees each write before it is kept.
	onWrite func(w write)
	echoes  bool
	writes  []write
}

func (f *farEnd) with(do func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	do()
}

func (f *farEnd) get(name string) (v float64) {
	f.with(func() { v = f.values[name] })
	return v
}

func (f *farEnd) set(name string, v float64) { f.with(func() { f.values[name] = v }) }

// suffer makes one fate that of all requests from now on.
func (f *farEnd) suffer(always fate) {
	f.with(func() { f.fate = func(string, bool) fate { return always } })
}

// sent returns the values that were written under a name, kept or not.
func (f *farEnd) sent(name string) (values []float64) {
	f.with(func() {
		for _, w := range f.writes {
			if w.name == name {
				values = append(values, w.value)
			}
		}
	})
	return values
}

func (f *farEnd) fateOf(name string, writes bool) fate {
	if f.fate == nil {
		return served
	}
	return f.fate(name, writes)
}

func (f *farEnd) take(name string, v float64, its fate) {
	w := write{time.Now(), name, v}
	if f.onWrite != nil {
		f.onWrite(w)
	} else {
		f.writes = append(f.writes, w)
	}
	if its != dropped {
		f.values[name] = v
	}
}

// converse returns a device that answers with obey, which is called under the lock.
func (f *farEnd) converse(split bufio.SplitFunc, onLine func([]byte) []byte, obey func([]byte) ([]byte, fate)) *linktest.Device {
	return &linktest.Device{Forgetful: true, Split: split, Answer: func(line net.Conn, request []byte) {
		var echo, reply []byte
		var its fate
		f.with(func() {
			if reply, its = obey(request); f.echoes {
				echo = onLine(slices.Clone(request))
			}
		})
		if echo != nil {
			_, _ = line.Write(echo)
		}
		if time.Sleep(time.Millisecond); its == delayed {
			time.Sleep(timeout * 3 / 2)
		}
		if reply != nil && its != unheard {
			_, _ = line.Write(onLine(reply))
		}
	}}
}

// cellNames are those of the Modbus unit's addresses, in whichever table.
var cellNames = map[uint16]string{0: "heater", 1: "beat", 2: "enable", 5: "valve", 10: "speed", 20: "T", 21: "P", 30: "inlet", 8192: "command"}

func (f *farEnd) modbus(link config.Link) *linktest.Device {
	split, seal := frame.SplitRequests, frame.Seal
	if link == config.LinkASCII {
		split, seal = frame.SplitASCIIRequests, frame.SealASCII
	}
	return f.converse(split, seal, func(request []byte) ([]byte, fate) {
		r, _ := frame.ParseRequest(request[0], request[1:])
		its := f.fateOf(cellNames[r.Address], r.Function.IsWrite())
		switch its {
		case ignored:
			return nil, its
		case busy:
			return r.AppendException([]byte{r.Unit}, frame.DeviceBusy), its
		}
		for i := range r.Words {
			switch name := cellNames[r.Address+uint16(i)]; {
			case r.Function.IsWrite():
				f.take(name, float64(r.Words[i]), its)
			case its == padded && i > 0:
				r.Words[i] = 0xFFFF
			default:
				r.Words[i] = uint16(f.values[name])
			}
		}
		return r.AppendReply([]byte{r.Unit}), its
	})
}

// instrument takes "NAME 1.5", and answers "NAME?". It acknowledges nothing.
func (f *farEnd) instrument() *linktest.Device {
	return f.converse(bufio.ScanLines, func(b []byte) []byte { return append(b, '\n') }, func(request []byte) ([]byte, fate) {
		name, argument, writes := strings.Cut(strings.TrimSuffix(string(request), "?"), " ")
		switch its := f.fateOf(name, writes); {
		case its == ignored || its == busy:
			return nil, its
		case writes:
			v, _ := strconv.ParseFloat(argument, 64)
			f.take(name, v, its)
			return nil, served
		case its == garbled:
			return fmt.Appendf(nil, "%+.5f E-", f.values[name]), its
		default:
			return fmt.Appendf(nil, "%+.5E", f.values[name]), its
		}
	})
}

// bench is a rig whose [device] is a Modbus unit, and whose [devices] are instruments.
// It is its session's policy and reporter.
type bench struct {
	t                  *testing.T
	rig                *config.Rig
	unit, supply, room *farEnd
	options            guard.Options
	stop               func()

	// ask gives the inputs of a cycle, and after follows it.
	ask    func(c *guard.Cycle) []float64
	after  func(c *guard.Cycle)
	cycles int

	mu   sync.Mutex
	said []string
}

func newBench(t *testing.T, rig *config.Rig) *bench {
	t.Helper()
	end := func() *farEnd {
		return &farEnd{values: map[string]float64{"T": 20, "P": 100, "enable": 1, "inlet": 15}}
	}
	return &bench{t: t, rig: rig, unit: end(), supply: end(), room: end(), after: func(*guard.Cycle) {}}
}

const (
	onBus = `
[device]
backend = "modbus"
url = "rtu:///dev/bus"
baud = 115200
timeout = "100ms"
write_function = 6
`
	outputT   = "[[output]]\nname = 'T'\ntype = 'int16'\naddress = 20\ntrip_max = 90\n"
	drive     = "[[input]]\nname = 'speed'\ntype = 'uint16'\naddress = 10\nmin = 10\nmax = 50\nsafe = 0\n"
	startStop = "on_start = [{ address = 8192, value = 18 }]\non_stop = [{ address = 8192, value = 1 }]\n"
	heater    = "[[input]]\nname = 'heater'\ntable = 'coil'\naddress = 0\nsafe = 0\nmin_on = '4s'\nmin_off = '6s'\n"
	supply    = `
[devices.supply]
backend = "serial"
url = "/dev/supply"
timeout = "100ms"
connect_pause = "0s"
on_start = ["OUTP 1"]
on_stop = ["OUTP 0"]
protocol = { write = "VOLT {volts}" }
[[input]]
name = "volts"
device = "supply"
read = "VOLT?"
min = 0
max = 12
safe = 0
[[output]]
name = "amps"
device = "supply"
read = "CURR?"
`
	room = `
[devices.room]
backend = "serial"
url = "/dev/room"
timeout = "100ms"
connect_pause = "0s"
[[disturbance]]
name = "inlet"
device = "room"
read = "inlet?"
`
)

// scenario runs f on a bench with a period of a second.
func scenario(t *testing.T, name, text string, f func(b *bench)) {
	t.Helper()
	t.Run(name, func(t *testing.T) {
		rig := linktest.Rig(t, "period = '1s'\n%s", text)
		synctest.Test(t, func(t *testing.T) { f(newBench(t, rig)) })
	})
}

func asking(u ...float64) func(*guard.Cycle) []float64 {
	return func(*guard.Cycle) []float64 { return u }
}

// at calls f after the cycle of that index.
func (b *bench) at(index int64, f func()) {
	before := b.after
	b.after = func(c *guard.Cycle) {
		if before(c); c.Index == index {
			f()
		}
	}
}

func (b *bench) Decide(c *guard.Cycle) ([]float64, error) { return b.ask(c), nil }

func (b *bench) Record(c *guard.Cycle) bool {
	synctest.Wait() // An instrument takes a line after it has been sent.
	b.after(c)
	b.cycles--
	return b.cycles == 0
}

func (b *bench) Printf(format string, args ...any) {
	b.mu.Lock()
	defer b.mu.Unlock()
	const kept = 100
	b.said = append(b.said[max(0, len(b.said)-kept):], fmt.Sprintf(format, args...))
}

func (b *bench) Events(c *guard.Cycle) {
	for _, e := range c.Events {
		b.Printf("%d %s", c.Index, e)
	}
}

// drive runs a session of at most that many cycles.
func (b *bench) drive(cycles int) (Ending, error) {
	b.t.Helper()
	b.cycles = cycles
	ctx, cancel := context.WithCancelCause(b.t.Context())
	defer cancel(nil)
	b.stop = func() { cancel(exit.ErrStopped) }
	lines := map[string]wire.Dialer{
		"": b.unit.modbus(b.rig.Device.Link).Dialer(b.t), "supply": b.supply.instrument().Dialer(b.t), "room": b.room.instrument().Dialer(b.t),
	}
	ctx = wire.WithLines(ctx, func(d config.Device) wire.Dialer { return lines[d.Name] })
	s, err := Connect(ctx, b.rig, Setup{Pace: clock.Pace{Portable: true}, Guard: b.options, Reporter: b})
	if err != nil {
		b.t.Fatal(err)
	}
	defer synctest.Wait()
	defer s.Close()
	return s.Drive(b)
}

// run is drive for a session that must end with that exit code, safe or not, and
// with an error that says those parts.
func (b *bench) run(cycles, code int, safe bool, parts ...string) {
	b.t.Helper()
	ending, err := b.drive(cycles)
	if exit.Code(err) != code || ending.Safe != safe {
		b.t.Fatalf("ended with %q and %v, want code %d and safe %v\n%s", ending, err, code, safe, strings.Join(b.said, "\n"))
	}
	linktest.WantError(b.t, err, parts...)
}

func (b *bench) wantSent(f *farEnd, name string, want ...float64) {
	b.t.Helper()
	if got := f.sent(name); !slices.Equal(got, want) {
		b.t.Errorf("%s was sent %v, want %v\n%s", name, got, want, strings.Join(b.said, "\n"))
	}
}

func (b *bench) wantSaid(times int, text string) {
	b.t.Helper()
	if all := strings.Join(b.said, "\n"); strings.Count(all, text) != times {
		b.t.Errorf("want %q %d times in:\n%s", text, times, all)
	}
}
