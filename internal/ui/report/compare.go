package report

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/ui/chart"
)

// MaxCompared is the most logs whose curves can be told apart by colour.
const MaxCompared = 6

// Comparison is several logged runs, side by side. They are called A, B and so on.
type Comparison struct {
	Page string     `json:"page"`
	Logs []*Summary `json:"logs"`
	warn.Report

	figures *table
}

// Compare returns the figures and the page of up to MaxCompared logs, each with
// its rig as for Run. Channels are matched by name.
func Compare(logs []*Log, rigs []*config.Rig) (*Comparison, []byte, error) {
	c := &Comparison{Report: warn.NewReport()}
	var runs compared
	var end float64
	files := &table{Words: 2, Head: []string{"Run", "Log"}}
	for k, log := range logs {
		r, err := newRecord(log, rigs[k])
		if err != nil {
			return nil, nil, err
		}
		runs, c.Logs, end = append(runs, r), append(c.Logs, r.summary), max(end, log.last)
		files.add(letter(k), filepath.Base(log.path))
		for _, w := range r.summary.Codes {
			w.Text = letter(k) + ": " + w.Text
			c.Warn(w)
		}
	}
	c.Warn(runs.unlike()...)
	c.figures = runs.figures()
	p := page{
		Title: "How the runs compare", Subtitle: spell.Count(len(logs), "log") + ", each from its own start",
		Verdict: "No faults in any of the runs.", Warnings: c.Warnings,
		Sections: append([]section{
			{Title: "Runs", Table: files},
			{Title: "Figures", Text: "The error is the reading minus the setpoint. Time in manual does not count.", Table: c.figures},
		}, runs.trends(newTimeAxis(end))...),
	}
	var html bytes.Buffer
	err := p.write(&html)
	return c, html.Bytes(), err
}

func letter(k int) string { return string(rune('A' + k)) }

// String is the comparison for a terminal.
func (c *Comparison) String() string {
	var b strings.Builder
	for k, s := range c.Logs {
		fmt.Fprintf(&b, "%s: %s\n", letter(k), s.Log)
	}
	w := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, cells := range slices.Concat([][]string{c.figures.Head}, c.figures.Rows) {
		fmt.Fprintf(w, "  %s\n", strings.Join(cells, "\t"))
	}
	_ = w.Flush() // A Builder takes everything.
	for _, warning := range c.Warnings {
		fmt.Fprintln(&b, "Warning:", warning)
	}
	fmt.Fprintln(&b, "Report:", c.Page)
	return b.String()
}

// compared are the runs of a comparison.
type compared []*record

// shared is a channel, and its column in each run, or −1 in one that lacks it.
type shared struct {
	config.Channel
	columns []int
}

// channels returns every channel of that role that any of the runs has.
func (runs compared) channels(role config.Role) (all []shared) {
	for k, r := range runs {
		for column, channel := range r.channels(role) {
			i := slices.IndexFunc(all, func(s shared) bool { return strings.EqualFold(s.Name, channel.Name) })
			if i < 0 {
				i, all = len(all), append(all, shared{channel, slices.Repeat([]int{-1}, len(runs))})
			}
			all[i].columns[k] = column
		}
	}
	return all
}

func (r *record) channels(role config.Role) (channels []config.Channel) {
	switch role {
	case config.RoleInput:
		for _, in := range r.inputs {
			channels = append(channels, in.Channel)
		}
	case config.RoleOutput:
		for _, out := range r.outputs {
			channels = append(channels, out.Channel)
		}
	case config.RoleDisturbance:
		channels = r.disturbances
	}
	return channels
}

// unlike warns of the runs that had another task than the first, since their errors prove less.
func (runs compared) unlike() (warnings []warn.Warning) {
	for k, r := range runs[1:] {
		if !runs[0].sameTask(r) {
			warnings = append(warnings, warn.Warning{
				Code: "runs-differ", Text: fmt.Sprintf("A and %s differ in their outputs, setpoints or length, so their errors are not those of one task.", letter(k+1)),
			})
		}
	}
	return warnings
}

func (r *record) sameTask(other *record) bool {
	// The setpoints are compared at that many times. The tolerance is a share of
	// the length, of a setpoint, and of those times.
	const probes, tolerance = 1000, 0.01
	columns := places(r.log.names.Outputs, other.log.names.Outputs)
	if columns == nil || math.Abs(r.summary.Duration-other.summary.Duration) > tolerance*r.summary.Duration {
		return false
	}
	for j, column := range columns {
		differing := 0
		for k := range probes {
			t := r.log.last * (float64(k) + 0.5) / probes
			a, b := r.curves.setpoints[j].at(t), other.curves.setpoints[column].at(t)
			differing += count(math.Abs(a-b) > tolerance*max(math.Abs(a), math.Abs(b)))
		}
		if differing > tolerance*probes {
			return false
		}
	}
	return true
}

