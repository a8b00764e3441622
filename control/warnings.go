package control

import (
	"fmt"
	"math"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"

	"gonum.org/v1/gonum/mat"
)

// Warning is a doubt about the data or the controller, with its code, the
// channel that it concerns and its cure.
type Warning = warn.Warning

// warning returns one that concerns a channel. Its text follows the channel's label.
func (d *dataset) warning(code warn.Code, channel int, text, cure string) Warning {
	return Warning{Code: code, Channel: d.names[channel], Text: d.labels[channel] + " " + text, Cure: cure}
}

func excitationWarnings(r Richness, s hankel.Shape) []Warning {
	const cure = "collect with a signal that moves each input often and independently, such as prbs with a shorter hold, a larger max_move or more samples"
	switch {
	case !r.Persistent():
		return []Warning{{Code: "not-exciting", Cure: cure, Text: fmt.Sprintf(
			"the inputs are not persistently exciting: over %d samples they move in only %d of %d independent ways, so the model cannot know the others",
			s.Depth(), r.Rank, r.Rows)}}
	case r.weak():
		return []Warning{{Code: "weak-excitation", Cure: cure, Text: fmt.Sprintf(
			"weak excitation: the inputs' rarest pattern is %.0f times smaller than their commonest, so noise weighs heavily in the model",
			1/r.Singular[r.Rows-1])}}
	}
	return nil
}

// feedbackWarnings finds inputs that follow from the samples before them, as in
// the log of a closed loop. Such data cannot tell the plant from the controller.
// The diagonal of the factor l is what each row adds to the rows above it.
func (d *dataset) feedbackWarnings(l *mat.Dense, s hankel.Shape, columns int) (warnings []Warning) {
	pair := min(s.Depth()-1, columns/(2*s.Width())) // any later, and few columns would explain anything
	for j, row := range s.Block(pair, pair+1, 0, s.Inputs) {
		if math.Abs(l.At(row, row)/l.At(0, 0)) < weakExcitation {
			warnings = append(warnings, d.warning("feedback", j,
				"follows from the samples before it, as under a controller with nothing added, so its effect cannot be told apart", "add an excitation to it"))
		}
	}
	return warnings
}

func lengthWarnings(s hankel.Shape, columns int) []Warning {
	if columns >= 2*len(s.Known()) {
		return nil
	}
	return []Warning{{
		Code: "short-runs",
		Text: fmt.Sprintf("the runs are short for past %d and horizon %d: %d stretches must fix %d coefficients, so the model will follow noise",
			s.Past, s.Horizon, columns, len(s.Known())),
		Cure: fmt.Sprintf("collect runs of %d samples, or shorten the horizon", s.AmpleSamples()),
	}}
}

// sensorWarnings finds outputs that never move, and those that pile up at the
// end of their range. A coarse sensor repeats its values too, but its extreme
// ones not much more often than their neighbours.
func (d *dataset) sensorWarnings() (warnings []Warning) {
	for i := range d.outputs {
		if !moves(d.values(d.inputs + i)) {
			warnings = append(warnings, d.warning("stuck-sensor", d.inputs+i, "never moves, so it cannot be controlled", "check the sensor, or raise the amplitudes"))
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
				warnings = append(warnings, d.warning("saturated-sensor", d.inputs+i,
					fmt.Sprintf("sits at exactly %.6g in %.0f %% of the samples, like a saturated sensor", values[0], 100*float64(atEnd)/float64(len(values))),
					"move the centers or lower the amplitudes"))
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
func (d *dataset) runWarnings(s hankel.Shape, scores []tune.Score) (warnings []Warning) {
	const (
		worse      = 2.5  // times the error of the median run
		negligible = 0.02 // of the output's swing
	)
	for run, t := range d.traces {
		if hankel.CountColumns([]hankel.Experiment{{t}}, s) == 0 {
			warnings = append(warnings, Warning{
				Code: "useless-run", Cure: "build without it",
				Text: fmt.Sprintf("%s has no %d samples in a row without a gap, so it adds nothing to the model", d.runs[run].Name, s.Depth()+1),
			})
			continue
		}
		for i := range d.outputs {
			var others []float64
			for other, score := range scores {
				if other != run && num.Finite(score.Rms(i)) {
					others = append(others, score.Rms(i))
				}
			}
			if others == nil {
				continue
			}
			slices.Sort(others)
			own, usual, scale := scores[run].Rms(i), others[(len(others)-1)/2], d.units.Scale[d.inputs+i]
			if own > worse*usual && own > negligible {
				warnings = append(warnings, Warning{
					Code: "run-disagrees", Channel: d.names[d.inputs+i], Cure: "if the rig was disturbed then, build without that run",
					Text: fmt.Sprintf("%s disagrees with the other runs: %s is predicted to %.3g there, and to %.3g in them",
						d.runs[run].Name, d.labels[d.inputs+i], own*scale, usual*scale),
				})
				break
			}
		}
	}
	return warnings
}

// fitWarnings finds outputs about which the model has learned nothing.
func (d *dataset) fitWarnings(heldOut *Validation) (warnings []Warning) {
	if heldOut == nil {
		return []Warning{{Code: "untested", Text: "the runs are too short to hold any data out, so the model is untested", Cure: "collect longer ones"}}
	}
	for i, rmse := range heldOut.RMSE {
		c := d.inputs + i
		if rmse > min(heldOut.HoldRMSE[i], 0.9*d.units.Scale[c]) && heldOut.HoldRMSE[i] > 0 {
			verdict := "hardly better"
			if rmse > min(heldOut.HoldRMSE[i], d.units.Scale[c]) {
				verdict = "worse"
			}
			warnings = append(warnings, d.warning("poor-fit", c, "is predicted "+verdict+" than by a constant",
				"check that the inputs act on it, raise their amplitudes, or collect longer runs"))
		}
	}
	return warnings
}
