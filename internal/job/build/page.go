package build

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"

	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/file/durable"
	"deepcbridge/internal/ui/report"
)

// mostDrawn is the samples of a run that the page shows. More would be a solid block.
const mostDrawn = 20_000

// writePage stores the page beside the model, and returns its path.
func (b *built) writePage() (string, error) {
	m, d := b.model, b.diagnosis
	page := report.BuildPage{
		Rig: b.rig, Runs: len(b.runs), Samples: d.Samples,
		Past: m.Past, Horizon: b.horizon, Ahead: m.Horizon, Smoothed: d.Settings.Robust != nil, LambdaY: m.LambdaY, LambdaG: m.LambdaG,
		Warnings: warn.Strings(b.warnings), Advice: advice(d.MoreRunsHelp), Noise: d.Noise,
		Singular: d.Excitation.Singular, Rank: d.Excitation.Rank,
		ClosedLoop: report.Trace{U: b.expected.U, Y: b.expected.Y}, Setpoints: b.setpoints, Margins: d.Margins,
	}
	if t := b.tuning(); t != nil {
		page.MaxSensitivity = t.MaxSensitivity
	}
	if m.Smoothed != nil {
		if page.Points = Points(m); m.Smoothed.Schedule != nil {
			page.Scheduling = m.Smoothed.Schedule.Channel
		}
		longest := slices.MaxFunc(b.runs, func(a, b control.Run) int { return len(a.Y) - len(b.Y) })
		for i := range page.Points {
			page.Points[i].Longest = len(longest.Y)
		}
	}
	for i, members := range d.Experiments {
		first := b.runs[members[0]]
		group := report.RunGroup{Name: fmt.Sprint("Experiment ", i+1), Part: report.Part{From: liveliest(first, mostDrawn)}}
		for _, member := range members {
			run := cut(b.runs[member], group.Part.From, mostDrawn)
			group.Runs, group.Part.Of = append(group.Runs, report.Trace{U: run.U, Y: run.Y}), max(group.Part.Of, len(b.runs[member].U))
		}
		page.Groups = append(page.Groups, group)
	}
	for _, v := range []*control.Validation{d.HeldOut, b.validation} {
		if v != nil {
			page.Predictions = append(page.Predictions, prediction(v))
		}
	}
	for input := range m.Inputs {
		page.StepResponses = append(page.StepResponses, m.StepResponse(input, max(3*m.Horizon, b.horizon)+1))
	}

	var html bytes.Buffer
	if err := report.Build(&html, page); err != nil {
		return "", err
	}
	path := filepath.Join(b.rig.DataDir, "model.html")
	return path, durable.WriteFile(path, html.Bytes())
}

// prediction shows a long run from its first forecast.
func prediction(v *control.Validation) report.Prediction {
	first := slices.IndexFunc(v.Predicted, func(row []float64) bool { return slices.ContainsFunc(row, num.Finite) })
	from := max(min(first, len(v.Measured)-mostDrawn), 0)
	return report.Prediction{
		Source: filepath.Base(v.Name), Part: report.Part{From: v.First + from, Of: len(v.Measured)},
		Measured: within(v.Measured, from, mostDrawn), Predicted: within(v.Predicted, from, mostDrawn), RMSE: v.RMSE, HoldRMSE: v.HoldRMSE,
	}
}

// trialSteps returns setpoints in which each weighted output in turn, or each of
// the first few, rises from its mean in the data by its swing there.
func trialSteps(m *control.Model, s control.Settings, horizon int) [][]float64 {
	const mostTried = 8
	level := slices.Clone(m.Center[m.Inputs:])
	for i, out := range s.Outputs {
		if out.Weight == 0 {
			level[i] = math.NaN()
		}
	}
	setpoints := slices.Repeat([][]float64{level}, horizon)
	for i, out := range s.Outputs {
		if out.Weight > 0 && len(setpoints) < 2*mostTried*horizon {
			level = slices.Clone(level)
			level[i] += m.Scale[m.Inputs+i]
			setpoints = append(setpoints, slices.Repeat([][]float64{level}, 2*horizon)...)
		}
	}
	return setpoints
}
