package pilot

import (
	"slices"

	"deepcbridge/internal/linear/plant"
)

// A load that wanders hides whether a level leaks a little, integrates, or grows a
// little: the slowest mode of its fit falls on either side, and differently each
// time. Taken for a lag, it would ask for an ever longer experiment.
const (
	// So an output that has ramped twice in a row is taken to ramp, until a lag fits it within
	// plainMisfit, or a moderate one within fairMisfit and has passed lagsSeen times in the record.
	plainMisfit, fairMisfit, lagsSeen = 0.02, 0.25, 3
	// So is one whose rise is over longestLag beats, if that model leaves more than vagueMisfit.
	longestLag, vagueMisfit = 30, 0.1
)

// tamed returns a denominator in which every mode that grows integrates instead, and so do the slowest few.
func (s *Survey) tamed(a plant.Poly, slowest int) plant.Poly {
	roots, edge := a.Roots(), 1-1/float64(patientView*s.Samples)
	for k, root := range roots {
		if growth := plant.Growth(root); growth > edge || k >= len(roots)-slowest && imag(root) == 0 {
			roots[k] = (1+root)*complex(edge/growth, 0) - 1
		}
	}
	return plant.FromRoots(roots)
}

// findRamps makes integrators of the lags that are not to be believed, and reports whether the pace must be found anew.
func (s *Survey) findRamps(earlier []*Survey) (changed bool) {
	earlier = slices.DeleteFunc(slices.Clone(earlier), func(e *Survey) bool { return !e.Answers() })
	n := len(earlier)
	for i := range s.Outputs {
		r := &s.Outputs[i]
		ramped := n >= 2 && earlier[n-1].Outputs[i].Integrates && earlier[n-2].Outputs[i].Integrates
		shown := r.Misfit < plainMisfit || r.Misfit < fairMisfit && lagsSeen*r.rise < s.Samples && r.rise <= longestLag/2*s.Beat()
		vague := r.rise > longestLag*s.Beat() && r.Misfit > vagueMisfit
		if r.Answers && !r.Integrates && (ramped && !shown || vague) {
			s.model[i].A, r.Integrates, changed = s.tamed(s.model[i].A, 1), true, true
		}
		if ramped && r.Integrates { // What its fit does long after that is the load's doing.
			r.view, changed = 2*earlier[n-1].Rise, true
		}
	}
	return changed
}
