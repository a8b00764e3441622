package smooth

import (
	"cmp"
	"math"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/fit"
)

const (
	// The longest gaps that are bridged: in an input, which is taken to have been
	// held, and in an output, which the fit fills in.
	inputGap, outputGap = 2, 10
	// searched is the number of samples on which order and dead times are chosen,
	// and fitted the number from which the matrices are made. Of longer data, the
	// parts in which the inputs move most are taken.
	searched, fitted = 12_000, 36_000
	// mostSearched is the most parts that the search looks at.
	mostSearched = 40
	// shortest is the length below which a part tells nothing beyond its own start.
	shortest = 8
)

// part is a stretch that some runs have in common.
type part struct {
	// runs are whole traces with their short gaps bridged, and sources the runs that they came from.
	runs, sources []hankel.Trace
	span          hankel.Span
	// movement is how far the inputs move in it, in all its runs together.
	movement float64
	cuts     [fit.Folds + 1]int
}

func (p part) len() int { return p.span.To - p.span.From }

// bridged returns the trace with the short gaps of its inputs, and all those of its
// disturbances, filled by the value before. It is t itself if that changes nothing.
func bridged(t hankel.Trace, inputs, driving int) hankel.Trace {
	filled := t
	for c := range driving {
		last, gap := math.NaN(), 0
		if c >= inputs {
			last = firstValue(t, c)
		}
		for k := range t.Len() + 1 {
			if k < t.Len() && math.IsNaN(t.Data[k*t.Width+c]) {
				gap++
				continue
			}
			if gap > 0 && (gap <= inputGap || c >= inputs) {
				if filled.Same(t) {
					filled.Data = slices.Clone(t.Data)
				}
				for i := k - gap; i < k; i++ {
					filled.Data[i*t.Width+c] = last
				}
			}
			if gap = 0; k < t.Len() {
				last = t.Data[k*t.Width+c]
			}
		}
	}
	return filled
}

// firstValue returns the first that a channel has, or zero: its mean in other runs.
func firstValue(t hankel.Trace, channel int) float64 {
	for i := channel; i < len(t.Data); i += t.Width {
		if !math.IsNaN(t.Data[i]) {
			return t.Data[i]
		}
	}
	return 0
}

// usable returns the stretches of a bridged trace that have all inputs, and no long gap in an output.
func usable(t hankel.Trace, driving int) (spans []hankel.Span) {
	from, missing := 0, make([]int, t.Width)
	for k := range t.Len() + 1 {
		broken := k == t.Len()
		for c := 0; k < t.Len() && c < t.Width; c++ {
			if missing[c]++; !math.IsNaN(t.Data[k*t.Width+c]) {
				missing[c] = 0
			}
			broken = broken || missing[c] > outputGap || missing[c] > 0 && c < driving
		}
		if broken {
			if k-from >= shortest {
				spans = append(spans, hankel.Span{From: from, To: k})
			}
			from = k + 1
		}
	}
	return spans
}

// partsOf cuts the experiments into parts, the liveliest first. Whole runs of one
// length are averaged. A run with gaps stands alone, since the average would jump at each.
func partsOf(experiments []hankel.Experiment, inputs, driving int) (parts []part) {
	for _, e := range experiments {
		var groups []part
		for _, source := range e {
			t := despiked(bridged(source, inputs, driving), driving)
			i := slices.IndexFunc(groups, func(g part) bool { return g.runs[0].Len() == t.Len() && num.AllFinite(g.runs[0].Data) })
			if i < 0 || !num.AllFinite(t.Data) {
				i, groups = len(groups), append(groups, part{})
			}
			groups[i].runs, groups[i].sources = append(groups[i].runs, t), append(groups[i].sources, source)
		}
		for _, g := range groups {
			for _, span := range usable(g.runs[0], driving) {
				parts = append(parts, g.split(span, driving)...)
			}
		}
	}
	slices.SortStableFunc(parts, func(a, b part) int { return cmp.Compare(b.movement, a.movement) })
	return parts
}

// split returns a stretch of the group's runs as parts of at most the length that is searched.
func (p part) split(span hankel.Span, driving int) (parts []part) {
	length := span.To - span.From
	count := (length + searched - 1) / searched
	for i := range count {
		p.span = hankel.Span{From: span.From + i*length/count, To: span.From + (i+1)*length/count}
		moved := p.runs[0].Cut(p.span).Movement(driving)
		p.movement = moved[len(moved)-1] * float64(len(p.runs))
		p.cuts = cuts(moved)
		parts = append(parts, p)
	}
	return parts
}

// cuts divides a part into folds that hold about as much of the inputs' movement each.
func cuts(moved []float64) (at [fit.Folds + 1]int) {
	const byTime = 0.3 // The answer to a move comes after it.
	n, f := len(moved)-1, 1
	for k := range n {
		share := byTime*float64(k)/float64(n) + (1-byTime)*(moved[k]+1e-9*float64(k))/(moved[n]+1e-9*float64(n))
		for ; f < fit.Folds && share >= float64(f)/fit.Folds; f++ {
			at[f] = k
		}
	}
	for ; f <= fit.Folds; f++ {
		at[f] = n
	}
	return at
}

// within returns the number of leading parts that fit into that many samples and parts. It is at least one.
func within(parts []part, samples, most int) int {
	for i, p := range parts {
		if samples -= p.len(); i > 0 && (samples < 0 || i == most) {
			return i
		}
	}
	return len(parts)
}

// segment returns the average of the part's runs, channel by channel.
func (p part) segment(driving int) fit.Segment {
	width := p.runs[0].Width
	series := make([][]float64, width)
	for c := range series {
		series[c] = make([]float64, p.len())
		for _, t := range p.runs {
			for k := range series[c] {
				series[c][k] += t.Data[(p.span.From+k)*width+c] / float64(len(p.runs))
			}
		}
	}
	return fit.Segment{U: series[:driving], Y: series[driving:], Weight: math.Sqrt(float64(len(p.runs))), Cuts: p.cuts}
}
