package report

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/storage"
)

var gap = math.NaN()

func testRig(t *testing.T) *config.Rig {
	t.Helper()
	rig, err := config.Parse([]byte(`
period = "2s"
[[input]]
name = "<u>"
min = 0
max = 10
max_move = 4
[[output]]
name = "<y>"
unit = "°C"
max = 8
`), "rig.toml", 0)
	if err != nil {
		t.Fatal(err)
	}
	return rig
}

// entry is a row of a log whose setpoint is 5.
type entry struct {
	u, y        float64
	mode, event string
}

func testLog(entries ...entry) *storage.Log {
	log := &storage.Log{Inputs: []string{"<u>"}, Outputs: []string{"<y>"}}
	for k, e := range entries {
		log.Rows = append(log.Rows, storage.LogRow{
			Time: 2 * float64(k), Inputs: []float64{e.u}, Outputs: []float64{e.y}, Setpoints: []float64{5},
			Estimates: []float64{e.y}, Proposed: []float64{e.u}, Mode: e.mode, Event: e.event, StepMicros: float64(k + 1),
		})
	}
	return log
}

func mustSurvey(t *testing.T, log *storage.Log) *Log {
	t.Helper()
	surveyed, err := Of("log.csv", log)
	if err != nil {
		t.Fatal(err)
	}
	return surveyed
}

func mustRun(t *testing.T, log *storage.Log, rig *config.Rig) (*Summary, string) {
	t.Helper()
	s, page, err := Run(mustSurvey(t, log), rig)
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(s); err != nil {
		t.Error(err)
	}
	checkPage(t, string(page))
	return s, string(page)
}

func checkPage(t *testing.T, page string) {
	t.Helper()
	for _, bad := range []string{"<u>", "<y>", "<script", "NaN", "+Inf", "%!"} {
		if strings.Contains(page, bad) {
			t.Errorf("the page holds %q", bad)
		}
	}
}

func TestFiguresOfAnEventfulRun(t *testing.T) {
	log := testLog(
		entry{6, 2, modeAutomatic, ""},
		entry{10, 9, modeAutomatic, "solve: out of iterations"},
		entry{10, gap, modeAutomatic, "read: <script>"},
		entry{gap, gap, modeGap, ""},
		entry{gap, 5, modeAutomatic, "overrun: 1 deadline skipped; write: timeout"},
		entry{7, 1, modeManual, "operator: mode set to manual"},
		entry{0, 99, modeStopped, "trip: too hot, SAFE VALUES NOT CONFIRMED"},
	)
	s, page := mustRun(t, log, testRig(t))
	if want := (Faults{1, 1, 1, 1, true}); s.Faults != want || s.Steps != 5 || s.Duration != 12 || s.Modes[modeManual] != 2 {
		t.Errorf("got %+v", s)
	}
	y, u := s.Outputs[0], s.Inputs[0]
	near(t, "RMS error", y.RMSE, math.Sqrt((9+16+0)/3.0), 1e-12)
	near(t, "mean error", y.MeanError, 1/3.0, 1e-12)
	near(t, "median error", y.MedianError, 3, 0)
	near(t, "largest error", y.MaxError, 4, 0)
	near(t, "time outside limits", y.OutsideLimits, 2, 0)
	near(t, "time at min", u.AtMin, 0, 0)
	near(t, "time at max", u.AtMax, 4, 0)
	near(t, "time at max_move", u.AtMaxMove, 2, 0)
	near(t, "median step", s.StepMicros.P50, 3, 0)
	near(t, "longest step", s.StepMicros.Max, 6, 0)
	for _, text := range []string{"ended in a trip", "did not confirm", "&lt;y&gt; was outside its limits for 2 s"} {
		if !strings.Contains(page, text) {
			t.Errorf("the page lacks %q", text)
		}
	}

	alone, _ := mustRun(t, log, nil)
	if alone.LimitsKnown || alone.Period != 2 || alone.Outputs[0].RMSE != y.RMSE || alone.Inputs[0].AtMin != 2 {
		t.Errorf("from the log alone: %+v", alone)
	}
}

func TestARepeatedFaultIsListedOnce(t *testing.T) {
	fault := entry{1, gap, modeAutomatic, "overrun: 1 deadline skipped; read: no reply; check unit_id"}
	order := entry{1, 5, modeManual, "operator: mode set to manual"}
	r, err := newRecord(mustSurvey(t, testLog(fault, order, fault, order, fault)), nil)
	if err != nil {
		t.Fatal(err)
	}
	want := [][]string{
		{"0:00:00", "overrun: 1 deadline skipped (3 times, the last at 0:00:08)"},
		{"0:00:00", "read: no reply; check unit_id (3 times, the last at 0:00:08)"}, {"0:00:02", order.event}, {"0:00:06", order.event},
	}
	if got := r.events.section().Table.Rows; !slices.EqualFunc(got, want, slices.Equal) {
		t.Errorf("got %q", got)
	}
}

