package report

import (
	"fmt"
	"io"
	"math"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/ui/chart"
)

// BuildPage is what a build has to show. In every table of numbers, row k is
// sample k, the columns are the rig's inputs or outputs, and NaN is a gap. A
// part that is left empty is left off the page.
type BuildPage struct {
	// Rig gives the period, and the channels' names, units and limits.
	Rig *config.Rig
	// Runs and Samples count all the data, of which Groups may show a part.
	Runs, Samples int
	// Horizon is the number of samples that are planned, and Ahead that of the Predictions.
	Past, Horizon, Ahead int
	// Smoothed says that the controller works on the smoothed matrices, which have no Past.
	Smoothed bool
	// LambdaY and LambdaG are zero unless the regularizer has them.
	LambdaY, LambdaG float64
	Warnings         []string
	// Advice says whether more runs would help.
	Advice string
	// Noise is the standard deviation of the noise on each output.
	Noise []float64

	// Points has the plant at each operating point. If there are several, they lie
	// along the channel Scheduling, which counts inputs, disturbances and outputs in turn.
	Points     []describe.Point
	Scheduling int
	// Margins are those of the controller, and MaxSensitivity the bound that it was tuned for, or zero.
	Margins        *control.Margins
	MaxSensitivity float64

	Groups []RunGroup
	// Singular holds the excitation's singular values, largest first. The
	// first Rank of them count as present.
	Singular []float64
	Rank     int
	// Predictions compares the model with data that it was not fitted to.
	Predictions []Prediction
	// StepResponses[i] holds the outputs' change after input i rises by one unit
	// in row 0.
	StepResponses [][][]float64
	// ClosedLoop is the controller at work on the model, following Setpoints.
	ClosedLoop Trace
	Setpoints  [][]float64
}

// Trace is a stretch of inputs and outputs.
type Trace struct{ U, Y [][]float64 }

// RunGroup is the runs that repeat one excitation.
type RunGroup struct {
	Name string
	Runs []Trace
	Part Part
}

// Part places the rows that are shown: they start at sample From, in a run of Of samples.
type Part struct{ From, Of int }

// note says so if that many rows are not the whole run.
func (p Part) note(rows int) string {
	if rows >= p.Of {
		return ""
	}
	return fmt.Sprintf(" Of %d samples, %d are drawn.", p.Of, rows)
}

// Prediction sets readings beside what the model said of them Ahead samples earlier.
type Prediction struct {
	// Source names the data, as in "run-004.csv".
	Source              string
	Measured, Predicted [][]float64
	Part                Part
	// RMSE is the error of each output, and HoldRMSE that of holding the last value.
	RMSE, HoldRMSE []float64
}

// The page stays readable, and small, however many runs and channels there are.
const (
	maxGroupsShown  = 3
	maxRunsShown    = 8
	maxPairsShown   = 8 // beyond it, the step responses of one output share a plot
	maxOutputsShown = 8 // in the sections on frequency, range and margins
)

// Build writes the page of a build.
func Build(w io.Writer, b BuildPage) error {
	p := page{
		Title: "What the model learned",
		Subtitle: fmt.Sprintf("%s and %s, sampled every %s", spell.Count(len(b.Rig.Inputs), "input"),
			spell.Count(len(b.Rig.Outputs), "output"), duration(b.Rig.Period.Seconds())),
		Facts:    b.facts(),
		Verdict:  "The build found nothing to warn of.",
		Warnings: b.Warnings,
	}
	for _, prediction := range b.Predictions {
		p.Sections = append(p.Sections, b.predictionSection(prediction))
	}
	if len(p.Sections) > 0 {
		p.Sections[0].Footnote = b.Advice
	}
	p.Sections = append(p.Sections, b.plantSections()...)
	if b.Margins != nil && num.Finite(b.Margins.Sensitivity) {
		p.Sections = append(p.Sections, b.marginSection())
	}
	if len(b.ClosedLoop.Y) > 0 {
		p.Sections = append(p.Sections, b.closedLoopSection())
	}
	for i := range min(len(b.Groups), maxGroupsShown) {
		p.Sections = append(p.Sections, b.runSection(i))
	}
	if len(b.Singular) > 0 {
		p.Sections = append(p.Sections, b.excitationSection())
	}
	return p.write(w)
}

func (b BuildPage) plantSections() (sections []section) {
	if len(b.StepResponses) > 0 {
		sections = append(sections, b.stepSection())
	}
	if len(b.Points) == 0 {
		return sections
	}
	v := newPlantView(b.Rig, b.Points)
	sections = append([]section{v.pairSection()}, sections...)
	if len(b.Points) > 1 {
		sections = append(sections, v.rangeSection(b.Scheduling))
	}
	return append(sections, v.bodeSection())
}

