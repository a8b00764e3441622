package modbus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

// recorded returns a handler that notes each request as unit/function@address+count.
func recorded(log *[]string) func(net.Conn, frame.Request) []byte {
	return func(line net.Conn, r frame.Request) []byte {
		*log = append(*log, fmt.Sprintf("%d/%d@%d+%d", r.Unit, r.Function, r.Address, len(r.Words)))
		return ownAddresses(line, r)
	}
}

func TestNeighboursShareARequestAndHolesSplitIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log []string
		d, _ := onBus(t, channel("input", "u", 2)+channel("input", "v", 0)+channel("input", "w", 5)+
			channel("output", "a", 1, `type = "uint16"`, `setpoint = { address = 10, type = "uint16" }`)+
			channel("output", "b", 0, `type = "uint16"`)+
			channel("output", "b again", 0, `type = "uint16"`, "scale = 2", "offset = 1")+
			channel("output", "c", 3, `type = "uint16"`)+
			channel("output", "d", 4, `type = "uint16"`, "unit_id = 2")+
			"[safety]\nenable = { address = 11 }\nheartbeat = { address = 7 }", recorded(&log))
		reading := io.NewReading(5)
		if err := errors.Join(d.Read(t.Context(), reading), d.Write(t.Context(), []float64{1, 2, 3}), d.Heartbeat(t.Context())); err != nil {
			t.Fatal(err)
		}
		if got, want := fmt.Sprint(*reading), "{[1 0 1 3 4] [] [10 NaN NaN NaN NaN] 11 false}"; got != want {
			t.Errorf("read %s, want %s", got, want)
		}
		if got, want := strings.Join(log, " "), "1/3@10+2 1/4@0+2 1/4@3+1 2/4@4+1 1/16@0+4 1/16@5+2 1/16@7+1"; got != want {
			t.Errorf("sent %s, want %s", got, want)
		}
	})
}

func TestRequestsEndAtTheLimitButNotInsideAValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log []string
		var channels string
		for i := range 32 {
			channels += channel("input", fmt.Sprint("u", i), 4*i, `type = "float64"`) + channel("output", fmt.Sprint("y", i), 4*i, `type = "float64"`)
		}
		d, _ := onBus(t, channels, recorded(&log))
		if err := errors.Join(d.Read(t.Context(), io.NewReading(32)), d.Write(t.Context(), make([]float64, 32))); err != nil {
			t.Fatal(err)
		}
		if got, want := strings.Join(log, " "), "1/4@0+124 1/4@124+4 1/16@0+120 1/16@120+8"; got != want {
			t.Errorf("sent %s, want %s", got, want)
		}
	})
}

func TestWriteFunctionIsSelectableAndRefusalIsNamed(t *testing.T) {
	for _, accepted := range []frame.Function{6, 16} {
		for _, chosen := range []frame.Function{6, 16} {
			synctest.Test(t, func(t *testing.T) {
				rest := fmt.Sprintf("write_function = %d\n", chosen) + threeSensors + channel("input", "v", 1, `type = "int16"`)
				d, _ := onBus(t, rest, func(_ net.Conn, r frame.Request) []byte {
					if r.Function != accepted {
						return r.AppendException(nil, 1)
					}
					return r.AppendReply(nil)
				})
				if err := d.Write(t.Context(), []float64{1, 2}); chosen != accepted {
					linktest.WantError(t, err, "write holding register", "exception 1 (illegal function)", fmt.Sprint("try write_function = ", accepted))
				} else if err != nil {
					t.Error(err)
				}
			})
		}
	}
}

func TestNegativeValueIsWrittenAsSuchAndNoneWraps(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var written []uint16
		d, _ := onBus(t, threeSensors+channel("input", "v", 5, `type = "int16"`), func(_ net.Conn, r frame.Request) []byte {
			written = append(written, r.Words...)
			return r.AppendReply(nil)
		})
		for _, bad := range []float64{40000, -40000, math.NaN()} {
			written = nil
			linktest.WantError(t, d.Write(t.Context(), []float64{bad, -2}), `input "u"`, "does not fit the int16 register")
			if !slices.Equal(written, []uint16{0xFFFE}) {
				t.Errorf("beside %v, the device got %04X; want only FFFE", bad, written)
			}
		}
	})
}

func TestOneBadValueLeavesTheOthersGood(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		rest := channel("input", "u", 0) + channel("output", "a", 0) + channel("output", "b", 2) + channel("output", "c", 100)
		d, _ := onBus(t, rest, func(_ net.Conn, r frame.Request) []byte {
			if r.Address == 100 || r.Function == frame.ReadHolding {
				return r.AppendException(nil, 2)
			}
			copy(r.Words, []uint16{0x7F80, 0, 0x4248, 0}) // +Inf, 50
			return r.AppendReply(nil)
		})
		wantReading(t, d, "[NaN 50 NaN]")
		_, err := read(t, d)
		linktest.WantError(t, err, `output "a" reads +Inf (words [7F80 0000])`,
			"rtu:///dev/ttyUSB0 unit 1: read input registers 100..101: exception 2 (illegal address); addresses count from 0, so try 99")
		if err := d.ReadInputs(t.Context(), []float64{0}); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("a write-only register gives %v", err)
		}
	})
}

func TestHeartbeatAlwaysChangesAndFits(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var beats []uint16
		d, _ := onBus(t, threeSensors+"[safety]\nheartbeat = { address = 7, type = 'int16' }", func(_ net.Conn, r frame.Request) []byte {
			beats = append(beats, r.Words...)
			return r.AppendReply(nil)
		})
		d.beatCount = math.MaxInt16 - 1
		for range 3 {
			if err := d.Heartbeat(t.Context()); err != nil {
				t.Fatal(err)
			}
		}
		if !slices.Equal(beats, []uint16{32767, 1, 2}) {
			t.Errorf("got %v", beats)
		}
	})
}

func TestDeadUnitCannotStarveTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reached := false
		d, _ := onBus(t, threeSensors+channel("input", "v", 0, "unit_id = 2"), func(_ net.Conn, r frame.Request) []byte {
			if r.Unit == 1 {
				return nil
			}
			reached = true
			return r.AppendReply(nil)
		})
		for range 2 {
			ctx, cancel := context.WithTimeout(t.Context(), timeout*3/2)
			linktest.WantError(t, d.Write(ctx, []float64{0, 0}), "unit 1")
			cancel()
		}
		if !reached {
			t.Error("unit 2 never got its value")
		}
	})
}