func TestLogsWithNextToNothing(t *testing.T) {
	for _, e := range []entry{{1, 5, modeAutomatic, ""}, {gap, gap, modeShadow, ""}, {0, gap, modeStopped, "stop: stopped"}} {
		mustRun(t, testLog(e), nil)
		mustRun(t, testLog(e), testRig(t))
	}
	if s, _ := mustRun(t, testLog(entry{1, 5, modeAutomatic, ""}), nil); !strings.Contains(s.String(), "breaks off") {
		t.Errorf("a log without an end gives:\n%s", s)
	}
	if _, err := Of("log.csv", testLog()); err == nil {
		t.Error("a log without rows is accepted")
	}
}

func TestAnotherRigDoesNotFit(t *testing.T) {
	log, slower, renamed := mustSurvey(t, testLog(make([]entry, 3)...)), testRig(t), testRig(t)
	slower.Period *= 2
	renamed.Outputs[0].Name = "z"
	if log.Fits(testRig(t)) != nil || log.Fits(slower) == nil || log.Fits(renamed) == nil {
		t.Error("Fits does not tell the rigs apart")
	}
}

func TestChannelsInAnotherOrderKeepTheirLimits(t *testing.T) {
	rig, log := testRig(t), testLog(entry{1, 9, modeAutomatic, ""})
	rig.Outputs = append(rig.Outputs, config.Output{Channel: config.Channel{Name: "z", Max: 100}})
	log.Outputs = []string{"Z", "<y>"}
	r := &log.Rows[0]
	r.Outputs, r.Setpoints, r.Estimates = []float64{9, 9}, []float64{5, 5}, []float64{9, 9}
	if s, _ := mustRun(t, log, rig); s.Outputs[0].Name != "z" || s.Outputs[0].OutsideLimits != 0 || s.Outputs[1].OutsideLimits != 2 {
		t.Errorf("got %+v", s.Outputs)
	}
}

func TestALongLogGivesASmallPage(t *testing.T) {
	entries := make([]entry, 100_000)
	for k := range entries {
		entries[k] = entry{math.Sin(float64(k)), math.Cos(float64(k)), modeAutomatic, ""}
		if k%7 == 0 {
			entries[k].event = fmt.Sprint("read: bad value ", k)
		}
	}
	if _, page := mustRun(t, testLog(entries...), nil); len(page) > 1<<20 {
		t.Errorf("the page has %d bytes", len(page))
	}
}

func TestBuildPageShowsWhatItIsGiven(t *testing.T) {
	rows := [][]float64{{1}, {gap}, {3}}
	full := BuildPage{
		Rig: testRig(t), Runs: 2, Samples: 6, Past: 1, Horizon: 2, Warnings: []string{"<y> is saturated"},
		Groups:   []RunGroup{{Runs: []Trace{{rows, rows}, {rows[:1], rows[:1]}}}},
		Singular: []float64{2, 1, 0}, Rank: 2,
		Predictions:   []Prediction{{Source: "b.csv", Measured: rows, Predicted: rows, RMSE: []float64{0.25}}},
		StepResponses: [][][]float64{rows}, ClosedLoop: Trace{rows, rows}, Setpoints: rows,
	}
	for _, c := range []struct {
		page     BuildPage
		sections int
		texts    []string
	}{
		{BuildPage{Rig: full.Rig}, 0, []string{"nothing to warn of"}},
		{full, 5, []string{"&lt;y&gt; is saturated", "0.25 °C", "Only 2 of 3"}},
	} {
		var b bytes.Buffer
		if err := Build(&b, c.page); err != nil {
			t.Fatal(err)
		}
		checkPage(t, b.String())
		if got := strings.Count(b.String(), "<section>"); got != c.sections {
			t.Errorf("%d sections, want %d", got, c.sections)
		}
		for _, text := range c.texts {
			if !strings.Contains(b.String(), text) {
				t.Errorf("the page lacks %q", text)
			}
		}
	}
}

func TestSpelling(t *testing.T) {
	for _, c := range [][2]string{
		{duration(200.0), "3 min 20 s"}, {duration(3599.9), "60 min"}, {duration(12000.0), "3 h 20 min"}, {duration(4e-5), "40 µs"},
		{instant(3600), "1:00:00"}, {instant(70.25), "0:01:10.250"},
		{Response{From: 100.2, To: 100.6}.span(), "100.2 → 100.6"}, {beside(-0.001, 7), "0"}, {number(gap), none},
	} {
		if c[0] != c[1] {
			t.Errorf("got %q, want %q", c[0], c[1])
		}
	}
}
