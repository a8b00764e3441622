package modbus

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

// stamped answers with the time at which the device takes up the request, in
// its sensors' own range: 10000, 20000 or 30000, plus hundredths of a second.
func stamped(r frame.Request, start time.Time) []byte {
	r.Words[0] = r.Address*1000 + uint16(time.Since(start)/(10*time.Millisecond)%10000)
	return r.AppendReply(nil)
}

// wantOwnAndFresh reads once. Each value must be NaN, or else come from its own
// register and from after the start of the read. It returns how many were good.
func wantOwnAndFresh(t *testing.T, d *Device, start time.Time) (good int) {
	t.Helper()
	asked := int(time.Since(start) / (10 * time.Millisecond))
	reading := io.NewReading(3)
	_ = d.Read(t.Context(), reading)
	for i, v := range reading.Outputs {
		if math.IsNaN(v) {
			continue
		}
		good++
		if int(v)/10000 != i+1 || (int(v)%10000-asked%10000+10000)%10000 > 5000 {
			t.Fatalf("at %v, output %d reads %v", time.Since(start), i, v)
		}
	}
	return good
}

func TestLateReplyIsNeverTakenForAnother(t *testing.T) {
	for delay := timeout + 50*time.Millisecond; delay < 20*timeout; delay += 70 * time.Millisecond {
		// A busy device may keep the requests that come meanwhile, or miss them.
		for _, deaf := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				start, requests := time.Now(), 0
				var woke time.Time
				d, _ := onBus(t, threeSensors, func(_ net.Conn, r frame.Request) []byte {
					reply := stamped(r, start)
					if requests++; requests == 2 {
						time.Sleep(delay)
						woke = time.Now()
					} else if deaf && time.Now().Equal(woke) {
						return nil
					}
					return reply
				})
				for time.Since(start) < delay+4*timeout {
					wantOwnAndFresh(t, d, start)
				}
				if wantOwnAndFresh(t, d, start) != 3 {
					t.Errorf("no recovery from a delay of %v", delay)
				}
			})
		}
	}
}

func TestSpellOfLateAndLostRepliesGivesNoWrongValue(t *testing.T) {
	for spell := int64(2); spell <= 8; spell++ {
		for seed := range uint64(30) {
			synctest.Test(t, func(t *testing.T) {
				start, requests, random := time.Now(), atomic.Int64{}, rand.New(rand.NewPCG(seed, 0))
				d, _ := onBus(t, threeSensors, func(_ net.Conn, r frame.Request) []byte {
					reply := stamped(r, start)
					if n := requests.Add(1); n > 1 && n <= 1+spell {
						if random.IntN(4) == 0 {
							return nil
						}
						time.Sleep(time.Duration(random.Int64N(int64(5 * timeout))))
					}
					time.Sleep(5 * time.Millisecond)
					return reply
				})
				if err := d.ReadInputs(t.Context(), []float64{0}); err != nil { // as every run begins
					t.Fatal(err)
				}
				for requests.Load() < 2*spell+10 {
					wantOwnAndFresh(t, d, start)
				}
				if wantOwnAndFresh(t, d, start) != 3 {
					t.Errorf("no recovery with seed %d", seed)
				}
			})
		}
	}
}

func TestLateUnitIsNotClearedByAnotherUnitsReply(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, requests := time.Now(), 0
		var held []byte
		rest := channel("input", "u", 0) + channel("output", "a", 10, `type = "uint16"`) +
			channel("output", "b", 20, `type = "uint16"`, "unit_id = 2") + channel("output", "c", 30, `type = "uint16"`, "unit_id = 3")
		d, _ := onBus(t, rest, func(line net.Conn, r frame.Request) []byte {
			if requests++; requests == 1 {
				held = frame.Seal(append([]byte{1}, stamped(r, start)...))
				return nil
			}
			if r.Unit == 1 && held != nil {
				_, _ = line.Write(held)
				held = nil
			}
			return stamped(r, start)
		})
		wantOwnAndFresh(t, d, start)
		if wantOwnAndFresh(t, d, start) != 3 {
			t.Error("the second cycle has gaps")
		}
	})
}

