package study

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/base/num"
)

// print writes a row for each plant. The columns are separated by tabs.
func (t contest) print(w io.Writer, benchmarks []Benchmark) {
	fmt.Fprintf(w, "After %s: the experiment in response times, the true sensitivity peak Ms, and the IAE %s.\n\n", benchmarks[0].Commissioning, t.testName)
	fmt.Fprintf(w, "plant\texperiment\tMs\tas printed\tMs of %s\tIAE ÷ %[1]s's\tinput noise\t%s\n", t.rivalName, t.settling.name)
	for _, b := range benchmarks {
		if b.Failure != "" {
			fmt.Fprintf(w, "%s\t\tfailed\t\t%s\t\t\t%s\n", b.Plant, peak(float64(b.Rival.Sensitivity)), b.Failure)
			continue
		}
		settles := "no"
		if b.Ours.Settles {
			settles = "yes"
		}
		fmt.Fprintf(w, "%s\t%.0f\t%s\t%s\t%s\t%.2f\t%.1f %%\t%s\n",
			b.Plant, b.Experiment, peak(float64(b.Ours.Sensitivity)), peak(float64(b.Printed)), peak(float64(b.Rival.Sensitivity)), b.IAERatio, 100*b.Ours.InputNoise, settles)
	}
	fmt.Fprintln(w)
}

// peak spells a sensitivity peak.
func peak(ms float64) string {
	if !num.Finite(ms) {
		return "no rest"
	}
	return fmt.Sprintf("%.2f", ms)
}

// printSpread writes how each measure is spread over the plants.
func (t contest) printSpread(w io.Writer, benchmarks []Benchmark) {
	plain := func(v float64) string { return fmt.Sprintf("%.2f", v) }
	fmt.Fprintf(w, "of these %d\tmedian\tnine in ten\tworst\n", len(benchmarks))
	for _, row := range []struct {
		name  string
		value func(Benchmark) float64
		spell func(float64) string
	}{
		{"Ms", func(b Benchmark) float64 { return float64(b.Ours.Sensitivity) }, peak},
		{"error of the printed Ms, %", func(b Benchmark) float64 { return 100 * math.Abs(float64(b.Printed/b.Ours.Sensitivity)-1) }, plain},
		{"IAE ÷ " + t.rivalName + "'s", func(b Benchmark) float64 { return float64(b.IAERatio) }, plain},
		{"input noise, % of amplitude", func(b Benchmark) float64 { return 100 * float64(b.Ours.InputNoise) }, plain},
		{"experiment, response times", func(b Benchmark) float64 { return b.Experiment }, plain},
	} {
		var values []float64
		for _, b := range benchmarks {
			v := row.value(b)
			if math.IsNaN(v) || b.Failure != "" {
				v = math.Inf(1)
			}
			values = append(values, v)
		}
		slices.Sort(values)
		at := func(share float64) string { return row.spell(stat.Quantile(share, stat.Empirical, values, nil)) }
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", row.name, at(0.5), at(0.9), at(1))
	}
	fmt.Fprintln(w)
}

// benchmarkRecords returns a row for each plant, under a header.
func (r *Result) benchmarkRecords() [][]string {
	rows := [][]string{{
		"part", "plant", "period_s", "commissioning", "experiment", "iae_ratio", "sensitivity", "iae", "input_noise", "settles",
		"rival_sensitivity", "rival_iae", "rival_input_noise", "rival_settles", "failure", "printed_sensitivity",
	}}
	cells := func(l Loop) []string {
		return []string{number(l.Sensitivity), number(l.IAE), number(l.InputNoise), strconv.FormatBool(l.Settles)}
	}
	add := func(part Part, benchmarks []Benchmark) {
		for _, b := range benchmarks {
			first := []string{string(part), b.Plant, number(b.Period), b.Commissioning, number(b.Experiment), number(b.IAERatio)}
			rows = append(rows, slices.Concat(first, cells(b.Ours), cells(b.Rival), []string{b.Failure, number(b.Printed)}))
		}
	}
	add(PartBatch, r.Batch)
	add(PartCoupled, r.Coupled)
	add(PartCurved, r.Curved)
	add("local", r.Local)
	return rows
}
