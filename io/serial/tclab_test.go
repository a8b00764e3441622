package serial

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/wire"
	"deepcbridge/internal/testing/linktest"
)

// firmware answers as a TCLab of that version, at 21.5 °C and 22.5 °C. Its
// heaters are at 30 % and 40 %.
func firmware(version string) func(net.Conn, string) {
	replies := map[string]string{"VER": "TCLab Firmware " + version + " Uno", "T1": "21.500", "T2": "22.500", "R1": "30.000", "R2": "40.000"}
	return func(line net.Conn, command string) {
		if _, value, ok := strings.Cut(command, " "); ok {
			say(line, "%s\r\n", value)
		} else {
			say(line, "%s\r\n", replies[command])
		}
	}
}

// lab opens a TCLab on a port whose far end depends on the baud rate.
func lab(t *testing.T, channels string, at115200, at9600 *linktest.Device) (*TCLab, error) {
	t.Helper()
	dialers := map[int]wire.Dialer{115200: at115200.Dialer(t), 9600: at9600.Dialer(t)}
	rig := linktest.Rig(t, "period = '1s'\n%s\n[device]\nbackend = 'tclab'\nurl = '/dev/ttyACM0'\ntimeout = '500ms'", channels)
	d, err := openTCLab(t.Context(), rig, func(d config.Device) wire.Dialer { return dialers[d.Baud] })
	if err == nil {
		t.Cleanup(func() { _ = d.Close() })
	}
	return d, err
}

func mustLab(t *testing.T, channels string, far *linktest.Device) *TCLab {
	t.Helper()
	d, err := lab(t, channels, far, answering(func(net.Conn, string) {}))
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func TestTCLabGetsOnlyCommandsThatItKnows(t *testing.T) {
	for version, want := range map[string]string{
		"2.0.1": "VER|T1|T2|R1|R2|Q1 12.35|Q2 100.00|",
		"1.3.0": "VER|T1|T2|R1|R2|Q1 12|Q2 100|",
		"1.0.1": "VER|T1|T2|Q1 12|Q2 100|",
	} {
		synctest.Test(t, func(t *testing.T) {
			far := answering(firmware(version))
			d := mustLab(t, "", far)
			wantReading(t, d, "[21.5 22.5]")
			u := make([]float64, 2)
			if err := d.ReadInputs(t.Context(), u); !errors.Is(err, errors.ErrUnsupported) && fmt.Sprint(u) != "[30 40]" {
				t.Errorf("read back %v, %v", u, err)
			}
			if err := d.Write(t.Context(), []float64{12.346, 100}); err != nil {
				t.Error(err)
			}
			linktest.WantError(t, d.Write(t.Context(), []float64{-1, 101}), "Q1 takes 0..100", "Q2 takes 0..100")
			if got := strings.ReplaceAll(far.Heard(), "\r\n", "|"); got != want {
				t.Errorf("version %s was sent %s, want %s", version, got, want)
			}
		})
	}
}

func TestTCLabSecondChannelAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		far := answering(firmware("2.0.1"))
		d := mustLab(t, "input = [{ name = 'Q2', safe = 0 }]\noutput = [{ name = 'T2' }]", far)
		wantReading(t, d, "[22.5]")
		if err := d.Write(t.Context(), []float64{5}); err != nil || !strings.HasSuffix(far.Heard(), "T2\r\nQ2 5.00\r\n") {
			t.Errorf("sent %q, %v", far.Heard(), err)
		}
	})
}

func TestModemIsNotTakenForATCLab(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		modem := answering(func(line net.Conn, _ string) { say(line, "ERROR\r\n") })
		_, err := lab(t, "", modem, modem)
		linktest.WantError(t, err, "/dev/ttyACM0", "no TCLab answers", `sent "VER"`, `"ERROR"`, "115200", "9600", "baud")
		synctest.Wait()
		if made, open := modem.Connections(); made != 2 || open != 0 {
			t.Errorf("the port was opened %d times, and %d are left open", made, open)
		}
		if sent := strings.ReplaceAll(modem.Heard(), "VER\r\n", ""); sent != "" {
			t.Errorf("a stranger was sent %q", sent)
		}
	})
}

func TestOldTCLabIsFoundAt9600Baud(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		fast, slow := answering(func(net.Conn, string) {}), answering(firmware("1.2.2"))
		slow.Start = func(net.Conn) {
			time.Sleep(time.Millisecond)
			if _, open := fast.Connections(); open != 0 {
				t.Error("the port was opened again before it was released")
			}
		}
		d, err := lab(t, "", fast, slow)
		if err != nil {
			t.Fatal(err)
		}
		wantReading(t, d, "[21.5 22.5]")
		if _, baud := d.Firmware(); baud != 9600 {
			t.Errorf("reports %d baud", baud)
		}
	})
}

func TestTCLabThatBootsSlowlyIsProbedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		up := time.Now().Add(boot * 7 / 4)
		wantReading(t, mustLab(t, "", answering(func(line net.Conn, command string) {
			if time.Now().After(up) {
				firmware("2.0.1")(line, command)
			}
		})), "[21.5 22.5]")
	})
}

func TestLateTemperatureIsNeverTakenForTheOther(t *testing.T) {
	for delay := timeout + 50*time.Millisecond; delay < 3*timeout; delay += 100 * time.Millisecond {
		synctest.Test(t, func(t *testing.T) {
			late := true
			d := mustLab(t, "", answering(func(line net.Conn, command string) {
				if command == "T1" && late {
					late = false
					time.Sleep(delay)
				}
				firmware("2.0.1")(line, command)
			}))
			wantReading(t, d, "[NaN 22.5]", `sent "T1"`)
			wantReading(t, d, "[21.5 22.5]")
		})
	}
}

func TestTCLabThatCannotAnswerStillHearsTheHeatersTurnedOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		mute := false
		far := answering(func(line net.Conn, command string) {
			if mute = mute || command == "T1"; !mute {
				firmware("2.0.1")(line, command)
			}
		})
		d := mustLab(t, "", far)
		wantReading(t, d, "[NaN NaN]")
		linktest.WantError(t, d.Write(t.Context(), []float64{0, 0}), "no reply")
		if !strings.HasSuffix(far.Heard(), "Q1 0.00\r\nQ2 0.00\r\n") {
			t.Errorf("sent %q", far.Heard())
		}
	})
}

func TestTCLabMustConfirmTheValue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := mustLab(t, "", answering(func(line net.Conn, command string) {
			firmware("2.0.1")(line, strings.Replace(command, "Q2 0.00", "R2", 1))
		}))
		linktest.WantError(t, d.Write(t.Context(), []float64{0, 0}), `sent "Q2 0.00", but the board confirms 40`)
	})
}

func TestOtherDeviceOnTheSamePortAfterAReplugGetsNoHeaterCommand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var far *linktest.Device
		far = answering(func(line net.Conn, command string) {
			if made, _ := far.Connections(); made > 1 {
				say(line, "0\r\n")
			} else if firmware("2.0.1")(line, command); command == "T2" {
				_ = line.Close()
			}
		})
		d := mustLab(t, "", far)
		wantReading(t, d, "[21.5 22.5]")
		synctest.Wait()
		if err := d.Write(t.Context(), []float64{50, 50}); err == nil || strings.Contains(far.Heard(), "Q") {
			t.Errorf("sent %q, %v", far.Heard(), err)
		}
	})
}
