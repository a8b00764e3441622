package run

import (
	"context"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
	"deepcbridge/storage"
)

// These tests run the real controller on an emulated plant.

// At rest, T = 50 + 0.6·(main − 40) + 0.3·(spare − 40).
const twoHeaters = `
period = "1s"
input = [
  { name = "main", min = 0, max = 100, center = 40, amplitude = 30 },
  { name = "spare", min = 0, max = 100, center = 40, amplitude = 30, target = 20 },
]
output = [{ name = "T", setpoint = 53 }]
[device]
rest_inputs = 40
rest_outputs = 50
sensor_noise = 1e-4
transfer = [{ from = "main", gain = 0.6, lags = ["8s"], delay = "2s" }, { from = "spare", gain = 0.3, lags = ["4s"] }]
`

// attended is an emulated plant with an operator, who acts before a cycle's reading.
type attended struct {
	*emulator.Device
	cycle int // negative before the start
	act   func(cycle int)
}

func (a *attended) Read(ctx context.Context, r *io.Reading) error {
	if a.cycle >= 0 {
		a.act(a.cycle)
		a.cycle++
	}
	return a.Device.Read(ctx, r)
}

// attend runs the loop with an operator who acts in those cycles, and returns its log.
func attend(t *testing.T, rig *config.Rig, p parts, steps int, at map[int]func(*panel.Panel) error) (*Summary, []storage.LogRow) {
	t.Helper()
	plant, err := emulator.Open(rig)
	if err != nil {
		t.Fatal(err)
	}
	log, operator := &fakeLog{}, panel.New(rig, false)
	device := &attended{Device: plant, cycle: -1, act: func(cycle int) {
		if err := orders(at)(cycle, operator); err != nil {
			t.Errorf("cycle %d: %v", cycle, err)
		}
	}}
	p.createLog = func() (logFile, string, error) {
		device.cycle = 0
		return log, "log.csv", nil
	}
	summary, err := run(t.Context(), rig, Options{Steps: steps, Speed: inf, Device: device, Panel: operator, portable: true}, p)
	if err != nil {
		t.Fatal(err)
	}
	return summary, log.rows
}

func retune(c panel.Change) func(*panel.Panel) error {
	return func(p *panel.Panel) error {
		_, err := p.Retune(c)
		return err
	}
}

// wantRest checks the mean of each input, and then of the output.
func wantRest(t *testing.T, rows []storage.LogRow, want ...float64) {
	t.Helper()
	for c, level := range want {
		var values []float64
		for _, row := range rows {
			values = append(values, append(row.Inputs, row.Outputs...)[c])
		}
		if got := stat.Mean(values, nil); !(math.Abs(got-level) < 0.01*level) {
			t.Errorf("from %g s on, channel %d rests at %.4g, want %g", rows[0].Time, c, got, level)
		}
	}
}

func TestLiveChangesToTheRealController(t *testing.T) {
	rig := parseRig(t, twoHeaters)
	summary, rows := attend(t, rig, trained(t, rig), 1200, map[int]func(*panel.Panel) error{
		300: retune(panel.Change{MaxSensitivity: new(1.3)}),
		350: retune(panel.Change{Role: config.RoleOutput, Weight: new(7.0)}),
		400: retune(panel.Change{Role: config.RoleInput, Max: new(50.0)}),
		650: retune(panel.Change{Role: config.RoleOutput, Max: new(50.0)}),
		900: func(p *panel.Panel) error { return p.SetInputMode(0, panel.Manual) },
		901: func(p *panel.Panel) error { return p.SetInput(0, 30) },
	})
	for _, row := range rows[250:400] { // The readings have σ = 0.01.
		if math.Abs(row.Outputs[0]-53) > 0.06 {
			t.Fatalf("a bump: at %g s, T = %g", row.Time, row.Outputs[0])
		}
	}
	wantRest(t, rows[300:400], 55, 20, 53)
	wantRest(t, rows[600:650], 50, 30, 53)
	wantRest(t, rows[850:900], 50, 20, 50)
	wantRest(t, rows[1150:], 30, 60, 50)

	first, second := panel.SplitEvents(rows[0].Event), panel.SplitEvents(rows[300].Event)
	if before, after := panel.ParseMargin(first[0].Text), panel.ParseMargin(second[1].Text); before.Sensitivity < 1.4 || after.Sensitivity > 1.31 {
		t.Errorf("the margin went from %v to %v", before, after)
	}
	wantText(t, summary.String(), "lies beyond its max of 50")
}

func TestAChangeThatWouldBeUnstableIsRefused(t *testing.T) {
	// The plant's inverse is unstable, and a short horizon with free moves makes just that.
	rig := parseRig(t, `
period = "1s"
input = [{ name = "u", min = -10, max = 10, safe = 0, center = 0, amplitude = 1, move_weight = 100 }]
output = [{ name = "y", setpoint = 1, weight = 1 }]
control = { horizon = 8 }
device = { sensor_noise = 1e-6, transfer = [{ lags = ["1s", "1s"], leads = ["-2s"] }] }
`)
	summary, rows := attend(t, rig, trained(t, rig), 300, map[int]func(*panel.Panel) error{100: func(p *panel.Panel) error {
		if _, err := p.Retune(panel.Change{Role: config.RoleInput, MoveWeight: new(0.0)}); err == nil || !strings.Contains(err.Error(), "unstable") {
			t.Errorf("got %v", err)
		}
		return nil
	}, 150: retune(panel.Change{MaxSensitivity: new(1.5)})})
	wantRest(t, rows[100:], 1, 1)
	if peak := summary.Margin.Sensitivity; peak > 1.51 {
		t.Errorf("the sensitivity peak is %g", peak)
	}
}

func TestAThinMarginIsWarnedOf(t *testing.T) {
	rig := parseRig(t, `
period = "1s"
input = [{ name = "u", min = 0, max = 100, center = 50, amplitude = 20, move_weight = 1e-4 }]
output = [{ name = "y", setpoint = 0, weight = 1 }]
device = { rest_inputs = 50, sensor_noise = 1e-6, transfer = [{ lags = ["3s"], delay = "5s" }] }
`)
	if summary, _ := attend(t, rig, trained(t, rig), 5, nil); len(summary.Codes) != 1 || summary.Codes[0].Code != "thin-margin" {
		t.Errorf("with %v, the warnings are %q", summary.Margin, summary.Warnings)
	}
}

func TestAPanicInADesignIsAnError(t *testing.T) {
	latest := &design{}
	ds := designer{latest: latest}
	if _, err := ds.realise(t.Context(), design{}); err == nil || !strings.HasPrefix(err.Error(), "panic: ") || ds.latest != latest {
		t.Errorf("a design without a model gave %v", err)
	}
}
