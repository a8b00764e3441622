package report

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/ui/chart"
)

// maxTableRows keeps the page of a long run readable.
const maxTableRows = 50

// Run returns the figures and the page of a log. The rig may be nil; if not, it
// adds units and limits, and must fit the log.
func Run(log *Log, rig *config.Rig) (*Summary, []byte, error) {
	r, err := newRecord(log, rig)
	if err != nil {
		return nil, nil, err
	}
	s, axis := r.summary, newTimeAxis(log.last)
	p := page{
		Title:    "How the run went",
		Subtitle: filepath.Base(log.path) + ", sampled every " + duration(s.Period),
		Facts:    r.facts(s),
		Verdict:  "No faults: every reading, write and solve succeeded, and no cycle was skipped.",
		Warnings: s.Warnings,
		Sections: []section{r.outputSection(axis)},
	}
	if steps := r.stepSection(s); len(steps.Table.Rows) > 0 {
		p.Sections = append(p.Sections, steps)
	}
	p.Sections = append(p.Sections, r.inputSection(axis))
	if len(r.disturbances) > 0 {
		p.Sections = append(p.Sections, r.disturbanceSection(axis))
	}
	if s.Margin != nil || s.Health != nil {
		p.Sections = append(p.Sections, healthSection(s))
	}
	if events := r.events.section(); len(events.Table.Rows) > 0 {
		p.Sections = append(p.Sections, events)
	}
	p.Sections = append(p.Sections, r.timingSection(axis))
	var html bytes.Buffer
	err = p.write(&html)
	return s, html.Bytes(), err
}

func (r *record) facts(s *Summary) []fact {
	facts := []fact{{"Duration", duration(s.Duration), spell.Count(s.Steps, "cycle")}}
	if manual := s.Modes[modeManual]; manual > 0 {
		facts[0].Note += ", " + duration(manual) + " in manual"
	} else if s.Modes[modeShadow] > 0 {
		facts[0].Note += " in shadow mode"
	}
	for j, out := range s.Outputs {
		if num.Finite(out.RMSE) && len(facts) < 3 {
			facts = append(facts, fact{"RMS error of " + out.Name, quantity(out.RMSE, r.outputs[j].Unit), "half the time within " + quantity(out.MedianError, r.outputs[j].Unit)})
		}
	}
	if m := s.Margin; m != nil {
		facts = append(facts, fact{"Sensitivity peak", bound(m.Sensitivity, number), "gain margin " + bound(m.Gain, number)})
	}
	return append(facts, fact{"Computing", duration(s.StepMicros.P50 / 1e6), "per cycle, at most " + duration(s.StepMicros.Max/1e6)})
}

func (r *record) outputSection(axis timeAxis) section {
	s := r.summary
	sec := section{
		Title: "Outputs",
		Text:  "The error is the reading minus the setpoint. Time in manual does not count.",
		Table: &table{Words: 1, Head: []string{"Output", "RMS error", "Mean error", "Largest error", "Outside limits"}},
	}
	for j, out := range r.outputs {
		o := s.Outputs[j]
		sec.Table.add(out.Name, quantity(o.RMSE, out.Unit), quantity(o.MeanError, out.Unit), quantity(o.MaxError, out.Unit), duration(o.OutsideLimits))

		c := axis.trend(label(out.Channel), r.curves.shades)
		c.Levels = append(limits(out.Channel),
			chart.Level{Name: "trip", Y: out.TripMin, Color: chart.Ink}, chart.Level{Name: "trip", Y: out.TripMax, Color: chart.Ink})
		setpoint := setpointSeries(r.curves.setpoints[j].points(axis.unit))
		if out.Band > 0 {
			c.Series = append(c.Series, bandSeries(setpoint, out.Band))
		}
		c.Series = append(c.Series, axis.line("measured", &r.curves.outputs[j], chart.Gray))
		c.Series = appendKnown(appendKnown(c.Series, axis.line("estimate", &r.curves.estimates[j], chart.Blue)), setpoint)
		sec.Charts = append(sec.Charts, c)
	}
	return sec
}

