package panel

import (
	"errors"
	"math"
	"strings"
	"testing"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/session"
)

func testRig(t *testing.T) *config.Rig {
	t.Helper()
	rig, err := config.Parse([]byte(`
period = "2s"
input = [{ name = "heater", min = 0, max = 100, safe = 5 }, { name = "fan", min = 0, max = 1 }]
output = [{ name = "T", max = 60, trip_max = 85, setpoint = 50 }, { name = "watched" }]
`), "rig.toml", 0)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

func TestChangesAreCheckedAndAddUp(t *testing.T) {
	const input, output = config.RoleInput, config.RoleOutput
	rig := testRig(t)
	p, built := New(rig, false), rig
	if _, err := p.Retune(Change{MaxSensitivity: new(1.5)}); err == nil {
		t.Error("a run that has not begun took a change")
	}
	p.Begin(Run{Prepare: func(live *config.Rig) (*Retuning, error) { built = live; return &Retuning{}, nil }})
	for _, c := range []struct {
		change  Change
		refusal string
	}{
		{Change{Role: input, Max: new(80.0)}, ""},
		{Change{Role: input, Max: new(90.0), MoveWeight: new(2.0)}, ""},
		{Change{Role: input, Max: new(101.0)}, "wider than the rig file's 0..100"},
		{Change{Role: input, Min: new(math.Inf(-1))}, "wider"},
		{Change{Role: input, Min: new(90.0)}, "min (90) must lie below max (90)"},
		{Change{Role: input, Max: new(70.0), Weight: new(-1.0)}, "not negative"},
		{Change{Role: input, MoveWeight: new(math.NaN())}, "move_weight = NaN"},
		{Change{Role: input, Channel: 2, Max: new(1.0)}, "name an input"},
		{Change{Role: output, Max: new(70.0)}, ""},
		{Change{Role: output, Max: new(86.0)}, "would trip first"},
		{Change{Role: output, MoveWeight: new(1.0)}, "only an input"},
		{Change{Role: output, Channel: 1, Weight: new(1.0)}, "no setpoint"},
		{Change{Weight: new(1.0)}, "name an input"},
		{Change{MaxSensitivity: new(1.0)}, "at least 1.05"},
		{Change{MaxSensitivity: new(1.4)}, ""},
		{Change{Role: input}, "nothing to change"},
	} {
		if _, err := p.Retune(c.change); (err == nil) != (c.refusal == "") || err != nil && !strings.Contains(err.Error(), c.refusal) {
			t.Errorf("%s: got %v, want %q", c.change.describe("it"), err, c.refusal)
		}
	}
	if in := built.Inputs[0]; in.Max != 90 || *in.MoveWeight != 2 || built.Outputs[0].Max != 70 || built.Control.MaxSensitivity != 1.4 {
		t.Errorf("the last controller was built for %+v", built)
	}
	if rig.Inputs[0].Max != 100 || rig.Outputs[0].Max != 60 {
		t.Error("the rig, which the guard reads, was changed")
	}
	if p.SetSetpoint(0, 65) != nil || p.SetSetpoint(0, 71) == nil {
		t.Error("setpoints are not held to the new limit")
	}
}

func TestAutomaticAlwaysLeavesSomethingToControl(t *testing.T) {
	p := New(testRig(t), false)
	err := errors.Join(p.SetMode(Manual), p.SetInputMode(0, Automatic), p.SetInputMode(0, Manual), p.SetMode(Automatic))
	var got [][2]bool
	for o := range p.Orders {
		got = append(got, [2]bool(o.Manual))
	}
	if want := [4][2]bool{{true, true}, {false, true}, {true, true}, {false, false}}; err != nil || [4][2]bool(got) != want {
		t.Errorf("in manual: %v, want %v; %v", got, want, err)
	}
}

func TestAnExperimentTakesOnlyStop(t *testing.T) {
	p := NewExperiment(testRig(t))
	ctx, detach := p.Attach(t.Context())
	defer detach()
	_, retune := p.Retune(Change{MaxSensitivity: new(1.5)})
	for _, err := range []error{p.SetSetpoint(0, 50), p.SetMode(Manual), p.SetInputMode(0, Manual), p.SetInput(0, 1), retune} {
		if !errors.Is(err, errExperiment) {
			t.Errorf("got %v", err)
		}
	}
	c := &guard.Cycle{Inputs: []float64{1, 1}, Outputs: []float64{2, 2}, InCharge: true} // Each is the first of a session.
	p.Observe(c, 0, Progress{Phase: "probing", Share: -1})
	p.Observe(c, 0, Progress{Phase: "probing", Share: 0.5, Left: time.Minute})
	p.Stop()
	p.Finish(session.Ending{Reason: "stopped by the operator", Safe: true}, nil)
	first, second, last := <-p.Snapshots(), <-p.Snapshots(), <-p.Snapshots()
	if ctx.Err() == nil || first.Event != "phase: probing" || second.Event != "" || second.Time != 2 {
		t.Errorf("got %+v, then %+v", first, second)
	}
	if last.Mode != Stopped || last.Inputs[0] != 5 || last.Event != "stop: stopped by the operator, safe values confirmed" {
		t.Errorf("the last is %+v", last)
	}
}

func TestMarginAndHealthSurviveTheLog(t *testing.T) {
	margin := Margin{1.62, nullable.Float(math.Inf(1)), 0.0125}
	health := Health{HealthBackedOff, "T swings: its gain has grown; the loop is slower now"}
	events := SplitEvents(JoinEvents("margin: "+margin.String(), "health: "+health.String()))
	if got := ParseMargin(events[0].Text); len(events) != 2 || got == nil || *got != margin || ParseHealth(events[1].Text) != health {
		t.Errorf("got %q", events)
	}
}
