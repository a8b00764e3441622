package e2e

import (
	"strings"
	"testing"
)

func TestAPoorBuildIsUndoneAndTheModelExported(t *testing.T) {
	l := newLab(t)
	l.run(2, "bridge export -o plant.json").says("bridge tune")
	l.run(0, "collect")
	l.run(0, "bridge build")
	good := l.read("data/model.json")

	// The heaters' columns have been mixed up with the sensors'.
	l.write("poor.csv", strings.Replace(l.read("data/runs/run-001.csv"), "Q1,Q2,T1,T2", "T1,Q2,Q1,T2", 1))
	l.run(0, "bridge build poor.csv").says("worse", "bridge models --restore 1")
	listed := decode[struct{ Models []struct{ Present bool } }](l.run(0, "bridge models --restore 1 --json"))
	if len(listed.Models) != 2 || !listed.Models[0].Present || l.read("data/model.json") != good {
		t.Errorf("the good model is not back: %v", listed)
	}

	l.run(2, "bridge export -o missing/plant.mat").says("no folder")
	if exported := decode[struct{ States int }](l.run(0, "bridge export -o plant.mat --json")); exported.States == 0 || len(l.glob("plant.*")) != 1 {
		t.Errorf("got %v in %q", exported, l.glob("*"))
	}
}
