package tune

import (
	"math"
	"slices"

	"deepcbridge/control/internal/margin"
	"deepcbridge/internal/linear/plant"
)

// judge measures how soon a law rejects a load, on the design's own plant.
type judge struct {
	workshop *Workshop
	plant    *plant.Simulator
	loads    [][]float64
	// roots weigh the outputs' errors.
	roots []float64
	// lasting says that some error stays for ever, since the cost asks for it.
	lasting bool
	errors  []float64 // scratch: those of each sample, output after output
}

func newJudge(w *Workshop) *judge {
	d, inputs := w.Design, w.Design.Predictor.Inputs
	j := &judge{workshop: w, plant: plant.NewSimulator(d.Predictor.Plant), lasting: slices.Max(d.Level) > 0}
	for _, weight := range d.Weights {
		j.roots = append(j.roots, math.Sqrt(weight))
	}
	// A load on each input; with many inputs, on every third at a time.
	groups := inputs
	if inputs > mostTrimmed {
		groups = 3
	}
	for g := range groups {
		load := make([]float64, inputs)
		for input := g; input < inputs; input += groups {
			load[input] = 1
		}
		j.loads = append(j.loads, load)
	}
	return j
}

// error returns the integrated absolute error, summed over the loads.
func (j *judge) error(law *margin.Law) float64 {
	total := 1e-100
	for _, load := range j.loads {
		total += j.integrate(law, load)
	}
	return total
}

// integrate returns the integrated absolute error after a load.
func (j *judge) integrate(law *margin.Law, load []float64) float64 {
	const (
		views      = 6    // the longest trial
		negligible = 2e-3 // share of the sum that a stretch adds when the trial is over
	)
	design := j.workshop.Design.Predictor
	view, delay := design.Grid.View(), design.Plant.LongestDelay()
	stretch := max(view/8, delay+5)
	var sum, recent, earlier float64
	samples := 0
	j.errors = j.errors[:0]
	law.Play(j.plant, load, func(y []float64) bool {
		for i, v := range y {
			if recent += j.roots[i] * math.Abs(v); j.lasting {
				j.errors = append(j.errors, j.roots[i]*v)
			}
		}
		if samples++; samples%stretch > 0 {
			return true
		}
		sum += recent
		if samples >= views*max(view, stretch) || recent < negligible*sum {
			return false
		}
		recent, earlier = 0, recent
		return true
	})
	if j.lasting {
		return aboutTheEnd(j.errors, len(j.roots))
	}
	// What is left is taken to decay as it did over the last two stretches.
	decay := min(recent/(earlier+1e-100), 0.995)
	return sum + recent*decay/(1-decay)
}

// aboutTheEnd returns the integrated distance of the errors from their last values.
func aboutTheEnd(errors []float64, outputs int) (sum float64) {
	last := errors[len(errors)-outputs:]
	for k, e := range errors {
		sum += math.Abs(e - last[k%outputs])
	}
	return sum
}
