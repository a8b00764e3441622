package control

import (
	"errors"
	"fmt"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"

	"gonum.org/v1/gonum/stat"
)

// dataset is the runs of a build, scaled and sorted into experiments.
type dataset struct {
	units           hankel.Scaling
	inputs, outputs int
	// names are those of the channels, or empty, and labels what messages call them.
	names, labels []string

	runs        []Run
	traces      []hankel.Trace // one per run
	experiments []hankel.Experiment
	member      []int               // the experiment of each run
	tuning      []hankel.Experiment // the part of experiments that tuning looks at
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
		if err := d.runs[i].check(d.inputs, len(o.Disturbances), d.outputs); err != nil {
			return nil, err
		}
	}
	d.labels = slices.Concat(label("input", o.Inputs, d.inputs), label("output", o.Outputs, d.outputs))
	d.names = slices.Concat(padded(o.Inputs, d.inputs), padded(o.Outputs, d.outputs))
	for c, name := range d.labels {
		values := d.values(c)
		mean, deviation := stat.PopMeanStdDev(values, nil)
		switch {
		case len(values) == 0:
			return nil, fmt.Errorf("%s has no values; check its column, or remove it", name)
		case !num.Finite(deviation * deviation):
			return nil, fmt.Errorf("%s has values too large to be measurements; remove them", name)
		case moves(values) && deviation > 1e-100:
		case c < d.inputs:
			return nil, fmt.Errorf("%s never moves, so nothing can be learned about it; give it an amplitude or remove it", name)
		default:
			deviation = 1
		}
		d.units.Center, d.units.Scale = append(d.units.Center, mean), append(d.units.Scale, deviation)
	}
	for _, r := range d.runs {
		d.traces = append(d.traces, r.trace(0, d.units))
	}
	d.experiments, d.member = hankel.Group(d.traces, d.inputs)
	d.tuning = tune.Sample(d.experiments, d.inputs)
	return d, nil
}

// mended returns the dataset with the outputs' short gaps filled in by straight lines.
func (d *dataset) mended() *dataset {
	const longest = 3
	other := *d
	other.traces = nil
	for _, t := range d.traces {
		other.traces = append(other.traces, t.Interpolated(d.inputs, longest))
	}
	other.experiments, other.member = hankel.Group(other.traces, d.inputs)
	other.tuning = tune.Sample(other.experiments, d.inputs)
	return &other
}

// padded returns n names, of which those beyond the given ones are empty.
func padded(names []string, n int) []string {
	all := make([]string, n)
	copy(all, names)
	return all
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
