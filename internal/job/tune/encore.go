package tune

import (
	"cmp"

	"deepcbridge/config"
	"deepcbridge/internal/job/experiment"
	"deepcbridge/internal/job/experiment/pilot"
)

// The encore has that many runs, of at least encoreRises each.
const encoreRuns, encoreRises = 4, 3

// encore is one excitation, played several times. Smoothed Hankel matrices gain as
// much from fresh data as from a repeat. But a rig file can ask for the paper's
// controller on the matrices as measured, and only averaging takes noise out of those.
type encore struct {
	signal [][]float64
	// played counts the finished runs, and at the samples of the present one.
	played, at int
}

func newEncore(rig *config.Rig, pace pilot.Pace, seed uint64) *encore {
	c := config.Collect{Samples: encoreSamples(rig, pace), Signal: config.PRBS, Hold: max(pace.Beat()/2, 1), Seed: seed}
	return &encore{signal: experiment.Excitation(c, rig.Inputs)}
}

func encoreSamples(rig *config.Rig, pace pilot.Pace) int {
	return max(experiment.AmpleSamples(rig, cmp.Or(rig.Control.Past, experiment.UsualPast)+rig.Control.Horizon), encoreRises*pace.Rise)
}

func (e *encore) next() []float64 {
	u := e.signal[e.at]
	if e.at++; e.at == len(e.signal) {
		e.played, e.at = e.played+1, 0
	}
	return u
}

// left returns the periods to come.
func (e *encore) left() int { return (encoreRuns-e.played)*len(e.signal) - e.at }
