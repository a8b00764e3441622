package experiment

import (
	"errors"
	"fmt"

	"deepcbridge/config"
	"deepcbridge/control"
)

// UsualPast stands in for a past that is still to be chosen from the data.
const UsualPast = 4

// CheckAmplitudes names every input that an experiment would not move.
func CheckAmplitudes(rig *config.Rig) error {
	var err error
	for _, in := range rig.Inputs {
		if !(in.Amplitude > 0) {
			err = errors.Join(err, fmt.Errorf(
				"input %q never moves, so nothing can be learned about it; give it an amplitude or remove it", in.Name))
		}
	}
	return err
}

// checkExcitation reports whether u is persistently exciting of order past +
// horizon: whether every input sequence of that length is a combination of
// stretches of u. If not, the error says what to change.
func checkExcitation(rig *config.Rig, u [][]float64) error {
	past, c := rig.Control.Past, rig.Collect
	if past == 0 {
		past = UsualPast
	}
	order := past + rig.Control.Horizon

	// A run gives samples − order columns of the Hankel matrix. It takes one for
	// each of the inputs' rows, the past and next outputs, and the mean.
	if need := (len(rig.Inputs)+1)*order + len(rig.Outputs)*(past+1) + 1; len(u) < need {
		return fmt.Errorf("[collect]: samples = %d is too few for a persistently exciting run with past + horizon = %d; "+
			"set it to at least %d, better %d, or shorten the horizon", len(u), order, need, AmpleSamples(rig, order))
	}
	richness := control.Excitation(u, order)
	if richness.Persistent() {
		return nil
	}
	cure := "raise samples"
	if c.Hold > 1 {
		cure += fmt.Sprintf(", or lower hold = %d", c.Hold)
	}
	for _, in := range rig.Inputs {
		if in.MaxMove < in.Amplitude {
			cure += fmt.Sprintf(", or bring amplitude = %g of %q nearer to its max_move = %g", in.Amplitude, in.Name, in.MaxMove)
		}
	}
	return fmt.Errorf("[collect]: the excitation is not persistently exciting of order past + horizon = %d: its rank is %d of %d; %s",
		order, richness.Rank, richness.Rows, cure)
}

// AmpleSamples gives the Hankel matrix of inputs and outputs twice as many columns as rows.
func AmpleSamples(rig *config.Rig, order int) int {
	return (2*(len(rig.Inputs)+len(rig.Outputs)) + 1) * order
}
