package tune

import "deepcbridge/control/internal/hankel"

// How much data tuning looks at. Beyond these amounts its few choices no longer
// change, so more would only cost time. The model itself is made from all.
const (
	SamplePairs = 2400 // of the averaged experiments, to fit trial models to
	scoredPairs = 4000 // of individual runs, to score them on
)

// Sample returns the start of the experiments, up to SamplePairs.
func Sample(experiments []hankel.Experiment) []hankel.Experiment {
	var chosen []hankel.Experiment
	left := SamplePairs
	for _, e := range experiments {
		if left < SamplePairs/8 {
			break
		}
		cut := make(hankel.Experiment, len(e))
		for i, t := range e {
			cut[i] = hankel.Trace{Width: t.Width, Data: t.Pairs(0, min(t.Len(), left))}
		}
		chosen, left = append(chosen, cut), left-cut.Len()
	}
	return chosen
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
