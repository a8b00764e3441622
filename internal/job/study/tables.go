package study

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"text/tabwriter"
)

// String returns the result as tables for a terminal.
func (r *Result) String() string {
	var text strings.Builder
	w := tabwriter.NewWriter(&text, 0, 0, 3, ' ', 0)
	fmt.Fprintf(w, "Mean cost ÷ that of %s (the limit), ± its standard error.\n", methodLimit)
	if len(r.Goals) > 0 {
		fmt.Fprintf(w, "\ncase\trepetitions\tlimit\t%s\tgoal\n", methodDefaults)
	}
	for _, g := range r.Goals {
		verdict := "met"
		if !g.Met() {
			verdict = "MISSED"
		}
		fmt.Fprintf(w, "%s\t%d\t%.1f\t%s\t≤ %.2f %s\n", g.Case, g.Repetitions, g.Limit, g.text(), g.Most, verdict)
	}
	for i, c := range r.Rigs {
		printRow(w, i == 0, "plant", c.Plant, c.Limit, c.Entries)
	}
	for _, s := range r.Sweeps {
		for i, p := range s.Points {
			printRow(w, i == 0, s.Name, number(p.X), p.Limit, p.Entries)
		}
	}
	if len(r.Files) > 0 {
		fmt.Fprintf(w, "\nWrote %s\n", strings.Join(r.Files, "\n      "))
	}
	_ = w.Flush() // a Builder cannot fail
	return strings.TrimSuffix(text.String(), "\n")
}

func (s Score) text() string {
	if s.Error == 0 {
		return fmt.Sprintf("%.3f", s.Ratio)
	}
	return fmt.Sprintf("%.3f ± %.3f", s.Ratio, s.Error)
}

// printRow prints the methods' ratios, and above the first row their names.
func printRow(w io.Writer, first bool, heading, label string, limit float64, entries []Entry) {
	heading, label = "\n"+heading+"\tlimit", fmt.Sprintf("%s\t%.1f", label, limit)
	for _, e := range entries {
		heading, label = heading+"\t"+e.Method, label+"\t"+e.text()
	}
	if first {
		fmt.Fprintln(w, heading)
	}
	fmt.Fprintln(w, label)
}

// records returns every score as a row of one long table, under a header.
func (r *Result) records() [][]string {
	rows := [][]string{{
		"experiment", "case", "method", "repetitions", "limit", "cost", "ratio", "standard_error",
		"lambda_y", "lambda_g", "noise_ratio",
	}}
	searched := func(v float64) string {
		if v == 0 {
			return ""
		}
		return number(v)
	}
	add := func(experiment, label string, repetitions int, limit float64, entries ...Entry) {
		for _, e := range entries {
			rows = append(rows, []string{
				experiment, label, e.Method, strconv.Itoa(repetitions), number(limit), number(e.Cost), number(e.Ratio), number(e.Error),
				searched(e.LambdaY), searched(e.LambdaG), searched(e.NoiseRatio),
			})
		}
	}
	for _, g := range r.Goals {
		add(string(PartGoals), g.Case, g.Repetitions, g.Limit, Entry{Method: methodDefaults, Score: g.Score})
	}
	for _, c := range r.Rigs {
		add(string(PartRigs), c.Plant, c.Repetitions, c.Limit, c.Entries...)
	}
	for _, s := range r.Sweeps {
		for _, p := range s.Points {
			add(s.Name, number(p.X), s.Repetitions, p.Limit, p.Entries...)
		}
	}
	return rows
}

func number(v float64) string { return strconv.FormatFloat(v, 'g', 6, 64) }
