package modbus

import (
	"fmt"
	"net"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

const timeout = 300 * time.Millisecond

// channel returns a rig file's lines for one channel.
func channel(kind, name string, address int, keys ...string) string {
	if kind == "input" {
		keys = append(keys, "safe = 0")
	}
	return fmt.Sprintf("[[%s]]\nname = %q\naddress = %d\n%s\n", kind, name, address, strings.Join(keys, "\n"))
}

// threeSensors need three requests whose replies look alike.
var threeSensors = channel("input", "u", 0, `type = "int16"`) +
	channel("output", "a", 10, `type = "uint16"`) +
	channel("output", "b", 20, `type = "uint16"`) +
	channel("output", "c", 30, `type = "uint16"`)

func rigAt(tb testing.TB, url, rest string) *config.Rig {
	tb.Helper()
	return linktest.Rig(tb, "period = '1s'\n[device]\nbackend = 'modbus'\nurl = %q\n%s", url, rest)
}

// onBus opens a rig on an RTU bus in memory. The handler returns the protocol
// data unit of the reply, or nil for silence.
func onBus(t *testing.T, rest string, handle func(line net.Conn, r frame.Request) []byte) (*Device, *linktest.Device) {
	t.Helper()
	bus := &linktest.Device{Split: frame.SplitRequests, Answer: func(line net.Conn, request []byte) {
		r, refusal := frame.ParseRequest(request[0], request[1:])
		if refusal != 0 {
			t.Errorf("% X breaks the standard: %v", request, refusal)
		} else if pdu := handle(line, r); pdu != nil {
			_, _ = line.Write(frame.Seal(append([]byte{r.Unit}, pdu...)))
		}
	}}
	rig := rigAt(t, "rtu:///dev/ttyUSB0", fmt.Sprintf("timeout = '%v'\n%s", timeout, rest))
	d, err := open(t.Context(), rig, newBus(rig.Device, bus.Dialer(t)))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = d.Close() })
	return d, bus
}

// ownAddresses answers as a device whose every register holds its own address.
func ownAddresses(_ net.Conn, r frame.Request) []byte {
	for i := range r.Words {
		if !r.Function.IsWrite() {
			r.Words[i] = r.Address + uint16(i)
		}
	}
	return r.AppendReply(nil)
}

// read returns the outputs as text, in which NaN equals NaN.
func read(t *testing.T, d *Device) (string, error) {
	t.Helper()
	reading := io.NewReading(len(d.rig.Outputs))
	err := d.Read(t.Context(), reading)
	return fmt.Sprint(reading.Outputs), err
}

func wantReading(t *testing.T, d *Device, want string) {
	t.Helper()
	if got, err := read(t, d); got != want || (err != nil) != strings.Contains(want, "NaN") {
		t.Errorf("read %s (%v), want %s", got, err, want)
	}
}
