package serial

import (
	"bufio"
	"context"
	"errors"
	stdio "io"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/internal/testing/linktest"
	"deepcbridge/io"
)

// instrument opens a supply with that protocol, whose two outputs have those keys.
func instrument(t *testing.T, protocol, volts, amps string, far *linktest.Device) *Board {
	t.Helper()
	b, err := openBoard(t.Context(), linktest.Rig(t, `
		period = "1s"
		input = [{ name = "u", safe = 0 }]
		output = [{ name = "volts", unit = "V", %s }, { name = "amps", unit = "A", %s }]
		device = { backend = "serial", url = "/dev/ttyUSB0", timeout = "500ms", protocol = { %s } }`, volts, amps, protocol), far.Dialer(t))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = b.Close() })
	return b
}

func TestLateReplyNeverGoesToTheNextQuery(t *testing.T) {
	for delay := time.Duration(0); delay < 6*timeout; delay += 170 * time.Millisecond {
		synctest.Test(t, func(t *testing.T) {
			wait := delay
			b := instrument(t, "", "read = 'MEAS:VOLT?'", "read = 'MEAS:CURR?'", answering(func(line net.Conn, query string) {
				time.Sleep(wait)
				wait = 0
				say(line, "%s\n", map[string]string{"MEAS:VOLT?": "+1.20500E+01", "MEAS:CURR?": "-2.5E-01"}[query])
			}))
			for range 3 {
				reading := io.NewReading(2)
				if _ = b.Read(t.Context(), reading); reading.Outputs[0] < 12 || reading.Outputs[1] > 0 {
					t.Errorf("after a delay of %v, read %v", delay, reading.Outputs)
				}
			}
			wantReading(t, b, "[12.05 -0.25]")
		})
	}
}

// The supply takes a pause for the end of a command, and sends its digits one by one.
func TestSilenceEndsALine(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var last time.Time
		far := &linktest.Device{
			Split: func(b []byte, _ bool) (int, []byte, error) { return len(b), append([]byte(nil), b...), nil },
			Answer: func(line net.Conn, command []byte) {
				if gap := time.Since(last); gap < 50*time.Millisecond {
					t.Errorf("%q came %v after the command before", command, gap)
				}
				last = time.Now()
				for _, digit := range map[string]string{"VOUT1?": "12.34", "IOUT1?": "0.250"}[string(command)] {
					time.Sleep(16 * time.Millisecond)
					say(line, "%c", digit)
				}
			},
		}
		b := instrument(t, "line_end = '', write = 'VSET1:{u}', decimals = 2", "read = 'VOUT1?'", "read = 'IOUT1?'", far)
		if err := b.Write(t.Context(), []float64{5}); err != nil {
			t.Fatal(err)
		}
		if wantReading(t, b, "[12.34 0.25]"); far.Heard() != "VSET1:5.00VOUT1?IOUT1?" {
			t.Errorf("sent %q", far.Heard())
		}
	})
}

func TestLabelsOnSeveralLines(t *testing.T) {
	const report = "\nI: 250 mA\nstate: CV\nU: 12.05 V\n"
	for _, protocol := range []string{"read = 'R'", ""} {
		synctest.Test(t, func(t *testing.T) {
			far := answering(func(line net.Conn, _ string) { say(line, report) })
			far.Start = func(line net.Conn) { time.Sleep(boot); say(line, report) }
			wantReading(t, instrument(t, protocol, "label = 'U'", "label = 'I'", far), "[12.05 0.25]")
		})
	}
}

func TestStreamedValueExpiresWhileItsNeighbourGoesOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, ends := streaming(t, "")
		line := <-ends
		say(line, "\na:1\nb:2\n")
		wantReading(t, b, "[1 2]")
		time.Sleep(3 * time.Second)
		say(line, "a:3\n")
		wantReading(t, b, "[3 NaN]", `output "b"`, "too old")
	})
}

