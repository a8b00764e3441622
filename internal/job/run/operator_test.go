package run

import (
	"context"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/ui/report"
	"deepcbridge/io"
	"deepcbridge/storage"
)

// operate gives the bench a panel, on which act works before each cycle's decision.
func (b *bench) operate(act func(cycle int, p *panel.Panel) error) *panel.Panel {
	p := panel.New(b.rig, false)
	read := b.device.onRead
	b.options.Panel, b.device.onRead = p, func(cycle int, r *io.Reading) error {
		if err := act(cycle, p); err != nil {
			b.t.Errorf("cycle %d: %v", cycle, err)
		}
		if read == nil {
			return nil
		}
		return read(cycle, r)
	}
	return p
}

// orders acts in those cycles.
func orders(at map[int]func(*panel.Panel) error) func(int, *panel.Panel) error {
	return func(cycle int, p *panel.Panel) error {
		if act := at[cycle]; act != nil {
			return act(p)
		}
		return nil
	}
}

func mode(m panel.Mode) func(*panel.Panel) error {
	return func(p *panel.Panel) error { return p.SetMode(m) }
}

func snapshots(p *panel.Panel) (all []panel.Snapshot) {
	for s := range p.Snapshots() {
		all = append(all, s)
	}
	return all
}

func wantValues(t *testing.T, what string, got []float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) < 1e-9 || math.IsNaN(a) && math.IsNaN(b) }) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func TestThePlanInManualIsOfTheHeldInput(t *testing.T) {
	scenario(t, "", 4, func(b *bench) {
		var holds []float64
		b.controller.onStep = func(_ int, s *situation, _ *plan) { holds = append(holds, s.hold[0]) }
		p := b.operate(orders(map[int]func(*panel.Panel) error{
			1: mode(panel.Manual), 2: func(p *panel.Panel) error { return p.SetInput(0, 35) }, 3: mode(panel.Automatic),
		}))
		b.run(exit.CodeOK)
		wantValues(b.t, "held", holds, nan, 40, 35, nan)
		wantValues(b.t, "the plan shown", snapshots(p)[2].PlanInputs, 35, 35, 35)
	})
}

// pairDevice is a fakeDevice with a second input.
type pairDevice struct {
	*fakeDevice
	second []float64
}

func (d *pairDevice) ReadInputs(ctx context.Context, u []float64) error {
	u[1] = 0
	return d.fakeDevice.ReadInputs(ctx, u)
}

func (d *pairDevice) Write(ctx context.Context, u []float64) error {
	d.second = append(d.second, u[1])
	return d.fakeDevice.Write(ctx, u)
}

func TestOneInputGoesToManual(t *testing.T) {
	scenario(t, "", 7, func(b *bench) {
		b.rig = parseRig(b.t, testRig+"[[input]]\nname = \"fan\"\nmin = 0\nmax = 100\n")
		device := &pairDevice{fakeDevice: b.device}
		b.options.Device, b.controller.decide = device, asking(31, 32, 33, 34, 35, 36, 37)
		b.controller.tuning.Inputs = append(b.controller.tuning.Inputs, panel.ChannelTuning{Max: 100})
		p := b.operate(orders(map[int]func(*panel.Panel) error{
			1: func(p *panel.Panel) error { return p.SetInputMode(1, panel.Manual) },
			2: func(p *panel.Panel) error {
				if p.SetInput(0, 9) == nil {
					return errors.New("an input in automatic was set")
				}
				return p.SetInput(1, 70)
			},
			3: mode(panel.Manual), 4: mode(panel.Automatic), // The fan stays in manual through these.
			6: func(p *panel.Panel) error { return p.SetInputMode(1, panel.Automatic) },
		}))
		b.run(exit.CodeOK)
		b.wantWrites(31, 32, 33, 33, 35, 36, 37, safeValue)
		wantValues(b.t, "the fan", device.second, 31, 31, 70, 70, 70, 70, 37, 0)
		wantText(b.t, b.log.rows[1].Event, "operator: mode of fan set to manual")
		if s := snapshots(p)[2]; s.Mode != panel.Automatic || !slices.Equal(s.Manual, []bool{false, true}) {
			b.t.Errorf("mode %s, with %v in manual", s.Mode, s.Manual)
		}
	})
}

