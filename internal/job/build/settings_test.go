package build

import (
	"fmt"
	"strings"
	"testing"

	"deepcbridge/config"
	"deepcbridge/control"
)

func TestTheRigFileChoosesTheController(t *testing.T) {
	const weighted = "move_weight = 0.5"
	log := writeLog(t, "log.csv", 300, func(k int) float64 { return float64(k * k / 7 % 5) })
	load := func(input, keys string) *config.Rig {
		rig, err := config.Parse(fmt.Appendf(nil, "period = '1s'\n[[input]]\nname = 'u'\n%s\n[[output]]\nname = 'y'\nsetpoint = 1\n[control]\n%s", input, keys), "rig.toml", 0)
		if err != nil {
			t.Fatal(err)
		}
		return rig
	}
	run, _, err := read(log, load("", ""))
	if err != nil {
		t.Fatal(err)
	}
	model, _, err := control.Build([]control.Run{run}, Options(load("", "")))
	if err != nil {
		t.Fatal(err)
	}
	first := *model // as version 1 has it
	first.Smoothed = nil

	for _, c := range []struct {
		model       *control.Model
		input, keys string
		bound       float64 // zero for the paper's controller
		watch       control.Watch
	}{
		{model, "", "", 1.8, control.Guarded},
		{model, "", "max_sensitivity = 1.4\nadapt = 'learn'", 1.4, control.Learning},
		{model, "", "adapt = 'off'", 1.8, control.Unwatched},
		{model, "", "max_sensitivity = inf", 0, control.Reported},
		{model, "", "offset_free = false", 0, control.Reported},
		{model, weighted, "", 0, control.Reported},
		{model, weighted, "adapt = 'guard'", 0, control.Guarded},
		{model, weighted, "max_sensitivity = 1.5", 1.5, control.Guarded},
		{model, weighted + "\ntarget = 1", "", 1.8, control.Guarded},
		{&first, "", "", 0, control.Reported},
		{&first, "", "max_sensitivity = 1.8", 1.8, control.Guarded},
	} {
		s, bound := Settings(load(c.input, c.keys), c.model), 0.0
		if s.Robust != nil {
			bound = s.Robust.MaxSensitivity
		}
		if s, err = c.model.Tune(t.Context(), s); err != nil {
			t.Fatal(err)
		}
		if bound != c.bound || s.Watch != c.watch || (s.Inputs[0].MoveWeight == 0.5) != (c.input != "") {
			t.Errorf("%q and %q give the bound %v, the watch %v and the move weight %v", c.input, c.keys, bound, s.Watch, s.Inputs[0].MoveWeight)
		}
	}
	if warnings := Unheeded(load("", "max_sensitivity = 1.8\noffset_free = false"), model); len(warnings) != 1 || !strings.Contains(warnings[0].Text, "offset_free") {
		t.Errorf("a key without effect gets the warnings %v", warnings)
	}
}
