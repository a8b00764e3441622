package run

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/io"
	"deepcbridge/qp"
)

func TestSummaryAndLog(t *testing.T) {
	scenario(t, "cost", 3, func(b *bench) {
		b.device.onRead, b.controller.decide = readings(47, nan, 54), asking(32, 31)
		b.run(exit.CodeOK)
		want := 2*(9+16) + 0.5*(32*32+31*31+31*31) + 3*(4+1)
		if b.summary.Cost != want || b.summary.Outputs["T"] != (Tracking{nullable.Float(math.Sqrt(12.5)), 54, 50}) || len(b.log.rows) != 3 {
			b.t.Errorf("want cost %g and 3 rows, got %d rows and\n%s", want, len(b.log.rows), b.summary)
		}
		wantText(b.t, b.log.rows[2].Event, "stop: done, safe values confirmed")
	})
	scenario(t, "skipped deadlines", 4, func(b *bench) {
		b.device.onRead = inCycle(1, func() { time.Sleep(2700 * time.Millisecond) })
		b.run(exit.CodeOK)
		var modes []string
		for k, row := range b.log.rows {
			modes = append(modes, row.Mode)
			if row.Time != float64(k) || math.IsNaN(row.Outputs[0]) != (row.Mode == modeGap) {
				b.t.Errorf("row %d is %+v", k, row)
			}
		}
		wantText(b.t, strings.Join(modes, " "), "automatic automatic gap gap automatic automatic")
		if b.summary.Overruns != 2 || b.controller.skips != 2 {
			b.t.Errorf("%d overruns, %d skips", b.summary.Overruns, b.controller.skips)
		}
	})
	scenario(t, "a duration is plant time", 0, func(b *bench) {
		b.options.Duration, b.options.Speed = 4500*time.Millisecond, 100
		b.run(exit.CodeOK)
		if b.summary.Steps != 5 {
			b.t.Errorf("%d steps", b.summary.Steps)
		}
	})
}

func TestFailedSolves(t *testing.T) {
	scenario(t, "have a logged fallback", 8, func(b *bench) {
		b.controller.decide = func(cycle int) (float64, qp.Status) {
			if cycle == 1 || cycle == 2 {
				return 99, qp.Infeasible
			}
			return 65, qp.IterationLimit
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, 40, 40, 50, 60, 65, 65, 65, safeValue)
		wantText(b.t, b.log.rows[1].Event, "solve: infeasible, holding")
		wantText(b.t, b.log.rows[3].Event, "solve: out of iterations")
		if b.summary.FailedSolves != 8 {
			b.t.Errorf("%d failed solves", b.summary.FailedSolves)
		}
	})
}

func TestPeriodWarning(t *testing.T) {
	scenario(t, "none", 1, func(b *bench) {
		b.run(exit.CodeOK)
		if strings.Contains(b.messages.String(), "warning") {
			b.t.Error(b.messages.String())
		}
	})
	scenario(t, "link", 1, func(b *bench) {
		b.device.readsBack = func(int) error { time.Sleep(time.Second); return nil }
		b.run(exit.CodeOK)
		wantText(b.t, b.messages.String(), "the link cannot keep the period")
	})
	scenario(t, "solver", 1, func(b *bench) {
		b.controller.decide = func(int) (float64, qp.Status) { time.Sleep(time.Second); return 0, qp.Optimal }
		b.run(exit.CodeOK)
		wantText(b.t, b.messages.String(), "the solver cannot keep the period")
	})
}