func (b BuildPage) facts() []fact {
	span := func(samples int) string { return duration(float64(samples) * b.Rig.Period.Seconds()) }
	facts := []fact{
		{"Data", spell.Count(b.Runs, "run"), spell.Count(b.Samples, "sample") + ", " + span(b.Samples)},
		{"Plans ahead", span(b.Horizon), fmt.Sprintf("horizon = %d", b.Horizon)},
	}
	if !b.Smoothed {
		origin, regularizer := "set in the rig file", fact{"Regularizer", "projection", "has nothing to tune"}
		if b.Rig.Control.Past == 0 {
			origin = "chosen from the data"
		}
		if b.LambdaG > 0 {
			regularizer = fact{"Regularizer", "ridge", "λy = " + number(b.LambdaY) + ", λg = " + number(b.LambdaG)}
		}
		facts = append(facts, fact{"Looks back", span(b.Past), fmt.Sprintf("past = %d, %s", b.Past, origin)}, regularizer)
	}
	if b.Margins != nil {
		facts = append(facts, b.marginFacts()...)
	}
	return facts
}

// times returns a time axis for the first n samples, and their places on it.
func (b BuildPage) times(n int) (chart.Axis, []float64) { return b.timesFrom(0, n) }

func (b BuildPage) timesFrom(first, n int) (chart.Axis, []float64) {
	period := b.Rig.Period.Seconds()
	unit, length := timeUnit(float64(first+n) * period)
	t := make([]float64, n)
	for k := range t {
		t[k] = float64(first+k) * period / length
	}
	return chart.Axis{Label: "time (" + unit + ")"}, t
}

func (b BuildPage) predictionSection(p Prediction) section {
	s := section{
		Title: "Does it predict " + p.Source + "?",
		Text: fmt.Sprintf("Each reading, beside what the model foretold %s earlier from the inputs that followed. "+
			"No stretch was part of the fit that predicts it. A useful model errs much less than a guess that nothing changes.",
			duration(float64(b.Ahead)*b.Rig.Period.Seconds())),
		Table: &table{Words: 1, Head: []string{"Output", "Model’s error (RMS)", "Guessing no change", "Noise"}},
	}
	s.Text += p.Part.note(len(p.Measured))
	axis, t := b.timesFrom(p.Part.From, len(p.Measured))
	for j, out := range b.Rig.Outputs {
		cell := func(values []float64) string {
			if j >= len(values) {
				return none
			}
			return quantity(values[j], out.Unit)
		}
		s.Table.add(out.Name, cell(p.RMSE), cell(p.HoldRMSE), cell(b.Noise))
		if len(t) > 0 {
			s.Charts = append(s.Charts, chart.Chart{Title: label(out.Channel), X: axis, Series: []chart.Series{
				{Name: "measured", X: t, Y: column(p.Measured, j)},
				{Name: "predicted", X: t, Y: column(p.Predicted, j), Color: chart.Orange},
			}})
		}
	}
	return s
}

func (b BuildPage) stepSection() section {
	s := section{
		Title: "Step responses",
		Text: "How each output moves, according to the model, when one input rises by one unit and stays there. " +
			"Check the signs, the sizes and the delays against what you know of the rig. The plots of one output share a scale.",
	}
	axis, t := b.times(len(b.StepResponses[0]))
	for j, out := range b.Rig.Outputs {
		all := chart.Chart{Title: label(out.Channel), X: axis, Y: chart.Axis{Include: []float64{0}}}
		for i, response := range b.StepResponses {
			y := column(response, j)
			all.Series = append(all.Series, chart.Series{Name: label(b.Rig.Inputs[i].Channel), X: t, Y: y, Color: chart.Color(i)})
			all.Y.Include = append(all.Y.Include, y...)
		}
		if pairs := len(b.Rig.Inputs) * len(b.Rig.Outputs); pairs == 1 || pairs > maxPairsShown {
			s.Charts = append(s.Charts, all)
			continue
		}
		for _, one := range all.Series {
			s.Tiles = append(s.Tiles, chart.Chart{
				Title: one.Name + " → " + all.Title, X: axis, Y: all.Y, Series: []chart.Series{{X: t, Y: one.Y}},
			})
		}
	}
	return s
}

