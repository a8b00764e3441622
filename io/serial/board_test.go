package serial

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	stdio "io"
	"math"
	"net"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

// The timeout of these rigs, and the default pause after connecting.
const (
	timeout = 500 * time.Millisecond
	boot    = 2 * time.Second
)

func say(line net.Conn, format string, args ...any) { fmt.Fprintf(line, format, args...) }

// answering returns a board in memory that handles each line that it is sent.
func answering(answer func(line net.Conn, command string)) *linktest.Device {
	return &linktest.Device{Split: bufio.ScanLines, Answer: func(line net.Conn, b []byte) { answer(line, string(b)) }}
}

func board(t *testing.T, protocol string, dial wire.Dialer) *Board {
	t.Helper()
	b, err := openBoard(t.Context(), linktest.Rig(t, `
		period = "1s"
		input = [{ name = "u", safe = 0 }, { name = "v", safe = 0 }]
		output = [{ name = "a" }, { name = "b" }]
		[device]
		backend = "serial"
		url = "/dev/ttyACM0"
		timeout = "500ms"
		[device.protocol]
		%s`, protocol), dial)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() })
	return b
}

// wantReading compares the outputs as text, in which NaN equals NaN.
func wantReading(t *testing.T, d io.Device, want string, errorParts ...string) {
	t.Helper()
	reading := io.NewReading(strings.Count(want, " ") + 1)
	err := d.Read(t.Context(), reading)
	if got := fmt.Sprint(reading.Outputs); got != want || (err != nil) != strings.Contains(want, "NaN") {
		t.Errorf("read %s (%v), want %s", got, err, want)
	}
	linktest.WantError(t, err, errorParts...)
}

func TestBoardSendsExactlyItsProtocolAndPassesOverChatter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		opened := time.Now()
		far := answering(func(line net.Conn, command string) {
			if time.Since(opened) < boot {
				t.Errorf("%q came during the boot", command)
			}
			say(line, "%s\r\ndebug: 7\n\n", command)
			say(line, "%s", map[byte]string{'R': "1;2;3\r", 'G': "4.5;6\n", 'U': "OK 1\r\n", 'V': "OK\n"}[command[0]])
		})
		far.Start = func(line net.Conn) { say(line, "\x00\xfe9;9;9\r\nno line end") }
		b := board(t, `read = "R?"
			separator = ";"
			fields = [3, 1]
			write = ["U={u}", "V={v} %"]
			decimals = 1
			ack = "OK"
			read_back = "G"
			line_end = "\r\n"`, far.Dialer(t))
		wantReading(t, b, "[3 1]")
		u := []float64{12.34, -5}
		if err := errors.Join(b.Write(t.Context(), u), b.ReadInputs(t.Context(), u)); err != nil || u[0] != 4.5 || u[1] != 6 {
			t.Errorf("read back %v, %v", u, err)
		}
		linktest.WantError(t, b.Write(t.Context(), []float64{math.NaN(), 0}), `input "u": NaN`)
		if got, want := far.Heard(), "R?\r\nU=12.3\r\nV=-5.0 %\r\nG\r\nV=0.0 %\r\n"; got != want {
			t.Errorf("sent %q, want %q", got, want)
		}
	})
}

func TestBadRepliesAreGapsThatQuoteTheBoard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		replies := []string{"nan,2\n", "ERR what?\n", "21", "", "5,6\n", "5,6\n"}
		b := board(t, "read = 'R'\nack = 'OK'", answering(func(line net.Conn, command string) {
			if command != "R" {
				say(line, "ERR range\n")
				return
			}
			say(line, "%s", replies[0])
			replies = replies[1:]
		}).Dialer(t))
		wantReading(t, b, "[NaN 2]", `output "a"`, `"nan,2"`)
		wantReading(t, b, "[NaN NaN]", "/dev/ttyACM0", `sent "R"`, `"ERR what?"`)
		wantReading(t, b, "[NaN NaN]", `"21"`)
		wantReading(t, b, "[NaN NaN]", "no reply within 500ms", "baud")
		wantReading(t, b, "[5 6]")
		linktest.WantError(t, b.Write(t.Context(), []float64{1, 2}), `sent "1.000,2.000"`, `"ERR range"`)
	})
}

func TestLateLineIsNeverTakenForTheNext(t *testing.T) {
	for delay := timeout + 50*time.Millisecond; delay < 10*timeout; delay += 130 * time.Millisecond {
		synctest.Test(t, func(t *testing.T) {
			requests := 0
			b := board(t, "read = 'R'", answering(func(line net.Conn, _ string) {
				if requests++; requests == 1 {
					time.Sleep(delay)
					say(line, "-1,-1\n")
					return
				}
				say(line, "1,2\n")
			}).Dialer(t))
			reading := io.NewReading(2)
			for b.Read(t.Context(), reading) != nil {
				time.Sleep(10 * time.Millisecond)
			}
			if reading.Outputs[0] != 1 {
				t.Errorf("after a delay of %v, read %v", delay, reading.Outputs)
			}
		})
	}
}

