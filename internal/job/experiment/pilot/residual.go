package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// residual returns the RMS of what an equation, run freely, leaves of an output. It
// runs for a window at a time, from whatever state and constant load leave least.
func residual(e plant.Equation, record []*stretch, output, window int) float64 {
	var squares, samples float64
	for _, part := range record {
		t := newTracker(plant.Plant{e})
		t.follow(&stretch{u: part.u, y: part.y[output : output+1]})
		errors := t.errors[0][min(e.LongestDelay()+1, part.len()):]
		for left := range slices.Chunk(errors, max(window, fewestSamples+len(e.A))) {
			if spare := len(known(left)) - len(e.A); spare > 0 {
				removeModes(left, e.A)
				squares, samples = squares+floats.Dot(left, left), samples+float64(spare)
			}
		}
	}
	return math.Sqrt(squares / max(samples, 1))
}

// removeModes takes out of a series all that a plant with that denominator can do
// under a constant input. Gaps become zero.
func removeModes(series []float64, a plant.Poly) {
	free := mat.NewDense(len(a), len(series), nil)
	rows := make([][]float64, len(a))
	for k := range rows {
		rows[k] = free.RawRowView(k)
	}
	a.Filter(rows, num.Fill(make([]float64, len(series)), 1))
	for k, v := range series {
		if math.IsNaN(v) {
			series[k] = 0
			free.SetCol(k, make([]float64, len(a)))
		}
	}
	var svd mat.SVD
	var basis mat.Dense
	if !svd.Factorize(free, mat.SVDThinV) {
		return
	}
	svd.VTo(&basis)
	for k := range rows {
		mode := mat.Col(nil, k, &basis)
		floats.AddScaled(series, -floats.Dot(series, mode), mode)
	}
}