func TestRandomFaultsGiveGapsButNoWrongValues(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		start, random := time.Now(), rand.New(rand.NewPCG(1, 2))
		d, _ := onBus(t, threeSensors, func(line net.Conn, r frame.Request) []byte {
			pdu := stamped(r, start)
			reply := frame.Seal(append([]byte{r.Unit}, pdu...))
			switch random.IntN(50) {
			case 0:
				return nil
			case 1:
				time.Sleep(timeout + time.Duration(random.Int64N(int64(timeout))))
			case 2:
				reply[random.IntN(len(reply))] ^= 1 << random.IntN(8)
			case 3:
				reply = reply[:random.IntN(len(reply))]
			case 4:
				reply = append([]byte{byte(random.Uint32()), 0}, reply...)
			case 5:
				_, _ = line.Write(reply[:3])
				time.Sleep(timeout / 2)
				reply = reply[3:]
			case 6:
				return r.AppendException(nil, frame.DeviceBusy)
			case 7:
				_ = line.Close()
			}
			_, _ = line.Write(reply)
			return nil
		})
		const cycles = 2000
		good := 0
		for range cycles {
			good += wantOwnAndFresh(t, d, start)
		}
		if share := float64(good) / (3 * cycles); share < 0.85 {
			t.Errorf("only %.0f %% of the values are good, where 10 %% of the replies are spoilt", 100*share)
		}
	})
}

func TestLostReplyCostsOneGap(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		requests := 0
		d, bus := onBus(t, threeSensors, func(line net.Conn, r frame.Request) []byte {
			if requests++; requests == 1 {
				return nil
			}
			return ownAddresses(line, r)
		})
		wantReading(t, d, "[NaN 20 30]")
		wantReading(t, d, "[10 20 30]")
		if made, _ := bus.Connections(); made != 1 {
			t.Errorf("the port was opened %d times, which resets many boards", made)
		}
	})
}

func TestRequestGapSuitsASlowDevice(t *testing.T) {
	for gap, works := range map[string]bool{"0s": false, "100ms": true} {
		synctest.Test(t, func(t *testing.T) {
			var replied time.Time
			d, _ := onBus(t, "request_gap = '"+gap+"'\n"+threeSensors, func(line net.Conn, r frame.Request) []byte {
				if since := time.Since(replied); since < 2*time.Millisecond { // 3.5 characters at 19200 baud
					t.Errorf("only %v between two frames", since)
				} else if since < 100*time.Millisecond {
					return nil
				}
				replied = time.Now()
				return ownAddresses(line, r)
			})
			if _, err := read(t, d); !works {
				linktest.WantError(t, err, "no reply within 300ms", "request_gap")
			} else if err != nil {
				t.Error(err)
			}
		})
	}
}

func TestPauseFollowsEveryConnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up, requests := time.Now(), 0
		d, bus := onBus(t, "connect_pause = '1s'\n"+threeSensors, func(line net.Conn, r frame.Request) []byte {
			if time.Since(up) < time.Second {
				t.Error("a request came too soon after a connect")
			}
			if requests++; requests == 4 {
				up = time.Now()
				_ = line.Close()
			}
			return ownAddresses(line, r)
		})
		wantReading(t, d, "[10 20 30]")
		wantReading(t, d, "[10 20 30]")
		if made, _ := bus.Connections(); made != 2 {
			t.Errorf("%d connections, want 2", made)
		}
	})
}

func TestSilentOrBabblingDeviceCannotHoldACall(t *testing.T) {
	for _, babble := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			d, _ := onBus(t, threeSensors, func(line net.Conn, _ frame.Request) []byte {
				for err := error(nil); babble && err == nil; time.Sleep(time.Millisecond) {
					_, err = line.Write([]byte{1, 4})
				}
				return nil
			})
			start := time.Now()
			linktest.WantError(t, d.Write(t.Context(), []float64{0}), "no reply within 300ms")
			if took := time.Since(start); took > timeout*11/10 {
				t.Errorf("the timeout took %v", took)
			}
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
			defer cancel()
			start = time.Now()
			if err := d.Read(ctx, io.NewReading(3)); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != 10*time.Millisecond {
				t.Errorf("a deadline of 10ms gave %v after %v", err, time.Since(start))
			}
		})
	}
}
