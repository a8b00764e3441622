package modbus

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/testing/linktest"
)

func onWire(r frame.Request) []byte { return frame.Seal(r.AppendPDU([]byte{r.Unit})) }

// echoing is an adapter that gives each request back byte by byte, before a unit
// that is there or not.
func echoing(there *bool) func(net.Conn, frame.Request) []byte {
	return func(line net.Conn, r frame.Request) []byte {
		for b := range slices.Chunk(onWire(r), 1) {
			_, _ = line.Write(b)
			time.Sleep(time.Millisecond)
		}
		if !*there {
			return nil
		}
		return ownAddresses(line, r)
	}
}

// treacherous finds a request for one register whose echo starts with a valid reply to it.
func treacherous(t *testing.T, function frame.Function) frame.Request {
	t.Helper()
	for unit := range uint8(247) {
		for address := range uint16(4096) {
			r := frame.Request{Unit: unit + 1, Function: function, Address: address, Words: []uint16{0}}
			r.Words[0] = address << 8 // what a read's own bytes would pass for
			if reply := frame.Seal(r.AppendReply([]byte{r.Unit})); function.IsWrite() {
				r.Words[0] = uint16(reply[len(reply)-1]) << 8
			}
			if bytes.HasPrefix(onWire(r), frame.Seal(r.AppendReply([]byte{r.Unit}))) {
				return r
			}
		}
	}
	t.Fatal("there is no such request")
	return frame.Request{}
}

func TestEchoIsNeverAReply(t *testing.T) {
	for _, r := range []frame.Request{
		{Unit: 1, Function: frame.WriteSingle, Address: 7, Words: []uint16{3}},
		{Unit: 1, Function: frame.WriteCoil, Address: 7, Words: []uint16{1}},
		treacherous(t, frame.WriteMultiple),
		treacherous(t, frame.ReadHolding),
	} {
		for _, there := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				d, _ := onBus(t, threeSensors, echoing(&there))
				r.Words = slices.Clone(r.Words)
				for range 3 { // The first request of a link knows nothing of its echo.
					err := d.do(t.Context(), r)
					if !there {
						linktest.WantError(t, err, "only the echo", "the unit is silent")
					} else if err != nil || !r.Function.IsWrite() && r.Words[0] != r.Address {
						t.Errorf("function %d gave %v, %v", r.Function, r.Words, err)
					}
				}
			})
		}
	}
}

func TestRequestThatLooksLikeItsReplyWorksWithoutAnEcho(t *testing.T) {
	r := treacherous(t, frame.WriteMultiple)
	synctest.Test(t, func(t *testing.T) {
		d, _ := onBus(t, threeSensors, ownAddresses)
		if err := d.do(t.Context(), r); err != nil || d.Doubts() != nil {
			t.Errorf("got %v and %v", err, d.Doubts())
		}
	})
}

func TestMirrorOnTCPConfirmsNothing(t *testing.T) {
	d := connect(t, tcpDevice(t, func(conn net.Conn, r frame.Request, reply []byte) {
		_, _ = conn.Write(r.AppendTCP(nil, uint16(reply[0])<<8|uint16(reply[1])))
	}), "timeout = '1m'\nwrite_function = 6\n"+threeSensors)
	linktest.WantError(t, d.Write(t.Context(), []float64{0}), "echo", "our own bytes")
	wantReading(t, d, "[NaN NaN NaN]")
}

var neighbours = channel("input", "u", 0) +
	channel("output", "a", 10, `type = "int32"`) + channel("output", "b", 12, `type = "int16"`) + channel("output", "c", 13, `type = "int16"`)

// padder serves two registers of a read, and fills up the rest.
func padder(filler uint16, requests *int) func(net.Conn, frame.Request) []byte {
	return func(line net.Conn, r frame.Request) []byte {
		*requests++
		ownAddresses(line, r)
		for i := 2; i < len(r.Words); i++ {
			r.Words[i] = filler
		}
		return r.AppendReply(nil)
	}
}