func TestTheConsoleShowsEveryAction(t *testing.T) {
	scenario(t, "", 0, func(b *bench) {
		b.options.Speed = 100
		b.operate(func(cycle int, p *panel.Panel) error {
			if cycle == 3 { // This cycle is cut short.
				defer p.Stop()
			}
			return errors.Join(p.SetSetpoint(0, float64(60+cycle)), p.SetSetpoint(0, float64(70+cycle)))
		})
		b.run(exit.CodeOK)
		wantText(b.t, b.messages.String(), "set to 60", "set to 70", "set to 61", "set to 72", "set to 73")
	})
}

func TestSummaryAndReportAgreeOnTheError(t *testing.T) {
	scenario(t, "", 5, func(b *bench) {
		b.device.onRead = readings(47, 10, 10, 54, nan)
		b.operate(orders(map[int]func(*panel.Panel) error{1: mode(panel.Manual), 3: mode(panel.Automatic)}))
		b.run(exit.CodeOK)
		log, err := report.Of("log.csv", &storage.Log{Inputs: b.rig.InputNames(), Outputs: b.rig.OutputNames(), Rows: b.log.rows})
		if err != nil {
			b.t.Fatal(err)
		}
		reported, _, err := report.Run(log, b.rig)
		if err != nil {
			b.t.Fatal(err)
		}
		want := math.Sqrt((9 + 16) / 2.0)
		wantValues(b.t, "RMS errors", []float64{float64(b.summary.Outputs["T"].RMSE), float64(reported.Outputs[0].RMSE)}, want, want)
	})
}

func TestALiveChange(t *testing.T) {
	successor := func(b *bench, live *config.Rig) *fakeController {
		in := live.Inputs[0]
		return &fakeController{
			device: b.device, decide: asking(35), margin: &panel.Margin{Sensitivity: 1.5, Gain: 3, Delay: 12},
			tuning: panel.Tuning{Inputs: []panel.ChannelTuning{{Min: in.Min, Max: in.Max}}, Outputs: b.controller.tuning.Outputs},
		}
	}
	narrow := panel.Change{Role: config.RoleInput, Max: new(36.0)}
	scenario(t, "is built beside the loop, and logged with its margin", 6, func(b *bench) {
		var next *fakeController
		b.controller.decide = asking(30)
		b.rebuild = func(live *config.Rig) (controller, error) {
			time.Sleep(2500 * time.Millisecond)
			next = successor(b, live)
			return next, nil
		}
		b.operate(orders(map[int]func(*panel.Panel) error{1: func(p *panel.Panel) error {
			go func() {
				if _, err := p.Retune(narrow); err != nil {
					b.t.Error(err)
				}
			}()
			return nil
		}}))
		b.run(exit.CodeOK)
		synctest.Wait()
		b.wantWrites(30, 30, 30, 30, 35, 35, safeValue)
		wantText(b.t, b.log.rows[4].Event, "operator: max of heater set to 36; margin: sensitivity peak 1.5, gain margin 3, delay margin 12 s")
		if next.predecessor != b.controller || next.resets > 0 || b.summary.Overruns > 0 || b.summary.Margin != next.margin {
			b.t.Errorf("the new controller is %+v, after\n%s", next, b.summary)
		}
	})
	scenario(t, "binds the operator too", 4, func(b *bench) {
		b.rebuild = func(live *config.Rig) (controller, error) { return successor(b, live), nil }
		b.operate(orders(map[int]func(*panel.Panel) error{1: mode(panel.Manual), 2: func(p *panel.Panel) error {
			_, err := p.Retune(narrow)
			if p.SetInput(0, 37) == nil {
				return errors.New("an input was set beyond its new limit")
			}
			return err
		}}))
		b.run(exit.CodeOK)
		b.wantWrites(40, 40, 36, 36, safeValue)
	})
	for name, rebuild := range map[string]func(*config.Rig) (controller, error){
		"fails":  func(*config.Rig) (controller, error) { return nil, errors.New("no solvable problem") },
		"panics": func(*config.Rig) (controller, error) { panic("no solvable problem") },
	} {
		scenario(t, "that "+name+" changes nothing", 3, func(b *bench) {
			b.rebuild = rebuild
			b.operate(orders(map[int]func(*panel.Panel) error{1: func(p *panel.Panel) error {
				if _, err := p.Retune(narrow); err == nil || !strings.Contains(err.Error(), "no solvable problem") {
					b.t.Errorf("got %v", err)
				}
				return errors.Join(p.SetMode(panel.Manual), p.SetInput(0, 55))
			}}))
			b.run(exit.CodeOK)
			b.wantWrites(40, 50, 55, safeValue)
		})
	}
}
