package modbus

import (
	"context"
	"errors"
	stdio "io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/wire"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

// tcpDevice serves Modbus TCP on loopback, from registers that hold their own
// addresses. The handler decides when and whether each reply is sent.
func tcpDevice(tb testing.TB, handle func(conn net.Conn, r frame.Request, reply []byte)) (url string) {
	tb.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		tb.Fatal(err)
	}
	var tasks sync.WaitGroup
	tb.Cleanup(func() { _ = listener.Close(); tasks.Wait() })
	converse := func(conn net.Conn) {
		defer func() { _ = conn.Close() }()
		for b := make([]byte, 260); ; {
			if _, err := stdio.ReadFull(conn, b[:7]); err != nil {
				return
			}
			pdu := b[7 : 6+int(b[5])]
			if _, err := stdio.ReadFull(conn, pdu); err != nil {
				return
			}
			r, _ := frame.ParseRequest(b[6], pdu)
			reply := slices.Concat(b[:7], ownAddresses(conn, r))
			reply[5] = byte(len(reply) - 6)
			handle(conn, r, reply)
		}
	}
	tasks.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			tasks.Go(func() { converse(conn) })
		}
	})
	return "tcp://" + listener.Addr().String()
}

func connect(tb testing.TB, url, rest string) *Device {
	tb.Helper()
	d, err := Open(tb.Context(), rigAt(tb, url, rest))
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { _ = d.Close() })
	return d
}

// wantRecovery reads until all is well. No value may be wrong on the way.
func wantRecovery(t *testing.T, d *Device) {
	t.Helper()
	for range 100 {
		reading := io.NewReading(3)
		err := d.Read(t.Context(), reading)
		for i, v := range reading.Outputs {
			if want := float64(10 * (i + 1)); v < want || v > want {
				t.Fatalf("read %v", reading.Outputs)
			}
		}
		if err == nil {
			return
		}
	}
	t.Error("the link never recovered")
}

func TestOldTransactionsAreDroppedAndTheLinkRecovers(t *testing.T) {
	// The first reply is held back, whole or from its middle, until the next request.
	for _, sentAtOnce := range []int{0, 3, 9} {
		var requests atomic.Int32
		held := make(chan []byte, 1)
		d := connect(t, tcpDevice(t, func(conn net.Conn, _ frame.Request, reply []byte) {
			switch requests.Add(1) {
			case 1:
				held <- reply[sentAtOnce:]
				reply = reply[:sentAtOnce]
			case 2:
				reply = append(<-held, reply...)
			}
			_, _ = conn.Write(reply)
		}), "timeout = '100ms'\n"+threeSensors)
		wantRecovery(t, d)
	}
}

func TestConnectionThatStaysOneBehindIsReplaced(t *testing.T) {
	var first atomic.Value
	var held []byte
	d := connect(t, tcpDevice(t, func(conn net.Conn, _ frame.Request, reply []byte) {
		if first.CompareAndSwap(nil, conn); first.Load() == conn {
			reply, held = held, reply
		}
		_, _ = conn.Write(reply)
	}), "timeout = '100ms'\n"+threeSensors)
	wantRecovery(t, d)
}

func TestLossIsReportedAndTheLinkReturnsAfterAReboot(t *testing.T) {
	var down atomic.Bool
	d := connect(t, tcpDevice(t, func(conn net.Conn, _ frame.Request, reply []byte) {
		if down.Load() {
			_ = conn.Close()
		}
		_, _ = conn.Write(reply)
	}), "timeout = '1m'\n"+threeSensors)
	wantReading(t, d, "[10 20 30]")
	down.Store(true)
	for range 10 {
		if got, err := read(t, d); got != "[NaN NaN NaN]" || !errors.Is(err, wire.ErrLost) {
			t.Fatalf("a device that is down reads %s, %v", got, err)
		}
	}
	down.Store(false)
	wantReading(t, d, "[10 20 30]")
}

func TestDeviceThatHangsUpAfterEachReplyCausesNoGap(t *testing.T) {
	d := connect(t, tcpDevice(t, func(conn net.Conn, _ frame.Request, reply []byte) {
		_, _ = conn.Write(reply)
		_ = conn.Close()
	}), "timeout = '1m'\n"+threeSensors)
	for range 3 {
		wantReading(t, d, "[10 20 30]")
	}
}