func TestMessageShowsTheLineAndDoesNotBlameTheLink(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, ends := streaming(t, "")
		say(<-ends, "\nTemp:21.5 Hum:40\n")
		wantReading(t, b, "[NaN NaN]", `"Temp:21.5 Hum:40"`, "the link works", "label")
	})
}

// A plug that joins TX to RX gives back lines that look like readings, and like an acknowledgement.
func TestLoopbackConfirmsNothing(t *testing.T) {
	for _, protocol := range []string{"", "read = 'R'", "read = 'R'\nread_back = 'G'", "read = 'R'\nwrite = 'SET {u},{v}'\nack = 'SET'"} {
		synctest.Test(t, func(t *testing.T) {
			b := board(t, protocol, answering(func(line net.Conn, command string) { say(line, "%s\n", command) }).Dialer(t))
			for range 2 {
				wantReading(t, b, "[NaN NaN]")
				_ = b.Write(t.Context(), []float64{1, 2}) // The port does take it.
			}
			if errors.Join(b.Write(t.Context(), []float64{0, 0}), b.Stop(t.Context())) == nil {
				t.Errorf("with %q, the safe values are confirmed", protocol)
			}
		})
	}
}

func TestRelayIsSwitchedByItsWords(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		far := answering(func(line net.Conn, _ string) { say(line, "1\n") })
		b, err := openBoard(t.Context(), linktest.Rig(t, `
			period = "1s"
			input = [{ name = "heat", safe = 0, on = "ON", off = "OFF", read = "OUTP?" }]
			output = [{ name = "y", read = "Y?" }]
			device = { backend = "serial", url = "/dev/ttyUSB0", protocol = { write = "OUTP {heat}" } }`), far.Dialer(t))
		if err != nil {
			t.Fatal(err)
		}
		u := []float64{100}
		err = errors.Join(b.Write(t.Context(), []float64{0}), b.Write(t.Context(), u), b.ReadInputs(t.Context(), u), b.Close())
		if got := far.Heard(); err != nil || u[0] != 100 || got != "OUTP OFF\nOUTP ON\nOUTP?\n" {
			t.Errorf("sent %q, and read back %v: %v", got, u, err)
		}
	})
}

type watched struct {
	net.Conn
	closed bool
}

func (w *watched) Close() error {
	w.closed = true
	return w.Conn.Close()
}

// While a dead port is open, Linux gives the replugged board another name.
func TestDeadPortIsClosedAtOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		near, far := net.Pipe()
		port := &watched{Conn: near}
		board(t, "", func(context.Context) (stdio.ReadWriteCloser, error) { return port, nil })
		_ = far.Close()
		if synctest.Wait(); !port.closed {
			t.Error("the port is still open")
		}
	})
}

func TestTCLabHeatersMoveInTheStepsOfTheirPWM(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := mustLab(t, "", answering(firmware("2.0.1")))
		q1, _ := d.Nearest(0, 12.346, 0, 100)
		if q2, _ := d.Nearest(1, 12.346, 0, 100); q1 != 12.5 || q2 != 12 {
			t.Errorf("got %v and %v", q1, q2)
		}
	})
}

func TestFirstTCLabFirmware(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		answer := firmware("Version 1.01")
		d := mustLab(t, "", &linktest.Device{Split: bufio.ScanLines, Answer: func(line net.Conn, command []byte) {
			if command[0] != 'R' {
				say(line, "High Temp 1 (>100C): \r\n100.20\r\n")
				answer(line, string(command))
			}
		}})
		for range 2 {
			if err := d.ReadInputs(t.Context(), make([]float64, 2)); !errors.Is(err, errors.ErrUnsupported) {
				t.Errorf("reading the heaters gave %v", err)
			}
			wantReading(t, d, "[21.5 22.5]")
			if err := d.Write(t.Context(), []float64{10, 20}); err != nil {
				t.Error(err)
			}
		}
	})
}
