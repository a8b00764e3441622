package tune

import (
	"cmp"
	"slices"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
)

// How much data tuning looks at. Beyond these amounts its few choices no longer
// change, so more would only cost time. The model itself is made from all.
const (
	SamplePairs = 2400 // of the averaged experiments, to fit trial models to
	scoredPairs = 4000 // of individual runs, to score them on
)

// Sample returns the stretches of the experiments in which the inputs move most, up to SamplePairs.
func Sample(experiments []hankel.Experiment, inputs int) []hankel.Experiment {
	const dull = 0.3 // share of the liveliest experiment's movement per sample
	liveliness := make([]float64, len(experiments))
	for i, e := range experiments {
		t := longest(e)
		moved := t.Cut(t.Liveliest(inputs, SamplePairs)).Movement(inputs)
		liveliness[i] = moved[len(moved)-1] / float64(len(moved))
	}
	order, total := dense.Indices(0, len(experiments)), 0
	for _, e := range experiments {
		total += e.Len()
	}
	if enough := dull * slices.Max(liveliness); total > SamplePairs { // The dull ones go last.
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(min(liveliness[b], enough), min(liveliness[a], enough)) })
	}

	var chosen []hankel.Experiment
	left := SamplePairs
	for _, i := range order {
		if left < SamplePairs/8 {
			break
		}
		cut := liveliest(experiments[i], inputs, left)
		chosen, left = append(chosen, cut), left-cut.Len()
	}
	return chosen
}

// liveliest cuts all runs of an experiment to the pairs in which the inputs move most.
func liveliest(e hankel.Experiment, inputs, pairs int) (cut hankel.Experiment) {
	span := longest(e).Liveliest(inputs, pairs)
	for _, t := range e {
		cut = append(cut, t.Cut(span))
	}
	return cut
}

func longest(e hankel.Experiment) hankel.Trace {
	return slices.MaxFunc(e, func(a, b hankel.Trace) int { return a.Len() - b.Len() })
}

// Stretches returns the given part of as many runs from each experiment as
// scoredPairs allows.
func Stretches(experiments []hankel.Experiment, part func(hankel.Experiment) hankel.Span) []Stretch {
	total := 0
	for _, e := range experiments {
		total += e.Len()
	}
	var all []Stretch
	for _, e := range experiments {
		count := min(max(scoredPairs/max(total, 1), 1), len(e))
		for i := range count {
			all = append(all, Stretch{e[(i+1)*len(e)/count-1], part(e)})
		}
	}
	return all
}

func whole(e hankel.Experiment) hankel.Span { return hankel.Span{From: 0, To: e.Len()} }
