package report

import (
	"math"
	"slices"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/storage"
)

func steady(rows int, y float64) *storage.Log {
	entries := slices.Repeat([]entry{{1, y, modeAutomatic, ""}}, rows)
	entries[rows-1].event = "stop: done"
	return testLog(entries...)
}

func TestRunsAreCompared(t *testing.T) {
	otherTask, otherRig := steady(20, 6), steady(20, 6)
	otherTask.Rows[10].Setpoints[0], otherRig.Outputs = 7, []string{"z"}
	var logs []*Log
	for _, log := range []*storage.Log{steady(20, 7), steady(20, 5.5), otherTask, otherRig} {
		logs = append(logs, mustSurvey(t, log))
	}
	c, page, err := Compare(logs, []*config.Rig{testRig(t), nil, nil, nil})
	if err != nil {
		t.Fatal(err)
	}
	checkPage(t, string(page))
	for _, want := range [][]string{{"<y>, RMS error", "2 °C", "0.5 °C", "1 °C", none}, {"z, RMS error", none, none, none, "1"}} {
		if !slices.ContainsFunc(c.figures.Rows, func(row []string) bool { return slices.Equal(row, want) }) {
			t.Errorf("%q is missing from:\n%s", want, c)
		}
	}
	if w := c.Warnings; len(w) != 2 || !strings.HasPrefix(w[0], "A and C differ") || !strings.HasPrefix(w[1], "A and D differ") {
		t.Errorf("warnings: %q", w)
	}
}

func TestMarginHealthAndDisturbancesAreReported(t *testing.T) {
	log := steady(6, 5)
	log.Disturbances = []string{"inlet"}
	for k := range log.Rows {
		log.Rows[k].Disturbances = []float64{float64(k)}
	}
	log.Rows[0].Event = "margin: sensitivity peak 1.8, gain margin 2.5, delay margin 4 s; health: ok"
	log.Rows[4].Event = "margin: sensitivity peak 1.2, gain margin inf, delay margin 9 s; health: backed off: it swung"
	s, page := mustRun(t, log, testRig(t))
	if s.Margin.Sensitivity != 1.2 || s.ThinnestMargin.Delay != 4 || s.HealthTimes[panel.HealthOK] != 8 || s.HealthTimes[panel.HealthBackedOff] != 4 {
		t.Errorf("got %+v", s)
	}
	for _, text := range []string{"At 0:00:08 the loop reported backed off: it swung", "health alarm", "inlet", "Thinnest margin"} {
		if !strings.Contains(page, text) {
			t.Errorf("the page lacks %q", text)
		}
	}
}

func TestALongLogIsThinnedWithItsSpikes(t *testing.T) {
	log := steady(20*stretches, 5)
	log.Rows[12345].Outputs[0], log.Rows[12346].Outputs[0], log.Rows[12347].Outputs[0] = 9, math.NaN(), -3
	r, err := newRecord(mustSurvey(t, log), nil)
	if err != nil {
		t.Fatal(err)
	}
	kept := r.curves.outputs[0].kept
	if len(kept) > 4*stretches || !slices.Contains(kept, sample{24690, 9}) || !slices.Contains(kept, sample{24694, -3}) {
		t.Errorf("%d samples were kept, or a spike was lost", len(kept))
	}
}

func TestAGrowingLogIsReportedAsFirstRead(t *testing.T) {
	log := steady(10, 6)
	surveyed := mustSurvey(t, log)
	log.Rows = steady(20, 6).Rows
	if s, _, err := Run(surveyed, nil); err != nil || s.Steps != 10 {
		t.Errorf("got %+v, %v", s, err)
	}
	log.Rows = log.Rows[:5]
	if _, _, err := Run(surveyed, nil); err == nil {
		t.Error("a log that shrank was reported")
	}
}
