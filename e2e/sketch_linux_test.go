package e2e

import (
	"math"
	"strings"
	"testing"
	"time"
)

func TestArduinoSketch(t *testing.T) {
	t.Parallel()
	dir := buildUno(t)
	for name, test := range map[string]func(*testing.T, *uno){
		"closed loop":   sketchHoldsASetpoint,
		"killed host":   sketchOutlivesItsHost,
		"hung sketch":   sketchIsResetWhenItHangs,
		"failed sensor": sketchCutsOut,
		"bad lines":     sketchRefusesBadLines,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, startUno(t, dir))
		})
	}
}

// sketchLab has the rig file that `bridge init serial` writes for the sketch.
func sketchLab(t *testing.T, u *uno) *lab {
	t.Helper()
	l := newLab(t)
	l.run(0, "bridge init serial")
	l.edit(`"./port"`, `"`+u.plugIn()+`"`)
	l.edit(`connect_pause = "2s"`, `connect_pause = "0s"`)
	l.relax()
	return l
}

func sketchHoldsASetpoint(t *testing.T, u *uno) {
	t.Helper()
	l := sketchLab(t, u)
	l.edit("samples = 200", "samples = 100")
	l.run(0, "bridge check")
	l.run(0, "collect --speed inf")
	u.wantPower(0, 0)
	l.run(0, "bridge build")
	p := l.run(0, "bridge run --steps 80 --speed inf --json")
	// One step of the converter is 0.49 °C.
	if r := decode[runResult](p); !r.Safe || math.Abs(r.Outputs["temperature"].Last-50) > 1 {
		p.fatalf("the loop did not hold 50 °C and end safely")
	}
	u.wantPower(0, 0)
}

func sketchOutlivesItsHost(t *testing.T, u *uno) {
	t.Helper()
	p := sketchLab(t, u).start("collect --speed 0.001")
	p.until("the heater is on", func() bool { return u.after(0) > 0 })
	p.kill()
	u.wantPower(9*time.Second, 50)
	u.wantReply("GET", "50.000") // Only a write counts as a sign of life.
	u.wantPower(1100*time.Millisecond, 0)
	u.wantReply("GET", "0.000")
}

func sketchIsResetWhenItHangs(t *testing.T, u *uno) {
	t.Helper()
	u.wantReply("SET 100", "OK")
	u.do("hang")
	u.wantReply("GET", "")
	u.wantPower(1500*time.Millisecond, 100)
	u.wantPower(time.Second, 0)
	u.wantReply("SET 20", "OK")
	u.wantPower(100*time.Millisecond, 20) // It is not reset again and again.
}

func sketchCutsOut(t *testing.T, u *uno) {
	t.Helper()
	for _, c := range []struct {
		fault   string
		volts   float64
		reading string
	}{
		{"too hot", tmp36(97), "Y 96."},
		{"shorted to ground", 0, "Y nan"},
		{"shorted to the supply", 5, "Y nan"},
		{"open, with 1 µA of leakage into the pull-down of 47 kΩ", 0.047, "Y nan"},
	} {
		u.sense(tmp36(-35))
		u.wantReply("SET 60", "OK")
		u.wantPower(0, 60)
		u.sense(c.volts)
		if power, reading := u.do("send READ"); power != 0 || !strings.HasPrefix(reading, c.reading) {
			t.Errorf("%s: the heater is at %.0f %%, and the sketch reads %q", c.fault, power, reading)
		}
		u.wantReply("SET 60", "ERR cut out")
		u.wantReply("SET 0", "OK")
	}
}

func sketchRefusesBadLines(t *testing.T, u *uno) {
	t.Helper()
	u.wantReply("SET 40", "OK")
	for _, value := range []string{"", "7,5", "-1", "100.1", "nan", "inf", "50 %"} {
		u.wantReply("SET "+value, "ERR SET takes 0..100")
	}
	u.wantReply("SET 5\x010", "ERR bad line")
	u.wantReply("SET "+strings.Repeat("0", 40)+"9", "ERR bad line")
	u.wantReply("HEAT", "ERR unknown command")
	u.wantPower(0, 40)
}
