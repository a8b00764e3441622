package e2e

import (
	"slices"
	"strings"
	"testing"
)

func TestAChangedPlant(t *testing.T) {
	t.Parallel()
	const steps = `setpoint = { steps = [["0s", 55], ["4m", 45], ["8m", 55], ["12m", 45], ["16m", 55], ["20m", 45], ["24m", 55]] }`
	rig := strings.Replace(bathRig, "setpoint = 50", steps, 1)
	l := newLab(t)
	l.commission(rig)
	first := l.read("data/model.json")
	type result struct {
		runResult
		Health struct{ State string }
		Models []string
		Codes  []struct{ Code string } `json:"warning_codes"`
	}
	run := func(adapt, gain string) (result, *process) {
		l.write("rig.toml", adapt+rig+`gain = [["4m", 1], ["8m", `+gain+"]]\n")
		p := l.run(0, "bridge run --json --duration 28m")
		return decode[result](p), p
	}

	for gain, want := range map[string]string{"1": "ok", "3": "backed off", "4": "backed off", "0.333": "changed"} {
		got, p := run("", gain)
		p.says("health: " + want)
		reported := decode[struct{ Health struct{ State string } }](l.run(0, "bridge report --json")).Health.State
		if got.Health.State != want || reported != want || (len(got.Codes) == 0) != (want == "ok") || len(got.Models) > 0 {
			t.Errorf("with %s times the gain: %+v, and the report says %q", gain, got, reported)
		}
	}

	const learn = "control = { adapt = \"learn\" }\n"
	learned, _ := run(learn, "3")
	again, _ := run(learn, "3")
	if learned.Health.State != "ok" || len(learned.Models) == 0 || again.Cost != learned.Cost || slices.Equal(again.Models, learned.Models) {
		t.Fatalf("two runs that learn gave %+v and %+v", learned, again)
	}
	if l.read("data/model.json") != first || l.read("data/models/model-001.json") != first {
		t.Error("the first model was not kept")
	}

	// The model that was learned serves the next run.
	l.run(0, "bridge models --restore 2")
	l.write("rig.toml", rig+"gain = 3\n")
	if got := decode[result](l.run(0, "bridge run --json --duration 28m")); got.Health.State != "ok" {
		t.Errorf("with the learned model: %+v", got)
	}
}
