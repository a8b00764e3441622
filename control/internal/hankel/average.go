package hankel

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// repeatTolerance is how far two runs' inputs may differ, as a share of their
// variance, and still count as one excitation. It is generous because an
// average of trajectories is a trajectory whatever the inputs: the only harm of
// averaging runs that differ is that their excitations cancel.
const repeatTolerance = 0.25

// Experiment holds runs that repeat one excitation.
type Experiment []Trace

// Group sorts the traces into experiments by their first channels, and also returns
// the experiment of each. Which traces belong together does not depend on their order.
func Group(traces []Trace, driving int) (experiments []Experiment, member []int) {
	// The longest trace leads its experiment. Between equals, the values decide.
	order := make([]int, len(traces))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int {
		return cmp.Or(traces[b].Len()-traces[a].Len(), slices.Compare(traces[a].Data, traces[b].Data))
	})
	var leaders []int
	leaderOf := make([]int, len(traces))
	for _, i := range order {
		at := slices.IndexFunc(leaders, func(leader int) bool { return repeats(traces[leader], traces[i], driving) })
		if at < 0 {
			at, leaders = len(leaders), append(leaders, i)
		}
		leaderOf[i] = leaders[at]
	}

	leaders = leaders[:0]
	for i, t := range traces {
		at := slices.Index(leaders, leaderOf[i])
		if at < 0 {
			at, leaders, experiments = len(leaders), append(leaders, leaderOf[i]), append(experiments, nil)
		}
		experiments[at], member = append(experiments[at], t), append(member, at)
	}
	return experiments, member
}

// repeats reports whether b has the inputs of a, for as long as both last.
func repeats(a, b Trace, inputs int) bool {
	for c := range inputs {
		var n, sum, square, difference float64
		for i := c; i < min(len(a.Data), len(b.Data)); i += a.Width {
			if d := a.Data[i] - b.Data[i]; !math.IsNaN(d) {
				n++
				sum += a.Data[i]
				square += a.Data[i] * a.Data[i]
				difference += d * d
			}
		}
		if n == 0 || difference > repeatTolerance*(square-sum*sum/n)+1e-9*n {
			return false
		}
	}
	return true
}

// Len returns the length of the longest run.
func (e Experiment) Len() int {
	n := 0
	for _, t := range e {
		n = max(n, t.Len())
	}
	return n
}

// Mean sets dst to the average, over the runs that have it whole, of the column
// that starts at pair k. It returns their number. Averaging sample by sample
// would not do: where a run drops out, the mean would jump off the plant's
// trajectories.
func (e Experiment) Mean(dst []float64, k int) (count int) {
	clear(dst)
	for _, t := range e {
		if column := t.Column(k, len(dst)/t.Width); column != nil {
			floats.Add(dst, column)
			count++
		}
	}
	if count > 0 {
		floats.Scale(1/float64(count), dst)
	}
	return count
}

// Editor may change the averaged column that starts at pair k of an experiment,
// or leave it out by returning false.
type Editor func(k int, column []float64) bool

// Factor returns the factor L of the experiments' averaged Hankel matrices side
// by side, and the number of their columns. The mean of n runs has 1/n of their
// noise, so its weight goes with √n; that of the largest experiment is 1.
func Factor(experiments []Experiment, s Shape, editorOf func(Experiment) Editor) (l *mat.Dense, columns int) {
	most := 0
	for _, e := range experiments {
		most = max(most, len(e))
	}
	c := NewCompressor(s.Rows())
	column := make([]float64, s.Rows())
	column[0] = 1
	for _, e := range experiments {
		edit := editorOf(e)
		for k := range e.Len() {
			if count := e.Mean(column[1:], k); count > 0 && edit(k, column) {
				c.Add(math.Sqrt(float64(count)/float64(most)), column)
				columns++
			}
		}
	}
	return c.Factor(), columns
}

// Unedited leaves every column as it is.
func Unedited(Experiment) Editor { return func(int, []float64) bool { return true } }

// CountColumns returns the number of columns that Factor would find.
func CountColumns(experiments []Experiment, s Shape) (count int) {
	for _, e := range experiments {
		for k := range e.Len() {
			if slices.ContainsFunc(e, func(t Trace) bool { return t.Column(k, s.Depth()) != nil }) {
				count++
			}
		}
	}
	return count
}