func (r *record) stepSection(s *Summary) section {
	sec := section{
		Title: "Setpoint steps",
		Text: "A reading has settled when it stays within 5 % of the step, or within its own noise if that is more. " +
			"Overshoot includes that noise, and a step that it drowns gets no figures.",
		Table: &table{Words: 1, Head: []string{"Output", "At", "Step", "Overshoot", "Settling time", "Final error"}},
	}
	each := max(1, maxTableRows/len(s.Outputs))
	for _, out := range s.Outputs {
		for _, step := range out.Responses[:min(len(out.Responses), each)] {
			sec.Table.add(out.Name, instant(step.Time), step.span(), step.overshoot(), step.settling(),
				beside(step.FinalError, Figure(step.To-step.From)))
		}
		if len(out.Responses) > each {
			sec.Footnote = fmt.Sprintf("These are the first %d steps of each output; --json gives them all.", each)
		}
	}
	return sec
}

func (r *record) inputSection(axis timeAxis) section {
	s := r.summary
	sec := section{
		Title: "Inputs",
		Text:  "While an input sits at a limit the rig, not the controller, sets the pace. If the inputs are restless, raise their move_weight.",
		Table: &table{Words: 1, Head: []string{"Input", "Range used", "Mean move", "At min", "At max", "At max_move"}},
	}
	if !r.hasRig {
		sec.Table.Head[3], sec.Table.Head[4] = "At lowest", "At highest"
		sec.Footnote = "A log holds no units and no limits. Name the rig file with -c to see them."
	}
	for i, in := range r.inputs {
		u := s.Inputs[i]
		sec.Table.add(in.Name, withUnit(u.span(), in.Unit), quantity(u.MeanMove, in.Unit),
			duration(u.AtMin), duration(u.AtMax), duration(u.AtMaxMove))

		c := axis.trend(label(in.Channel), r.curves.shades)
		c.Levels = limits(in.Channel)
		c.Series = []chart.Series{axis.steps("applied", &r.curves.inputs[i], chart.Teal)}
		if s.Modes[modeShadow] > 0 {
			c.Series = append(c.Series, axis.steps("proposed", &r.curves.proposed[i], chart.Purple))
		}
		sec.Charts = append(sec.Charts, c)
	}
	return sec
}

func (r *record) disturbanceSection(axis timeAxis) section {
	sec := section{Title: "Disturbances", Text: "These were measured, and moved by nothing that the controller wrote. In a gap the loop had feedback alone."}
	for i, d := range r.disturbances {
		c := axis.trend(label(d), r.curves.shades)
		c.Series = []chart.Series{axis.line("measured", &r.curves.disturbances[i], chart.Purple)}
		sec.Charts = append(sec.Charts, c)
	}
	return sec
}

func healthSection(s *Summary) section {
	sec := section{
		Title: "Margin and health",
		Text: "The margins hold on the model. The lower the sensitivity peak, the more the plant may differ from it; above 2 a loop is fragile. " +
			"The health is what the loop made of its own predictions.",
		Table: &table{Words: 2, Head: []string{"Of the loop", "What was logged"}},
	}
	if s.Margin != nil {
		sec.Table.add("Last margin", s.Margin.String())
	}
	if s.ThinnestMargin != s.Margin {
		sec.Table.add("Thinnest margin", s.ThinnestMargin.String())
	}
	if s.Health != nil {
		var times []string
		for _, state := range slices.Sorted(maps.Keys(s.HealthTimes)) {
			times = append(times, string(state)+" for "+duration(s.HealthTimes[state]))
		}
		sec.Table.add("Last health", s.Health.String())
		sec.Table.add("Over the run", strings.Join(times, ", "))
	}
	return sec
}

// bound spells a margin, which may have none.
func bound(v Figure, spell func(Figure) string) string {
	if math.IsInf(float64(v), 1) {
		return "∞"
	}
	return spell(v)
}

func (r *record) timingSection(axis timeAxis) section {
	s := r.summary
	sec := section{
		Title: "Timing",
		Text:  "Both times must stay well under the period of " + duration(s.Period) + ". A cycle that misses its turn is skipped, never made up.",
		Table: &table{Words: 1, Head: []string{"", "Median", "99 % within", "Longest"}},
	}
	c := axis.trend("Time per cycle (µs)", r.curves.shades)
	c.Y.Log = true
	add := func(name string, spread Spread, color chart.Color, micros *curve) {
		sec.Table.add(name, duration(spread.P50/1e6), duration(spread.P99/1e6), duration(spread.Max/1e6))
		if spread.Max > 0 {
			c.Series = append(c.Series, axis.line(strings.ToLower(name), micros, color))
		}
	}
	add("Computing", s.StepMicros, chart.Blue, &r.curves.timing[0])
	add("Waking late", s.LateMicros, chart.Orange, &r.curves.timing[1])
	if len(c.Series) > 0 {
		sec.Charts = []chart.Chart{c}
	}
	return sec
}