func TestPaddingIsNeverAReading(t *testing.T) {
	const truth = "[655371 12 13]"
	for _, filler := range []uint16{0xFFFF, 0, 0x8000} {
		synctest.Test(t, func(t *testing.T) {
			requests := 0
			d, _ := onBus(t, neighbours, padder(filler, &requests))
			if filler == 0x8000 { // Only an examination can tell such filler from a reading.
				d.Examine(t.Context())
			}
			wantReading(t, d, truth)
			wantReading(t, d, truth)
			if doubts := d.Doubts(); len(doubts) != 1 || doubts[0].Cure != "set max_registers = 2, or as many as its manual allows" {
				t.Errorf("filler %04X: %v", filler, doubts)
			}

			d, _ = onBus(t, "max_registers = 2\n"+neighbours, padder(filler, &requests))
			requests = 0
			if wantReading(t, d, truth); requests != 2 || d.Doubts() != nil {
				t.Errorf("with max_registers, %d requests and %v", requests, d.Doubts())
			}
		})
	}
}

func TestReadingThatLooksLikePaddingCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, _ := onBus(t, neighbours, func(_ net.Conn, r frame.Request) []byte {
			r.Words = slices.Repeat([]uint16{0xFFFF}, len(r.Words))
			return r.AppendReply(nil)
		})
		d.Examine(t.Context())
		if wantReading(t, d, "[-1 -1 -1]"); d.Doubts() != nil {
			t.Error(d.Doubts())
		}
	})
}

func TestBusyDeviceIsAskedAgainWithinTheCycle(t *testing.T) {
	for _, code := range []frame.Exception{frame.DeviceBusy, frame.Acknowledge} {
		synctest.Test(t, func(t *testing.T) {
			refusals := 3
			d, _ := onBus(t, threeSensors, func(line net.Conn, r frame.Request) []byte {
				if refusals--; refusals >= 0 {
					return r.AppendException(nil, code)
				}
				return ownAddresses(line, r)
			})
			if err := d.Write(t.Context(), []float64{0}); err != nil {
				t.Error(err)
			}
			refusals = 1000
			start := time.Now()
			if _, err := read(t, d); !errors.Is(err, code) || time.Since(start) > d.rig.Period/2 {
				t.Errorf("a device that stays busy gave %v after %v", err, time.Since(start))
			}
		})
	}
}

func TestClampedValueIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rest := "write_function = 6\n" + channel("input", "u", 0, `type = "uint16"`, "scale = 0.1") + channel("output", "y", 0)
		d, _ := onBus(t, rest, func(_ net.Conn, r frame.Request) []byte {
			r.Words[0] = min(r.Words[0], 800)
			return r.AppendReply(nil)
		})
		linktest.WantError(t, d.Write(t.Context(), []float64{95}), `80 in place of 95 for input "u"`)
	})
}

// The bytes are those that the standard prescribes: a coil is set by FF00, and bits
// are packed from the lowest.
func TestBitsOnTheWire(t *testing.T) {
	coils := channel("input", "a", 19, `table = "coil"`) + channel("input", "b", 20, `table = "coil"`) + channel("output", "y", 196, `table = "discrete"`)
	for keys, want := range map[string]string{
		"":                      "[02 00 C4 00 01 05 00 13 00 00 05 00 14 FF 00 02 00 C4 00 01]",
		"write_function = 15\n": "[02 00 C4 00 01 0F 00 13 00 02 01 02 02 00 C4 00 01]",
	} {
		synctest.Test(t, func(t *testing.T) {
			d, bus := onBus(t, keys+coils, func(_ net.Conn, r frame.Request) []byte {
				if !r.Function.IsWrite() {
					return []byte{2, 1, 1}
				}
				return r.AppendReply(nil)
			})
			wantReading(t, d, "[1]")
			if err := d.Write(t.Context(), []float64{0, 100}); err != nil {
				t.Fatal(err)
			}
			wantReading(t, d, "[1]")
			var pdus []byte
			for heard := []byte(bus.Heard()); len(heard) > 0; {
				size, request, _ := frame.SplitRequests(heard, true)
				pdus, heard = append(pdus, request[1:]...), heard[size:]
			}
			if got := fmt.Sprintf("[% X]", pdus); got != want {
				t.Errorf("sent %s, want %s", got, want)
			}
		})
	}
}
