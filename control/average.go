package control

import (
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

// experiment holds runs that repeat one excitation.
type experiment []trace

// group sorts the traces into experiments, and also returns the experiment of each.
func group(traces []trace, inputs int) (experiments []experiment, member []int) {
	for _, t := range traces {
		i := slices.IndexFunc(experiments, func(e experiment) bool { return repeats(e[0], t, inputs) })
		if i < 0 {
			i, experiments = len(experiments), append(experiments, nil)
		}
		experiments[i], member = append(experiments[i], t), append(member, i)
	}
	return experiments, member
}

// repeats reports whether b has the inputs of a, for as long as both last.
func repeats(a, b trace, inputs int) bool {
	for c := range inputs {
		var n, sum, square, difference float64
		for i := c; i < min(len(a.data), len(b.data)); i += a.width {
			if d := a.data[i] - b.data[i]; !math.IsNaN(d) {
				n++
				sum += a.data[i]
				square += a.data[i] * a.data[i]
				difference += d * d
			}
		}
		if n == 0 || difference > repeatTolerance*(square-sum*sum/n)+1e-9*n {
			return false
		}
	}
	return true
}

// len returns the length of the longest run.
func (e experiment) len() int {
	n := 0
	for _, t := range e {
		n = max(n, t.len())
	}
	return n
}

// mean sets dst to the average, over the runs that have it whole, of the column
// that starts at pair k. It returns their number. Averaging sample by sample
// would not do: where a run drops out, the mean would jump off the plant's
// trajectories.
func (e experiment) mean(dst []float64, k int) (count int) {
	clear(dst)
	for _, t := range e {
		if column := t.column(k, len(dst)/t.width); column != nil {
			floats.Add(dst, column)
			count++
		}
	}
	if count > 0 {
		floats.Scale(1/float64(count), dst)
	}
	return count
}

// editor may change the averaged column that starts at pair k of an experiment,
// or leave it out by returning false.
type editor func(k int, column []float64) bool

// hankel returns the factor L of the experiments' averaged Hankel matrices side
// by side, and the number of their columns. The mean of n runs has 1/n of their
// noise, so its weight goes with √n; that of the largest experiment is 1.
func hankel(experiments []experiment, s shape, editorOf func(experiment) editor) (l *mat.Dense, columns int) {
	most := 0
	for _, e := range experiments {
		most = max(most, len(e))
	}
	c := newCompressor(s.rows())
	column := make([]float64, s.rows())
	column[0] = 1
	for _, e := range experiments {
		edit := editorOf(e)
		for k := range e.len() {
			if count := e.mean(column[1:], k); count > 0 && edit(k, column) {
				c.add(math.Sqrt(float64(count)/float64(most)), column)
				columns++
			}
		}
	}
	return c.factor(), columns
}

func unedited(experiment) editor { return func(int, []float64) bool { return true } }

// countColumns returns the number of columns that hankel would find.
func countColumns(experiments []experiment, s shape) (count int) {
	for _, e := range experiments {
		for k := range e.len() {
			if slices.ContainsFunc(e, func(t trace) bool { return t.column(k, s.depth()) != nil }) {
				count++
			}
		}
	}
	return count
}
