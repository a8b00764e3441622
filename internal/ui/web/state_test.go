package web

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
)

func wantParts(t *testing.T, body string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(body, part) {
			t.Errorf("%s is missing from:\n%s", part, body)
		}
	}
}

func TestTheLoopsConditionIsServed(t *testing.T) {
	s, c := serve(t, ""), cycle(0)
	c.Margin, c.Health = &panel.Margin{Sensitivity: 1.6, Gain: 3, Delay: 12}, panel.Health{State: panel.HealthChanged, Text: "more gain"}
	c.Binding, c.Upcoming = []panel.Limit{{Role: config.RoleOutput, Key: panel.LimitMax}}, []panel.Corner{{Time: 60, Value: 50}}
	c.Tuning = &panel.Tuning{Outputs: []panel.ChannelTuning{{Max: 45}}}
	s.history.add(c)
	wantParts(t, ask(s, "GET /api/state", "").Body.String(),
		`"margin":{"sensitivity_peak":1.6,"gain_margin":3,"delay_margin_s":12}`, `"health":{"state":"changed","text":"more gain"}`,
		`"binding":[{"role":"output","name":"level","limit":"max"}]`, `"upcoming":{"time":60,"value":50}`, "50, lies beyond its max of 45")
	wantParts(t, ask(s, "GET /metrics", "").Body.String(),
		"deepc_sensitivity_peak 1.6", "deepc_delay_margin_seconds 12", `deepc_health{state="changed"} 1`, `deepc_health{state="ok"} 0`,
		"deepc_alarm 1", `deepc_binding{limit="max",name="level"} 1`, `deepc_binding{limit="min",name="level"} 0`)
}

func TestTuningTellsNullFromLeftOut(t *testing.T) {
	s, log := serve(t, ""), filepath.Join(t.TempDir(), "log.csv")
	s.panel.Begin(panel.Run{Log: log, Prepare: func(live *config.Rig) (*panel.Retuning, error) {
		out := live.Outputs[0]
		return &panel.Retuning{Tuning: &panel.Tuning{Outputs: []panel.ChannelTuning{{Min: out.Min, Max: out.Max}}}}, nil
	}})
	for _, c := range []struct {
		body   string
		status int
		want   string
	}{
		{`{"output": "level", "min": 0}`, 200, `"min":0,"max":45`},
		{`{"output": "level", "max": null}`, 200, `"min":0,"max":null`},
		{`{"output": "level", "weight": null}`, 422, "must be a number"},
		{`{"output": "level", "max": "7,5"}`, 400, "cannot be the string"},
		{`{"output": "flow", "max": 1}`, 422, "there is no output"},
		{`{"output": "level", "input": "pump", "max": 1}`, 422, "one channel at a time"},
		{`{"output": "level", "trip_max": 99}`, 400, "trip_max"},
	} {
		if w := ask(s, "POST /api/tuning", c.body); w.Code != c.status || !strings.Contains(w.Body.String(), c.want) {
			t.Errorf("%s: got %d %s", c.body, w.Code, w.Body)
		}
	}

	rows := strings.Repeat("0,1,2\n", 400_000)
	if err := os.WriteFile(log, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	if got := ask(s, "GET /api/log", "").Body.String(); got != rows {
		t.Errorf("the log came as %d bytes of %d", len(got), len(rows))
	}
}
