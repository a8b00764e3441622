package health

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
)

const (
	// doubt is the evidence, in variances of the noise, that halves a change of gain.
	doubt = 10
	// clearly is the least that a cause must explain, beyond what the noise can by luck.
	clearly = 100
	// unexplained is what may be left over, as a share of what a cause explains.
	unexplained = 0.15
)

// Tally sums the products of a stretch of residuals, whose rows are those of smooth.Residuals.
type Tally struct {
	inputs int
	// products is their lower triangle.
	products [][]float64
	// rows counts those that were added, and jumps sums the squared changes of the surprises.
	rows, jumps float64
	before      []float64
	// Scratch: a Cholesky factor, and what it solves for.
	factor   [][]float64
	solution []float64
	// Gains has the factor by which each input's gain has changed, as of the last Judge.
	Gains []float64
}

// NewTally returns an empty one.
func NewTally(inputs, outputs int) *Tally { return newTally(2*inputs+1, inputs, outputs) }

func newTally(size, inputs, outputs int) *Tally {
	return &Tally{
		inputs: inputs, products: num.Table(size, size, 0), factor: num.Table(size, size, 0),
		before: make([]float64, outputs), solution: make([]float64, size), Gains: make([]float64, inputs),
	}
}

// Clear begins a new stretch.
func (t *Tally) Clear() {
	for _, row := range t.products {
		clear(row)
	}
	t.rows, t.jumps = 0, 0
}

// Add takes the rows of one sample.
func (t *Tally) Add(rows [][]float64) {
	for output, row := range rows {
		surprise := row[len(row)-1]
		if math.IsNaN(surprise) {
			continue
		}
		for i, v := range row {
			sums := t.products[i][:i+1]
			for j := range sums {
				sums[j] += v * row[j]
			}
		}
		jump := surprise - t.before[output]
		t.rows, t.jumps, t.before[output] = t.rows+1, t.jumps+jump*jump, surprise
	}
}

// Finding is what a stretch shows.
type Finding struct {
	// Stirred says that the inputs have moved the outputs by far more than the noise, on the model or on a stronger plant.
	Stirred bool
	// Surprised says that the model has missed by far more than the noise.
	Surprised bool
	// Missed is what it missed by, and Moved what the outputs did, as shares of what it expected of the inputs.
	Missed, Moved float64
	// Explained says that [Tally.Gains] account for the stretch, and that a load at its start would not.
	Explained bool
	// Reversed says the same of gains of which one has clearly changed its sign.
	Reversed bool
	// Accounted is the sum of the squared surprises that the gains explain. Unexplained
	// is what they leave beyond the noise, as a share of that.
	Accounted, Unexplained float64
}

// Judge returns the finding, and sets Gains.
func (t *Tally) Judge() Finding {
	last := len(t.products) - 1
	// Noise jumps from sample to sample, and all else hardly does.
	noise, luck := min(t.jumps/2, 2*t.rows), 4*math.Sqrt(2*t.rows)
	missed := t.products[last][last]
	var expected, shared float64 // the products of the sum of the inputs' effects
	for i := range t.inputs {
		shared += t.products[last][i]
		for j := range t.inputs {
			expected += t.products[max(i, j)][min(i, j)]
		}
	}
	moved := max(missed+2*shared+expected-noise, 0)
	f := Finding{
		Stirred: expected > clearly+2*luck || expected > 3*doubt && moved > clearly+2*luck, Surprised: missed > 2*t.rows+clearly,
		Missed: math.Sqrt(max(missed-noise, 0) / expected), Moved: math.Sqrt(moved / expected),
	}

	explained := t.regress(t.inputs, doubt)
	for j := range t.Gains {
		t.Gains[j] = 1 + t.solution[j]
	}
	f.Accounted, f.Unexplained = explained, max(missed-explained-noise, luck/2)/explained
	// A loop that holds its outputs against loads looks like a plant with no gain at
	// all. So what is left must also be small beside what the outputs did.
	fits := f.Stirred && missed-explained < noise+luck+unexplained*min(explained, moved)+0.01*min(expected, moved)
	t.regress(2*t.inputs, doubt)
	weakest := math.Inf(1)
	for j, gain := range t.Gains { // Of the two accounts, that nearer to the model counts.
		beside := 1 + t.solution[j]
		t.Gains[j] = num.Clamp(1, min(gain, beside), max(gain, beside))
		fits = fits && math.Abs(beside-gain) < 0.35*max(math.Abs(gain), 1)
		weakest = min(weakest, gain)
	}
	f.Explained, f.Reversed = fits && weakest > 0.1, fits && slices.Min(t.Gains) < -0.25
	return f
}

// regress explains the surprises by the first n values of the rows. It leaves their
// coefficients in solution, and returns the sum of squares that they account for.
func (t *Tally) regress(n int, doubt float64) (explained float64) {
	l, x, target := t.factor, t.solution[:n], t.products[len(t.products)-1]
	for i := range n {
		for j := range i {
			l[i][j] = (t.products[i][j] - floats.Dot(l[i][:j], l[j][:j])) / l[j][j]
		}
		l[i][i] = math.Sqrt(max(t.products[i][i]-floats.Dot(l[i][:i], l[i][:i]), 1e-9*t.products[i][i]) + doubt)
		x[i] = (target[i] - floats.Dot(l[i][:i], x[:i])) / l[i][i]
	}
	explained = floats.Dot(x, x)
	for i := n - 1; i >= 0; i-- {
		x[i] /= l[i][i]
		floats.AddScaled(x[:i], -x[i], l[i][:i])
	}
	return explained + doubt*floats.Dot(x, x)
}
