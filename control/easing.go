package control

import "math"

// easing keeps a quick plan from jumping at the noise in the first reading, which is
// all that the filter starts from. A first error that noise could explain is taken
// into the reference, and fades from it.
type easing struct {
	// errors and noise are by output. fresh says that the next plan is the first.
	errors, noise []float64
	fresh         bool
	fade          float64
}

func newEasing(outputs, view int) easing {
	return easing{errors: make([]float64, outputs), fade: max(1-10/float64(view), 0.7)}
}

func (e *easing) start(noise []float64) { e.fresh, e.noise = true, noise }

// ease adds to a reference, which has a row of outputs for each node.
func (e *easing) ease(reference, estimate []float64) {
	const luck, gone = 4, 1e-3 // times the noise
	for i, noise := range e.noise {
		if e.errors[i] *= e.fade; e.fresh {
			e.errors[i] = estimate[i] - reference[i]
		}
		if size := math.Abs(e.errors[i]); !(size > gone*noise && size < luck*noise) {
			e.errors[i] = 0
			continue
		}
		for at := i; at < len(reference); at += len(e.errors) {
			reference[at] += e.errors[i]
		}
	}
	e.fresh = false
}