func TestSetpoints(t *testing.T) {
	steps := &config.Setpoint{Steps: []config.Step{{At: time.Second, Value: 1}, {At: 3 * time.Second, Value: 2}}}
	wantAims := func(b *bench, want ...[]float64) {
		b.t.Helper()
		near := func(a, b float64) bool { return math.Abs(a-b) < 1e-12 }
		if !slices.EqualFunc(b.controller.aims, want, func(a, b []float64) bool { return slices.EqualFunc(a, b, near) }) {
			b.t.Errorf("the controller aimed at %v, want %v", b.controller.aims, want)
		}
	}
	scenario(t, "steps with preview", 3, func(b *bench) {
		b.rig.Outputs[0].Setpoint = steps
		b.run(exit.CodeOK)
		wantAims(b, []float64{1, 1, 2}, []float64{1, 2, 2}, []float64{2, 2, 2})
	})
	scenario(t, "steps without", 4, func(b *bench) {
		b.rig.Outputs[0].Setpoint, b.rig.Control.Preview = steps, false
		b.run(exit.CodeOK)
		wantAims(b, []float64{1}, []float64{1}, []float64{1}, []float64{2})
	})
	scenario(t, "sine", 2, func(b *bench) {
		b.rig.Outputs[0].Setpoint = &config.Setpoint{Sine: &config.Sine{Mean: 10, Amplitude: 2, Period: 4 * time.Second}}
		b.run(exit.CodeOK)
		wantAims(b, []float64{12, 10, 8}, []float64{10, 8, 10})
	})
	profile := func(b *bench, text string) {
		path := filepath.Join(b.t.TempDir(), "profile.csv")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			b.t.Fatal(err)
		}
		b.rig.Outputs[0].Setpoint = &config.Setpoint{Profile: &config.Profile{File: path, Column: config.Column{Header: "T"}}}
	}
	scenario(t, "profile", 1, func(b *bench) {
		profile(b, "time,T\n0,30\n1,31\n2,32\n")
		b.run(exit.CodeOK)
		wantAims(b, []float64{31, 32, 32})
	})
	scenario(t, "a profile that would trip", 1, func(b *bench) {
		profile(b, "time,T\n0,30\n1,310\n")
		b.run(exit.CodeUsage)
		b.wantWrites()
	})
	scenario(t, "register", 9, func(b *bench) {
		b.rig.Outputs[0].Setpoint, b.rig.Control.Preview = &config.Setpoint{Register: &config.Register{}}, false
		b.device.onRead = func(cycle int, r *io.Reading) error {
			r.Setpoints[0] = []float64{nan, 40, 900, 45, nan, nan, nan}[cycle]
			return nil
		}
		b.run(exit.CodeTripped)
		wantAims(b, []float64{20}, []float64{40}, []float64{40}, []float64{45}, []float64{45}, []float64{45})
		wantText(b.t, b.log.rows[2].Event, "ignoring 900")
	})
}

func TestOperator(t *testing.T) {
	scenario(t, "changes are bumpless, limited and logged", 7, func(b *bench) {
		p := panel.New(b.rig, false)
		b.options.Panel = p
		b.device.onRead = func(cycle int, _ *io.Reading) error {
			var err error
			switch cycle {
			case 1:
				err = p.SetMode(panel.Manual)
			case 2:
				err = p.SetInput(0, 25)
			case 5:
				err = p.SetMode(panel.Automatic)
			case 6:
				err = p.SetSetpoint(0, 60)
			}
			if err != nil {
				b.t.Error(err)
			}
			return nil
		}
		b.run(exit.CodeOK)
		b.wantWrites(40, 40, 30, 25, 25, 35, 45, safeValue)
		for k, want := range map[int]string{1: "mode set to manual", 2: "heater set to 25", 6: "setpoint of T set to 60"} {
			wantText(b.t, b.log.rows[k].Event, "operator: "+want)
		}
		if first := <-p.Snapshots(); first.Inputs[0] != 40 || b.log.rows[6].Setpoints[0] != 60 {
			b.t.Errorf("first snapshot %+v, last row %+v", first, b.log.rows[6])
		}
		if p.SetSetpoint(0, 60) == nil {
			b.t.Error("a run that has ended took an order")
		}
	})

	rig := parseRig(t, testRig+"[[output]]\nname = \"watched\"\n")
	automatic, manual := panel.New(rig, false), panel.New(rig, false)
	if err := manual.SetMode(panel.Manual); err != nil {
		t.Fatal(err)
	}
	for name, err := range map[string]error{
		"a setpoint beyond the trip":  automatic.SetSetpoint(0, 86),
		"a setpoint of NaN":           automatic.SetSetpoint(0, nan),
		"a watched output's setpoint": automatic.SetSetpoint(1, 1),
		"an unknown output":           automatic.SetSetpoint(2, 1),
		"an input in automatic mode":  automatic.SetInput(0, 1),
		"an input beyond its limit":   manual.SetInput(0, 101),
		"an unknown input":            manual.SetInput(-1, 1),
		"an unknown mode":             manual.SetMode(panel.Stopped),
		"manual mode in a shadow":     panel.New(rig, true).SetMode(panel.Manual),
	} {
		if err == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
