package pilot

import (
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/control"
)

// Contradicts reports whether a run from another time cannot be of the plant as it
// was surveyed: whether its sensor was saturated, or it had inputs within the same
// range and yet answered them quite differently. Beyond that range, or under a pid,
// the model cannot tell.
func (s *Survey) Contradicts(rig *config.Rig, run control.Run) bool {
	// What the model leaves of the run must exceed clearly what it leaves of its own
	// record, and be a good share of all that moved or should have.
	const clearly, share = 3, 0.2
	old, within := stretchOf(rig, run)
	if old.len() < fewestSamples {
		return false
	}
	record := []*stretch{old}
	for i, r := range s.Outputs {
		if !r.Answers {
			continue
		}
		seen := extentOf(old.y[i])
		if plateauOf(known(old.y[i]), Response{Low: seen.low, High: seen.high}) != nil {
			return true
		}
		window := old.len()
		if r.Integrates {
			window = s.Rise
		}
		left := residual(s.model[i], record, i, window)
		if within && left > clearly*math.Hypot(max(r.Noise, Roughness(old.y[i])), r.Unexplained) && left > share*seen.deviation {
			return true
		}
	}
	return false
}

// stretchOf returns a run as the pilot would have recorded it, and whether its inputs were within center ± amplitude.
func stretchOf(rig *config.Rig, run control.Run) (s *stretch, within bool) {
	const leeway = 1.1
	s, within = newStretch(len(rig.Inputs)+len(rig.Disturbances), len(rig.Outputs)), true
	driving, ambient := make([]float64, len(s.u)), slices.Repeat([]float64{math.NaN()}, len(rig.Disturbances))
	for k, u := range run.U {
		for j, in := range rig.Inputs {
			if !math.IsNaN(u[j]) {
				driving[j] = (u[j] - in.Center) / in.Amplitude
			}
			within = within && in.PID == nil && (in.Relay != nil || math.Abs(driving[j]) <= leeway)
		}
		if run.D != nil {
			measure(driving[len(u):], ambient, run.D[k])
		}
		appendRow(s.u, driving)
		appendRow(s.y, run.Y[k])
	}
	return s, within
}