func (runs compared) figures() *table {
	t := &table{Words: 1, Head: []string{""}}
	for k := range runs {
		t.Head = append(t.Head, letter(k))
	}
	// line adds a figure, of the runs in which columns has a place, unless none has it.
	line := func(label string, columns []int, figure func(s *Summary, column int) string) {
		cells := slices.Repeat([]string{none}, len(runs))
		for k, r := range runs {
			if columns[k] >= 0 {
				cells[k] = figure(r.summary, columns[k])
			}
		}
		if slices.ContainsFunc(cells, func(cell string) bool { return cell != none }) {
			t.add(append([]string{label}, cells...)...)
		}
	}
	every := make([]int, len(runs))
	line("Duration", every, func(s *Summary, _ int) string { return duration(s.Duration) })
	for _, out := range runs.channels(config.RoleOutput) {
		line(out.Name+", RMS error", out.columns, func(s *Summary, j int) string { return quantity(s.Outputs[j].RMSE, out.Unit) })
		line(out.Name+", largest error", out.columns, func(s *Summary, j int) string { return quantity(s.Outputs[j].MaxError, out.Unit) })
		line(out.Name+", most overshoot", out.columns, func(s *Summary, j int) string { return worstStep(s.Outputs[j].Responses).overshoot() })
		line(out.Name+", longest settling", out.columns, func(s *Summary, j int) string { return worstStep(s.Outputs[j].Responses).settling() })
		line(out.Name+", outside limits", out.columns, func(s *Summary, j int) string { return duration(s.Outputs[j].OutsideLimits) })
	}
	for _, in := range runs.channels(config.RoleInput) {
		line(in.Name+", mean move", in.columns, func(s *Summary, i int) string { return quantity(s.Inputs[i].MeanMove, in.Unit) })
		line(in.Name+", range used", in.columns, func(s *Summary, i int) string { return s.Inputs[i].span() })
	}
	line("Highest sensitivity peak", every, func(s *Summary, _ int) string {
		if s.ThinnestMargin == nil {
			return none
		}
		return bound(s.ThinnestMargin.Sensitivity, number)
	})
	line("Last health", every, func(s *Summary, _ int) string {
		if s.Health == nil {
			return none
		}
		return string(s.Health.State)
	})
	line("Computing, median", every, func(s *Summary, _ int) string { return duration(s.StepMicros.P50 / 1e6) })
	return t
}

// worstStep returns the most overshoot and the longest settling time of the steps that have figures.
func worstStep(steps []Response) Response {
	worst := Response{Overshoot: unknown, Settling: unknown}
	for _, step := range steps {
		switch {
		case !num.Finite(step.Overshoot):
		case !num.Finite(worst.Overshoot):
			worst = step
		default: // One that never settled leaves the time unknown.
			worst.Overshoot, worst.Settling = max(worst.Overshoot, step.Overshoot), max(worst.Settling, step.Settling)
		}
	}
	return worst
}

// trends draws each channel, with a curve for each run.
func (runs compared) trends(axis timeAxis) (sections []section) {
	for _, group := range []struct {
		role        config.Role
		title, text string
		series      func(r *record, column int, name string, color chart.Color) []chart.Series
	}{
		{config.RoleOutput, "Outputs", "Each run's readings, and dashed its setpoints.", func(r *record, j int, name string, color chart.Color) []chart.Series {
			setpoint := axis.steps("", &r.curves.setpoints[j], color)
			setpoint.Dashed, setpoint.Faint = true, true
			return []chart.Series{setpoint, axis.line(name, &r.curves.outputs[j], color)}
		}},
		{config.RoleInput, "Inputs", "", func(r *record, i int, name string, color chart.Color) []chart.Series {
			return []chart.Series{axis.steps(name, &r.curves.inputs[i], color)}
		}},
		{config.RoleDisturbance, "Disturbances", "", func(r *record, i int, name string, color chart.Color) []chart.Series {
			return []chart.Series{axis.line(name, &r.curves.disturbances[i], color)}
		}},
	} {
		sec := section{Title: group.title, Text: group.text}
		for _, channel := range runs.channels(group.role) {
			c := axis.trend(label(channel.Channel), nil)
			c.Levels = limits(channel.Channel)
			for k, column := range channel.columns {
				if column >= 0 {
					c.Series = append(c.Series, group.series(runs[k], column, letter(k), chart.Color(k))...)
				}
			}
			sec.Charts = append(sec.Charts, c)
		}
		if len(sec.Charts) > 0 {
			sections = append(sections, sec)
		}
	}
	return sections
}
