package health

import (
	"math"

	"deepcbridge/internal/base/num"
)

// Loads keeps the surprises of a stretch, and finds how much of them a step in the
// loads explains, whenever it came.
//
// That is the rival of a changed gain. A loop answers a load with inputs that seem to
// do nothing, and so a load looks much like a plant that has grown weak.
type Loads struct {
	// signature has the rows of a Tally for each sample after a unit load on each input; a row's last value is scratch.
	signature [][][]float64
	// surprises has a row for each sample, with a value for each output.
	surprises [][]float64
	samples   int
	tally     *Tally
}

// NewLoads returns one for stretches of up to that many samples. signature holds the
// surprises that follow a unit load, by sample, output and input.
func NewLoads(signature [][][]float64, longest int) *Loads {
	inputs, outputs := len(signature[0][0]), len(signature[0])
	l := &Loads{signature: signature, surprises: num.Table(longest, outputs, 0), tally: newTally(inputs+1, 0, outputs)}
	for _, rows := range signature {
		for i := range rows {
			rows[i] = append(rows[i], 0)
		}
	}
	return l
}

// Clear begins a new stretch.
func (l *Loads) Clear() { l.samples = 0 }

// Add takes the rows of one sample, as a Tally does.
func (l *Loads) Add(rows [][]float64) {
	if l.samples < len(l.surprises) {
		for i, row := range rows {
			l.surprises[l.samples][i] = row[len(row)-1]
		}
	}
	l.samples++
}

// Explained returns the largest sum of squares that one step accounts for. It tries
// times that are evenly spread, and then closes in on the best.
func (l *Loads) Explained() (most float64) {
	const tried = 48
	if l.samples > len(l.surprises) {
		return math.Inf(1)
	}
	best, earliest := 0, -len(l.signature)/2
	try := func(at int) {
		if explained := l.explainedFrom(at); explained > most {
			best, most = at, explained
		}
	}
	spacing := (l.samples-earliest)/tried + 1
	for at := earliest; at < l.samples; at += spacing {
		try(at)
	}
	for spacing > 1 {
		spacing = (spacing + 1) / 2
		around := best
		try(around - spacing)
		try(around + spacing)
	}
	return most
}

// explainedFrom is Explained for a step in that sample, which may lie before the stretch.
func (l *Loads) explainedFrom(at int) float64 {
	inputs := len(l.tally.products) - 1
	l.tally.Clear()
	for k := max(at, 0); k < min(l.samples, at+len(l.signature)); k++ {
		rows := l.signature[k-at]
		for i, surprise := range l.surprises[k] {
			rows[i][inputs] = surprise
		}
		l.tally.Add(rows)
	}
	return l.tally.regress(inputs, 1e-9)
}