// streaming returns a board that streams, and the end from which the test speaks for it.
func streaming(t *testing.T, protocol string) (*Board, <-chan net.Conn) {
	t.Helper()
	ends := make(chan net.Conn, 2)
	far := answering(func(line net.Conn, _ string) { say(line, "Y 7,8\nOK\n") })
	far.Start = func(line net.Conn) { ends <- line }
	return board(t, protocol, far.Dialer(t)), ends
}

func TestNewestWholeLineCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, ends := streaming(t, "")
		line := <-ends
		say(line, "1.5,22\n") // the tail of a line
		wantReading(t, b, "[NaN NaN]", "no reply")
		for i := range 10_000 {
			say(line, "%d,0\r\n", i)
		}
		say(line, "booting\n7,7,7\n5,") // the middle one is two lines that ran together
		synctest.Wait()
		wantReading(t, b, "[9999 0]")
		go func() { time.Sleep(timeout / 5); say(line, "6\n") }()
		wantReading(t, b, "[5 6]")
	})
}

func TestStreamedLineExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, ends := streaming(t, "prefix = 'Y '\nack = 'OK'")
		line := <-ends
		if err := b.Write(t.Context(), []float64{0, 0}); err != nil {
			t.Fatal(err)
		}
		wantReading(t, b, "[7 8]") // it came before the acknowledgement
		time.Sleep(time.Second)
		wantReading(t, b, "[NaN NaN]")
		say(line, "Y 1,2\nsensor lost\n")
		time.Sleep(5 * time.Second)
		wantReading(t, b, "[NaN NaN]", `"sensor lost"`)
	})
}

func TestStreamedLineDoesNotStandInForManyPeriods(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, ends := streaming(t, "prefix = 'Y '")
		b.rig.Period = timeout / 50
		say(<-ends, "Y 1,2\n")
		synctest.Wait()
		wantReading(t, b, "[1 2]")
		time.Sleep(b.rig.Period)
		wantReading(t, b, "[1 2]") // The board's clock may be a little slower than ours.
		time.Sleep(b.rig.Period)
		wantReading(t, b, "[NaN NaN]", "no reply")
	})
}

func TestUnpluggedBoardIsOpenedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, ends := streaming(t, "")
		line := <-ends
		say(line, "\n1,2\n3,")
		_ = line.Close()
		time.Sleep(time.Minute)
		go func() { line := <-ends; time.Sleep(boot); say(line, "9\n5,6\n") }()
		wantReading(t, b, "[5 6]")
	})
}

func TestBoardThatTakesNoBytesCannotHangTheProgram(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, _ := net.Pipe()
		b := board(t, "read = 'R'", func(context.Context) (stdio.ReadWriteCloser, error) { return near, nil })
		start := time.Now()
		linktest.WantError(t, b.Write(t.Context(), []float64{1, 2}), "takes no more bytes")
		wantReading(t, b, "[NaN NaN]", "takes no more bytes")
		if took := time.Since(start); took > 3*timeout {
			t.Errorf("two calls took %v", took)
		}
	})
}

// panicking is a port whose driver has a bug.
type panicking struct{ net.Conn }

func (panicking) Read([]byte) (int, error)  { panic("in the driver") }
func (panicking) Write([]byte) (int, error) { panic("in the driver") }
func (panicking) Close() error              { return nil }

func TestPanicBehindThePortBecomesAnError(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b := board(t, "read = 'R'", func(context.Context) (stdio.ReadWriteCloser, error) { return panicking{}, nil })
		wantReading(t, b, "[NaN NaN]", "panic: in the driver")
	})
}

func TestSecondProcessCannotShareThePort(t *testing.T) {
	port, _ := linktest.NullModem(t)
	rig := linktest.Rig(t, `
		period = "1s"
		device = { backend = "serial", url = %q, connect_pause = "0s" }
		input = [{ name = "u", safe = 0 }]
		output = [{ name = "y" }]`, port)
	for range 2 { // and closing frees it
		b, err := Open(t.Context(), rig)
		if err != nil {
			t.Fatal(err)
		}
		_, err = Open(t.Context(), rig)
		linktest.WantError(t, errors.Join(err, b.Close()), port, "the port is busy")
	}
}

// FuzzStream checks that the way bytes are cut into chunks makes no difference.
func FuzzStream(f *testing.F) {
	f.Add([]byte("5,2\r\nY 1,2\nY 3,nan\r\n\nY 4,5,6\nY 7,"), "Y ", uint8(3))
	f.Add([]byte("5,2\n1,2\nhello\n3"), "", uint8(0))
	f.Fuzz(func(t *testing.T, b []byte, prefix string, size uint8) {
		b = b[:min(len(b), lines.MaxLength)]
		newest := func(size int) string {
			s := newStream(&lines.Query{
				Layout: lines.Layout{Prefix: prefix, Separator: ",", Labels: true}, Wants: []lines.Want{{Label: "a"}, {Label: "b", Place: 1}},
			})
			take := s.tap()
			for chunk := range slices.Chunk(b, size) {
				take(chunk)
			}
			return s.line
		}
		whole, cut := newest(lines.MaxLength), newest(int(size)+1)
		if ended := b[:bytes.LastIndexAny(b, "\r\n")+1]; whole != cut || !bytes.Contains(ended, []byte(whole)) {
			t.Fatalf("the newest line is %q at once, and %q in chunks", whole, cut)
		}
	})
}
