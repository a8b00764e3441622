package control

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

func excitationWarnings(r Richness, s shape) []string {
	const cure = "collect with a signal that moves each input often and independently, such as prbs with a shorter hold, a larger max_move or more samples"
	switch {
	case !r.Persistent():
		return []string{fmt.Sprintf("the inputs are not persistently exciting: over %d samples they move in only %d of %d independent ways, "+
			"so the model cannot know the others; %s", s.depth(), r.Rank, r.Rows, cure)}
	case r.weak():
		return []string{fmt.Sprintf("weak excitation: the inputs' rarest pattern is %.0f times smaller than their commonest, "+
			"so noise weighs heavily in the model; %s", 1/r.Singular[r.Rows-1], cure)}
	}
	return nil
}

// feedbackWarnings finds inputs that follow from the samples before them, as in
// the log of a closed loop. Such data cannot tell the plant from the controller.
// The diagonal of the factor l is what each row adds to the rows above it.
func (d *dataset) feedbackWarnings(l *mat.Dense, s shape, columns int) (warnings []string) {
	pair := min(s.depth()-1, columns/(2*s.width())) // any later, and few columns would explain anything
	for j, row := range s.block(pair, pair+1, 0, s.inputs) {
		if math.Abs(l.At(row, row)/l.At(0, 0)) < weakExcitation {
			warnings = append(warnings, d.names[j]+" follows from the samples before it, as under a controller with nothing added, "+
				"so its effect cannot be told apart; add an excitation to it")
		}
	}
	return warnings
}

func lengthWarnings(s shape, columns int) []string {
	if columns >= 2*len(s.known()) {
		return nil
	}
	return []string{fmt.Sprintf("the runs are short for past %d and horizon %d: %d stretches must fix %d coefficients, so the model will follow noise; "+
		"collect runs of %d samples, or shorten the horizon", s.past, s.horizon, columns, len(s.known()), s.ampleSamples())}
}

// sensorWarnings finds outputs that never move, and those that pile up at the
// end of their range. A coarse sensor repeats its values too, but its extreme
// ones not much more often than their neighbours.
func (d *dataset) sensorWarnings() (warnings []string) {
	for i, name := range d.names[d.inputs:] {
		if !moves(d.values(d.inputs + i)) {
			warnings = append(warnings, name+" never moves, so it cannot be controlled; check the sensor, or raise the amplitudes")
			continue
		}
		var values []float64
		for _, r := range d.runs {
			all := present(r.Y, i)
			values = append(values, all[leading(all):]...) // a plant may rest before it starts
		}
		slices.Sort(values)
		for range 2 {
			atEnd := leading(values)
			next := leading(values[atEnd:])
			neighbours := next + leading(values[atEnd+next:])
			if atEnd >= max(5, len(values)/50) && atEnd > 2*neighbours {
				warnings = append(warnings, fmt.Sprintf("%s sits at exactly %.6g in %.0f %% of the samples, like a saturated sensor; "+
					"move the centers or lower the amplitudes", name, values[0], 100*float64(atEnd)/float64(len(values))))
			}
			slices.Reverse(values)
		}
	}
	return warnings
}

// leading counts the values at the start that equal the first.
func leading(values []float64) (n int) {
	for n < len(values) && values[n] == values[0] {
		n++
	}
	return n
}

// runWarnings finds runs that add nothing, and those that the model predicts far
// worse than the others. Comparing readings would not do: runs may start apart.
func (d *dataset) runWarnings(s shape, scores []score) (warnings []string) {
	const (
		worse      = 2.5  // times the error of the median run
		negligible = 0.02 // of the output's swing
	)
	for run, t := range d.traces {
		if countColumns([]experiment{{t}}, s) == 0 {
			warnings = append(warnings, fmt.Sprintf("%s has no %d samples in a row without a gap, so it adds nothing to the model", d.runs[run].Name, s.depth()+1))
			continue
		}
		for i := range d.outputs {
			var others []float64
			for other, score := range scores {
				if other != run && finite(score.rms(i)) {
					others = append(others, score.rms(i))
				}
			}
			if others == nil {
				continue
			}
			slices.Sort(others)
			own, usual, scale := scores[run].rms(i), others[(len(others)-1)/2], d.scale[d.inputs+i]
			if own > worse*usual && own > negligible {
				warnings = append(warnings, fmt.Sprintf("%s disagrees with the other runs: %s is predicted to %.3g there, and to %.3g in them; "+
					"if the rig was disturbed then, build without that run", d.runs[run].Name, d.names[d.inputs+i], own*scale, usual*scale))
				break
			}
		}
	}
	return warnings
}

// fitWarnings finds outputs about which the model has learned nothing.
func (d *dataset) fitWarnings(heldOut *Validation) (warnings []string) {
	if heldOut == nil {
		return []string{"the runs are too short to hold any data out, so the model is untested; collect longer ones"}
	}
	for i, rmse := range heldOut.RMSE {
		c := d.inputs + i
		if rmse > min(heldOut.HoldRMSE[i], 0.9*d.scale[c]) && heldOut.HoldRMSE[i] > 0 {
			warnings = append(warnings, fmt.Sprintf("%s is predicted hardly better than by a constant; "+
				"check that the inputs act on it, raise their amplitudes, or collect longer runs", d.names[c]))
		}
	}
	return warnings
}
