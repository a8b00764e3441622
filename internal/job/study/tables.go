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
	for _, benchmarks := range byCommissioning(r.Batch) {
		loadContest.print(w, benchmarks)
		loadContest.printSpread(w, benchmarks)
	}
	for _, benchmarks := range byCommissioning(r.Coupled) {
		taskContest.print(w, benchmarks)
	}
	if len(r.Curved) > 0 {
		curvedContest.print(w, r.Curved)
		localContest.print(w, r.Local)
	}
	if len(r.Nominal)+len(r.Rigs)+len(r.Sweeps) > 0 {
		r.printCosts(w)
	}
	if len(r.Files) > 0 {
		fmt.Fprintf(w, "Wrote %s\n", strings.Join(r.Files, "\n      "))
	}
	_ = w.Flush() // a Builder cannot fail
	return strings.TrimRight(text.String(), "\n")
}

// printCosts prints the parts that are scored against true-model MPC.
func (r *Result) printCosts(w io.Writer) {
	fmt.Fprintf(w, "With the weights given: mean cost ÷ that of %s, ± its standard error.\n", methodMPC)
	if len(r.Nominal) > 0 {
		fmt.Fprint(w, "\ncase\trepetitions\tMPC's cost\toffset_free = false\toffset_free = true\n")
	}
	for _, n := range r.Nominal {
		without, with := "", n.text()
		if n.OffsetFree != nil {
			without, with = n.text(), n.OffsetFree.text()
		}
		fmt.Fprintf(w, "%s\t%d\t%.1f\t%s\t%s\n", n.Case, n.Repetitions, n.Baseline, without, with)
	}
	for i, c := range r.Rigs {
		printRow(w, i == 0, "plant", c.Plant, c.Baseline, c.Entries)
	}
	for _, s := range r.Sweeps {
		for i, p := range s.Points {
			printRow(w, i == 0, s.Name, number(p.X), p.Baseline, p.Entries)
		}
	}
	fmt.Fprintln(w)
}

func (s Score) text() string {
	if s.Error == 0 {
		return fmt.Sprintf("%.3f", s.Ratio)
	}
	return fmt.Sprintf("%.3f ± %.3f", s.Ratio, s.Error)
}

// printRow prints the methods' ratios, and above the first row their names.
func printRow(w io.Writer, first bool, heading, label string, baseline float64, entries []Entry) {
	heading, label = "\n"+heading+"\tMPC's cost", fmt.Sprintf("%s\t%.1f", label, baseline)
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
	add := func(experiment, label string, repetitions int, baseline float64, entries ...Entry) {
		for _, e := range entries {
			rows = append(rows, []string{
				experiment, label, e.Method, strconv.Itoa(repetitions), number(baseline), number(e.Cost), number(e.Ratio), number(e.Error),
				searched(e.LambdaY), searched(e.LambdaG), searched(e.NoiseRatio),
			})
		}
	}
	for _, n := range r.Nominal {
		add(string(partGoals), n.Case, n.Repetitions, n.Baseline, Entry{Method: methodDefaults, Score: n.Score})
		if n.OffsetFree != nil {
			add(string(partGoals), n.Case, n.Repetitions, n.Baseline, Entry{Method: methodOffset, Score: *n.OffsetFree})
		}
	}
	for _, c := range r.Rigs {
		add(string(PartRigs), c.Plant, c.Repetitions, c.Baseline, c.Entries...)
	}
	for _, s := range r.Sweeps {
		for _, p := range s.Points {
			add(s.Name, number(p.X), s.Repetitions, p.Baseline, p.Entries...)
		}
	}
	return rows
}

func number[F ~float64](v F) string { return strconv.FormatFloat(float64(v), 'g', 6, 64) }
