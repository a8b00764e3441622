package control

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// dataset is the runs of a build, scaled and sorted into experiments.
type dataset struct {
	scaling
	inputs, outputs int
	names           []string // of the channels, for messages

	runs        []Run
	traces      []trace // one per run
	experiments []experiment
	member      []int        // the experiment of each run
	tuning      []experiment // the part of experiments that tuning looks at
}

func newDataset(runs []Run, o Options) (*dataset, error) {
	i := slices.IndexFunc(runs, func(r Run) bool { return len(r.U) > 0 && len(r.Y) > 0 })
	if i < 0 {
		return nil, errors.New("there are no samples to learn from; collect some runs first")
	}
	d := &dataset{inputs: len(runs[i].U[0]), outputs: len(runs[i].Y[0]), runs: slices.Clone(runs)}
	if d.inputs == 0 || d.outputs == 0 {
		return nil, fmt.Errorf("the runs have %d inputs and %d outputs; they need at least one of each", d.inputs, d.outputs)
	}
	for i := range d.runs {
		if d.runs[i].Name == "" {
			d.runs[i].Name = fmt.Sprintf("run %d", i+1)
		}
		if err := d.runs[i].check(d.inputs, d.outputs); err != nil {
			return nil, err
		}
	}
	d.names = slices.Concat(label("input", o.Inputs, d.inputs), label("output", o.Outputs, d.outputs))
	for c, name := range d.names {
		values := d.values(c)
		mean, deviation := stat.PopMeanStdDev(values, nil)
		switch {
		case len(values) == 0:
			return nil, fmt.Errorf("%s has no values; check its column, or remove it", name)
		case !finite(deviation * deviation):
			return nil, fmt.Errorf("%s has values too large to be measurements; remove them", name)
		case moves(values) && deviation > 1e-100:
		case c < d.inputs:
			return nil, fmt.Errorf("%s never moves, so nothing can be learned about it; give it an amplitude or remove it", name)
		default:
			deviation = 1
		}
		d.center, d.scale = append(d.center, mean), append(d.scale, deviation)
	}
	for _, r := range d.runs {
		d.traces = append(d.traces, newTrace(r, d.scaling))
	}
	d.experiments, d.member = group(d.traces, d.inputs)
	d.tuning = forTuning(d.experiments)
	return d, nil
}

// label returns what messages call n channels of a kind.
func label(kind string, names []string, n int) []string {
	labels := make([]string, n)
	for i := range labels {
		if labels[i] = fmt.Sprintf("%s %d", kind, i+1); i < len(names) {
			labels[i] = fmt.Sprintf("%s %q", kind, names[i])
		}
	}
	return labels
}

// values returns all that the runs hold of one channel.
func (d *dataset) values(channel int) []float64 {
	var values []float64
	for _, r := range d.runs {
		if channel < d.inputs {
			values = append(values, present(r.U, channel)...)
		} else {
			values = append(values, present(r.Y, channel-d.inputs)...)
		}
	}
	return values
}

// How much data tuning looks at. Beyond these amounts its few choices no longer
// change, so more would only cost time. The model itself is made from all.
const (
	tuningPairs = 2400 // of the averaged experiments, to fit trial models to
	scoredPairs = 4000 // of individual runs, to score them on
)

// forTuning returns the start of the experiments, up to tuningPairs.
func forTuning(experiments []experiment) []experiment {
	var chosen []experiment
	left := tuningPairs
	for _, e := range experiments {
		if left < tuningPairs/8 {
			break
		}
		cut := make(experiment, len(e))
		for i, t := range e {
			cut[i] = trace{t.width, t.pairs(0, min(t.len(), left))}
		}
		chosen, left = append(chosen, cut), left-cut.len()
	}
	return chosen
}

// stretches returns the given part of as many runs from each experiment as
// scoredPairs allows.
func stretches(experiments []experiment, part func(experiment) span) []stretch {
	total := 0
	for _, e := range experiments {
		total += e.len()
	}
	var all []stretch
	for _, e := range experiments {
		count := min(max(scoredPairs/max(total, 1), 1), len(e))
		for i := range count {
			all = append(all, stretch{e[(i+1)*len(e)/count-1], part(e)})
		}
	}
	return all
}

func whole(e experiment) span { return span{0, e.len()} }
