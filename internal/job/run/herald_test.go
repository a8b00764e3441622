package run

import (
	"maps"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/panel"
)

// wantEvents checks all events of one kind, by their cycles.
func (b *bench) wantEvents(kind string, want map[int]string) {
	b.t.Helper()
	got := map[int]string{}
	for k, row := range b.log.rows {
		for _, e := range panel.SplitEvents(row.Event) {
			if e.Kind == kind {
				got[k] = e.Text
			}
		}
	}
	if !maps.Equal(got, want) {
		b.t.Errorf("%s: got %v, want %v", kind, got, want)
	}
}

func TestHealthAndMarginAreReported(t *testing.T) {
	scenario(t, "", 6, func(b *bench) {
		b.options.Speed = 100
		b.controller.onStep = func(cycle int, _ *situation, p *plan) {
			p.health, b.controller.margin = panel.Health{State: panel.HealthOK}, &panel.Margin{Sensitivity: 1.8, Gain: 2.5, Delay: 4}
			if cycle == 1 {
				b.controller.margin.Sensitivity = 1.81
			}
			if cycle >= 3 {
				p.health, b.controller.margin.Sensitivity = panel.Health{State: panel.HealthBackedOff, Text: "T swung"}, 1.2
			}
		}
		b.run(exit.CodeOK)
		b.wantEvents("health", map[int]string{0: "ok", 3: "backed off: T swung"})
		b.wantEvents("margin", map[int]string{
			0: "sensitivity peak 1.8, gain margin 2.5, delay margin 4 s", 3: "sensitivity peak 1.2, gain margin 2.5, delay margin 4 s",
		})
		for _, text := range []string{b.messages.String(), b.summary.String()} {
			wantText(b.t, text, "backed off: T swung", "sensitivity peak 1.2")
		}
		if codes := b.summary.Codes; len(codes) != 1 || codes[0].Code != "loop-backed-off" {
			b.t.Errorf("warnings: %+v", codes)
		}
	})
}

func TestALimitIsNamedWhenItLasts(t *testing.T) {
	scenario(t, "", 70, func(b *bench) {
		b.controller.onStep = func(cycle int, _ *situation, p *plan) {
			if cycle < 20 && cycle%2 == 0 || cycle >= 20 && cycle < 50 {
				p.binding = []panel.Limit{{Role: config.RoleInput, Key: panel.LimitMax}}
			}
		}
		b.run(exit.CodeOK)
		b.wantEvents("limit", map[int]string{29: "the max of heater binds", 59: "the max of heater no longer binds"})
		wantText(b.t, b.messages.String(), "the max of heater binds", "automatic; at the max of heater: T 20")
	})
}

func TestOneLimitDoesNotHideAnother(t *testing.T) {
	scenario(t, "", 20, func(b *bench) {
		b.options.Speed = 100
		b.controller.onStep = func(cycle int, _ *situation, p *plan) {
			p.binding = []panel.Limit{{Role: config.RoleInput, Key: panel.LimitMax}, {Role: config.RoleOutput, Key: panel.LimitMin}}[:min(cycle, 2)]
		}
		b.run(exit.CodeOK)
		wantText(b.t, b.messages.String(), "the max of heater binds", "the min of T binds")
	})
}

func TestASetpointOutsideTheDataIsWarnedOf(t *testing.T) {
	scenario(t, "", 6, func(b *bench) {
		b.rig = parseRig(b.t, strings.Replace(testRig, "setpoint = 50", `setpoint = [["0s", 41], ["2s", 50], ["4s", 51]]`, 1))
		b.controller.tuning.Outputs[0].Coverage = &panel.Coverage{Low: 20, High: 40, Slack: 2}
		b.run(exit.CodeOK)
		if codes := b.summary.Codes; len(codes) != 1 || codes[0].Code != "setpoint-outside-data" {
			b.t.Fatalf("warnings: %+v", codes)
		}
		wantText(b.t, b.summary.Warnings[0], "T, 50, lies outside the range of the data (20..40)")
		b.wantEvents("setpoint", map[int]string{2: b.summary.Warnings[0]})
	})
}

func TestASetpointBeyondALimitIsWarnedOfOnce(t *testing.T) {
	scenario(t, "", 4, func(b *bench) {
		b.rig = parseRig(b.t, strings.Replace(testRig, "setpoint = 50", `setpoint = [["0s", 40], ["2s", 50]]`, 1))
		b.controller.tuning.Outputs[0].Max = 45
		b.run(exit.CodeOK)
		const warning = "the setpoint of T, 50, lies beyond its max of 45, where the output will stop; move the setpoint or the limit"
		b.wantEvents("setpoint", map[int]string{2: warning})
		wantText(b.t, b.summary.String(), warning)
	})
}