func TestPauseAfterEveryConnectAndGapBetweenRequests(t *testing.T) {
	const pause, gap = 60 * time.Millisecond, 20 * time.Millisecond
	notBefore, requests := make(chan time.Time, 1), atomic.Int32{}
	notBefore <- time.Now().Add(pause)
	d := connect(t, tcpDevice(t, func(conn net.Conn, _ frame.Request, reply []byte) {
		if early := time.Until(<-notBefore); early > 0 {
			t.Errorf("a request came %v too soon", early)
		}
		if requests.Add(1) == 2 {
			notBefore <- time.Now().Add(pause)
			_ = conn.Close()
			return
		}
		notBefore <- time.Now().Add(gap)
		_, _ = conn.Write(reply)
	}), "timeout = '1m'\nconnect_pause = '60ms'\nrequest_gap = '20ms'\n"+threeSensors)
	wantReading(t, d, "[10 20 30]")
}

func TestAbandonedWriteReturnsAtOnceAndNeverOvertakes(t *testing.T) {
	release, applied := make(chan struct{}), make(chan uint16, 2)
	ctx, abandon := context.WithTimeout(t.Context(), time.Minute)
	d := connect(t, tcpDevice(t, func(conn net.Conn, r frame.Request, reply []byte) {
		if r.Words[0] == 99 {
			abandon()
			<-release
		}
		applied <- r.Words[0]
		_, _ = conn.Write(reply)
	}), "timeout = '1h'\n"+threeSensors)
	if err := d.Write(ctx, []float64{99}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	short, cancel := context.WithTimeout(t.Context(), timeout/10)
	defer cancel()
	if err := d.Write(short, []float64{5}); !errors.Is(err, context.DeadlineExceeded) {
		t.Errorf("a write passed the one before it: %v", err)
	}
	close(release)
	if err := d.Write(t.Context(), []float64{0}); err != nil {
		t.Fatal(err)
	}
	if first, last := <-applied, <-applied; first != 99 || last != 0 {
		t.Errorf("the device got %d and then %d", first, last)
	}
}

func TestEveryExceptionKeepsItsCode(t *testing.T) {
	d := connect(t, tcpDevice(t, func(conn net.Conn, r frame.Request, reply []byte) {
		reply[5] = 3
		_, _ = conn.Write(r.AppendException(reply[:7], frame.Exception(r.Words[0])))
	}), "timeout = '1m'\n"+threeSensors)
	for code := frame.Exception(1); code < 14; code++ {
		if err := d.Write(t.Context(), []float64{float64(code)}); !errors.Is(err, code) {
			t.Errorf("%v arrives as %v", code, err)
		}
	}
}

func TestFirstConnectMayOutlastTheTimeout(t *testing.T) {
	url := tcpDevice(t, nil)
	for _, scheme := range []string{"", "rtuover"} {
		rig := rigAt(t, scheme+url, threeSensors)
		rig.Device.Timeout = time.Nanosecond
		d, err := Open(t.Context(), rig)
		if err != nil {
			t.Fatalf("%s: %v", scheme+url, err)
		}
		_ = d.Close()
	}
}

func TestRefusedConnectionNamesTheURL(t *testing.T) {
	var url string
	t.Run("a device that is then gone", func(t *testing.T) { url = tcpDevice(t, nil) })
	_, err := Open(t.Context(), rigAt(t, url, threeSensors))
	linktest.WantError(t, err, url, "check the url")
}

// BenchmarkCycle is one read and one write over loopback, the device's work included.
func BenchmarkCycle(b *testing.B) {
	d := connect(b, tcpDevice(b, func(conn net.Conn, _ frame.Request, reply []byte) { _, _ = conn.Write(reply) }),
		channel("input", "u", 0)+channel("output", "y", 0))
	reading, u := io.NewReading(1), []float64{1}
	for b.Loop() {
		if err := errors.Join(d.Read(b.Context(), reading), d.Write(b.Context(), u)); err != nil {
			b.Fatal(err)
		}
	}
}
