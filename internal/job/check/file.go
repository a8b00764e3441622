package check

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/job/run"
)

// unfinished says what the file lacks for the commands that come later.
func unfinished(rig *config.Rig) (warnings []warn.Warning) {
	if rig.Path == "" {
		return nil
	}
	for _, later := range []struct {
		command string
		need    config.Need
	}{{"collect", config.NeedCollect}, {"bridge run", config.NeedControl}} {
		if _, err := config.Load(rig.Path, config.NeedDevice|later.need); err != nil {
			for line := range strings.Lines(err.Error()) {
				warnings = append(warnings, warn.Warning{Code: "unfinished", Text: fmt.Sprintf("before `%s`: %s", later.command, strings.TrimSpace(line))})
			}
		}
	}
	return warnings
}

// readSetpoints holds each course against its output's limits. It reads the tables
// of setpoints, which are as good as part of the file.
func readSetpoints(rig *config.Rig) (warnings []warn.Warning, err error) {
	for _, out := range rig.Outputs {
		sp := out.Setpoint
		if sp == nil {
			continue
		}
		corners := slices.Concat(sp.Steps, sp.Ramps)
		if sp.Sine != nil {
			corners = []config.Step{{Value: sp.Sine.Mean - sp.Sine.Amplitude}, {Value: sp.Sine.Mean + sp.Sine.Amplitude}}
		}
		if sp.Profile != nil {
			steps, notices, failure := run.LoadProfile(&out, rig.Period)
			for _, notice := range notices {
				warnings = append(warnings, warn.Warning{Code: "profile", Channel: out.Name, Text: notice})
			}
			corners, err = steps, errors.Join(err, failure)
		}
		warnings = append(warnings, beyondLimits(out, corners)...)
	}
	return warnings, err
}

func beyondLimits(out config.Output, corners []config.Step) (warnings []warn.Warning) {
	lowest, highest := math.Inf(1), math.Inf(-1)
	for _, c := range corners {
		lowest, highest = min(lowest, c.Value), max(highest, c.Value)
	}
	if lowest < out.Min {
		warnings = append(warnings, panel.SetpointWarning(out.Name, lowest, panel.LimitMin, out.Min))
	}
	if highest > out.Max {
		warnings = append(warnings, panel.SetpointWarning(out.Name, highest, panel.LimitMax, out.Max))
	}
	return warnings
}