func (b BuildPage) closedLoopSection() section {
	knob := "For calmer inputs raise their move_weight; for a faster response lower it."
	if b.MaxSensitivity > 0 {
		knob = "For a calmer loop lower max_sensitivity; for a faster one raise it."
	}
	s := section{
		Title:    "The closed loop to expect",
		Text:     "The controller, with the rig file’s weights and limits, tried on the model. " + knob + " Neither needs a new build.",
		Footnote: "The real rig adds noise, and whatever the model has missed.",
	}
	if b.Rig.Control.Preview {
		s.Text += " With preview, the controller sees a scheduled setpoint coming, and starts early."
	}
	axis, t := b.times(len(b.ClosedLoop.Y))
	for j, out := range b.Rig.Outputs {
		c := chart.Chart{Title: label(out.Channel), X: axis, Levels: limits(out.Channel)}
		c.Series = appendKnown(c.Series, setpointSeries(t, column(b.Setpoints, j)))
		c.Series = append(c.Series, chart.Series{Name: "expected", X: t, Y: column(b.ClosedLoop.Y, j)})
		s.Tiles = append(s.Tiles, c)
	}
	for i, in := range b.Rig.Inputs {
		s.Tiles = append(s.Tiles, chart.Chart{Title: label(in.Channel), X: axis, Levels: limits(in.Channel),
			Series: []chart.Series{inputSeries("input", t, column(b.ClosedLoop.U, i))}})
	}
	return s
}

func (b BuildPage) runSection(index int) section {
	g := b.Groups[index]
	s := section{Title: "The runs"}
	if len(b.Groups) > 1 {
		s.Title += ": " + g.Name
	}
	if index == 0 {
		s.Text = "What the experiment did to the rig, and how the rig answered."
	}
	if len(g.Runs) > 1 {
		s.Text += " These runs repeat the same inputs, so their average has less noise than any one. " +
			"A run that strays from the rest was disturbed, or began before the rig had settled."
	}
	if len(g.Runs) > maxRunsShown {
		s.Footnote = fmt.Sprintf("The first %d runs are drawn, and the average of %d.", maxRunsShown, len(g.Runs))
	}
	if more := len(b.Groups) - maxGroupsShown; more > 0 && index == maxGroupsShown-1 {
		s.Footnote += fmt.Sprintf(" The model also uses %s not drawn here.", spell.Count(more, "further excitation"))
	}

	var inputs, outputs [][][]float64
	for _, run := range g.Runs {
		inputs, outputs = append(inputs, run.U), append(outputs, run.Y)
	}
	s.Text += g.Part.note(len(average(inputs, 0)))
	for j, out := range b.Rig.Outputs {
		mean := average(outputs, j)
		axis, t := b.timesFrom(g.Part.From, len(mean))
		c := chart.Chart{Title: label(out.Channel), X: axis}
		name := "measured"
		if len(outputs) > 1 {
			name = "average"
			for _, y := range outputs[:min(len(outputs), maxRunsShown)] {
				c.Series = append(c.Series, chart.Series{Name: "each run", X: t, Y: column(y, j), Color: chart.Gray, Faint: true})
			}
		}
		c.Series = append(c.Series, chart.Series{Name: name, X: t, Y: mean})
		s.Charts = append(s.Charts, c)
	}
	for i, in := range b.Rig.Inputs {
		mean := average(inputs, i)
		axis, t := b.timesFrom(g.Part.From, len(mean))
		s.Charts = append(s.Charts, chart.Chart{Title: label(in.Channel), X: axis, Series: []chart.Series{inputSeries("input", t, mean)}})
	}
	return s
}

// average returns the mean of column j over the runs that have each sample.
func average(runs [][][]float64, j int) []float64 {
	var sums, counts []float64
	for _, rows := range runs {
		for k, row := range rows {
			if k == len(sums) {
				sums, counts = append(sums, 0), append(counts, 0)
			}
			if num.Finite(row[j]) {
				sums[k] += row[j]
				counts[k]++
			}
		}
	}
	for k := range sums {
		sums[k] /= counts[k]
	}
	return sums
}

func (b BuildPage) excitationSection() section {
	verdict := fmt.Sprintf("All %d are present: the inputs are persistently exciting.", len(b.Singular))
	if b.Rank < len(b.Singular) {
		verdict = fmt.Sprintf("Only %d of %d are present, so the model knows nothing of the rest. "+
			"Collect with a shorter hold, or more samples.", b.Rank, len(b.Singular))
	}
	present := chart.Series{Name: "present", Shape: chart.Dots}
	absent := chart.Series{Name: "missing", Shape: chart.Dots, Color: chart.Red}
	for i, v := range b.Singular {
		series := &present
		if i >= b.Rank {
			series = &absent
		}
		// Below the machine's precision a value is as good as zero, which a log axis cannot show.
		series.X, series.Y = append(series.X, float64(i+1)), append(series.Y, math.Max(v/b.Singular[0], 1e-16))
	}
	return section{
		Title: "Was the experiment varied enough?",
		Text: "The model can only learn from moves that were tried. Any stretch of input is a mix of a few basic patterns, " +
			"and each dot shows how strongly the experiment held one of them (a singular value). " + verdict,
		Charts: []chart.Chart{{
			Title: "Strength, relative to the strongest",
			X:     chart.Axis{Label: "pattern"}, Y: chart.Axis{Log: true, Include: []float64{0.01, 1}},
			Series: appendKnown(appendKnown(nil, present), absent),
		}},
	}
}
