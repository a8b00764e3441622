package report

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/ui/chart"
	"deepcbridge/storage"
)

// maxTableRows keeps the page of a long run readable.
const maxTableRows = 50

// Run returns the figures and the page of the log that was read from path. The
// rig may be nil; if not, it adds units and limits, and must fit the log.
func Run(path string, log *storage.Log, rig *config.Rig) (*Summary, []byte, error) {
	r, err := newRecord(log, rig)
	if err != nil {
		return nil, nil, fmt.Errorf("%s: %w", path, err)
	}
	s := r.summary()
	s.Log = path
	p := page{
		Title:    "How the run went",
		Subtitle: filepath.Base(path) + ", sampled every " + duration(s.Period),
		Facts:    r.facts(s),
		Verdict:  "No faults: every reading, write and solve succeeded, and no cycle was skipped.",
		Warnings: s.warnings(),
		Sections: []section{r.outputSection(s)},
	}
	if steps := r.stepSection(s); len(steps.Table.Rows) > 0 {
		p.Sections = append(p.Sections, steps)
	}
	p.Sections = append(p.Sections, r.inputSection(s))
	if events := r.eventSection(); len(events.Table.Rows) > 0 {
		p.Sections = append(p.Sections, events)
	}
	p.Sections = append(p.Sections, r.timingSection(s))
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
	return append(facts, fact{"Computing", duration(s.StepMicros.P50 / 1e6), "per cycle, at most " + duration(s.StepMicros.Max/1e6)})
}

// timeAxis is an empty chart over the whole run, with its stretches out of
// automatic shaded, and the place of each row on it.
type timeAxis struct {
	empty  chart.Chart
	places []float64
}

// trend returns a chart to fill, and the place of each row on it.
func (r *record) trend(title string) (chart.Chart, []float64) {
	c := r.axis.empty
	c.Title = title
	return c, r.axis.places
}

func newTimeAxis(rows []row) timeAxis {
	unit, length := timeUnit(rows[len(rows)-1].Time)
	t := pick(rows, func(c row) float64 { return c.Time / length })
	c := chart.Chart{X: chart.Axis{Label: "time (" + unit + ")"}}
	for k, cycle := range rows {
		span := chart.Span{From: t[k], To: t[min(k+1, len(t)-1)]}
		switch {
		case cycle.Mode == modeGap || has(cycle, "read") || has(cycle, "write") || has(cycle, "solve") || has(cycle, "trip"):
			span.Name, span.Color = "fault", chart.Red
		case cycle.Mode == modeManual:
			span.Name, span.Color = "manual", chart.Orange
		case cycle.Mode == modeDisabled:
			span.Name, span.Color = "device in charge", chart.Purple
		default:
			continue
		}
		if n := len(c.Spans); n > 0 && c.Spans[n-1].Name == span.Name && c.Spans[n-1].To == span.From {
			c.Spans[n-1].To = span.To
		} else {
			c.Spans = append(c.Spans, span)
		}
	}
	return timeAxis{c, t}
}

func (r *record) outputSection(s *Summary) section {
	sec := section{
		Title: "Outputs",
		Text:  "The error is the reading minus the setpoint. Time in manual does not count.",
		Table: &table{Words: 1, Head: []string{"Output", "RMS error", "Mean error", "Largest error", "Outside limits"}},
	}
	for j, out := range r.outputs {
		o := s.Outputs[j]
		sec.Table.add(out.Name, quantity(o.RMSE, out.Unit), quantity(o.MeanError, out.Unit), quantity(o.MaxError, out.Unit), duration(o.OutsideLimits))

		c, t := r.trend(label(out.Channel))
		c.Levels = append(limits(out.Channel),
			chart.Level{Name: "trip", Y: out.TripMin, Color: chart.Ink}, chart.Level{Name: "trip", Y: out.TripMax, Color: chart.Ink})
		c.Series = []chart.Series{{Name: "measured", X: t, Y: pick(r.rows, func(c row) float64 { return c.Outputs[j] }), Color: chart.Gray}}
		c.Series = appendKnown(c.Series, chart.Series{Name: "estimate", X: t, Y: pick(r.rows, func(c row) float64 { return c.Estimates[j] })})
		c.Series = appendKnown(c.Series, setpointSeries(t, pick(r.rows, func(c row) float64 { return c.Setpoints[j] })))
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

func (r *record) inputSection(s *Summary) section {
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

		c, t := r.trend(label(in.Channel))
		c.Levels = limits(in.Channel)
		c.Series = []chart.Series{inputSeries("applied", t, pick(r.rows, func(c row) float64 { return c.Inputs[i] }))}
		if s.Modes[modeShadow] > 0 {
			proposed := inputSeries("proposed", t, pick(r.rows, func(c row) float64 { return c.Proposed[i] }))
			proposed.Color = chart.Purple
			c.Series = append(c.Series, proposed)
		}
		sec.Charts = append(sec.Charts, c)
	}
	return sec
}

func (r *record) timingSection(s *Summary) section {
	sec := section{
		Title: "Timing",
		Text:  "Both times must stay well under the period of " + duration(s.Period) + ". A cycle that misses its turn is skipped, never made up.",
		Table: &table{Words: 1, Head: []string{"", "Median", "99 % within", "Longest"}},
	}
	c, t := r.trend("Time per cycle (µs)")
	c.Y.Log = true
	add := func(name string, spread Spread, color chart.Color, micros func(row) float64) {
		sec.Table.add(name, duration(spread.P50/1e6), duration(spread.P99/1e6), duration(spread.Max/1e6))
		if spread.Max > 0 {
			c.Series = append(c.Series, chart.Series{Name: strings.ToLower(name), X: t, Y: pick(r.rows, micros), Color: color})
		}
	}
	add("Computing", s.StepMicros, chart.Blue, func(c row) float64 { return c.StepMicros })
	add("Waking late", s.LateMicros, chart.Orange, func(c row) float64 { return c.LateMicros })
	if len(c.Series) > 0 {
		sec.Charts = []chart.Chart{c}
	}
	return sec
}
