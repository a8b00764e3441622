package control

import (
	"fmt"
	"math"
	"slices"

	"deepcbridge/control/internal/tune"
)

// horizonWarnings finds outputs whose response to their strongest input has
// barely begun, or still goes the wrong way, when the horizon ends.
func (d *dataset) horizonWarnings(m *Model) (warnings []Warning) {
	const barely, enough = 0.3, 0.6 // shares of the response after a whole run
	length := 0
	for _, t := range d.traces {
		length = max(length, min(t.Len(), tune.SamplePairs))
	}
	responses := make([][][]float64, d.inputs)
	for j := range responses {
		responses[j] = m.rawStepResponse(j, length+1)
	}
	for i := range d.outputs {
		strongest := 0
		for j, r := range responses {
			if math.Abs(r[length][i])*d.units.Scale[j] > math.Abs(responses[strongest][length][i])*d.units.Scale[strongest] {
				strongest = j
			}
		}
		r := responses[strongest]
		share := func(k int) float64 { return r[k][i] / r[length][i] }
		responds := math.Abs(r[length][i])*d.units.Scale[strongest] > 0.1*d.units.Scale[d.inputs+i]
		settles := share(length/2) > enough // an integrator has made half its way by then, and no horizon would do
		if !responds || !settles || share(m.Horizon) >= barely {
			continue
		}
		k := m.Horizon
		for share(k) < enough {
			k++
		}
		warnings = append(warnings, Warning{
			Code: "short-horizon", Channel: d.names[d.inputs+i], Cure: fmt.Sprintf("set horizon to about %d, or lengthen the period", k),
			Text: fmt.Sprintf("horizon = %d is short for this plant: %s makes only %.0f %% of its response to %s within it",
				m.Horizon, d.labels[d.inputs+i], 100*max(share(m.Horizon), 0), d.labels[strongest]),
		})
	}
	return warnings
}

// settlingWarnings tries a step of each setpoint on the model, without limits.
// A horizon that ends within an inverse response, which in a plant with several
// inputs no single step response need show, makes the loop stall or run away.
func (d *dataset) settlingWarnings(m *Model, s Settings) []Warning {
	const horizons, least, near = 15, 300, 0.1 // how long it may take, and the share of the step that may be left
	free := m.Settings()
	var tracked []int
	for i, out := range s.Outputs {
		if free.Outputs[i].Weight = out.Weight; out.Weight > 0 {
			tracked = append(tracked, i)
		}
	}
	for j, in := range s.Inputs {
		if in.Weight > 0 || len(tracked) > m.Inputs {
			return nil // an error that stays is then what was asked for
		}
		free.Inputs[j].MoveWeight = in.MoveWeight
	}
	samples := max(horizons*m.Horizon, least)
	for _, i := range tracked {
		c, setpoint := m.Inputs+i, slices.Clone(m.Center[m.Inputs:])
		setpoint[i] += m.Scale[c]
		run, err := m.Simulate(free, slices.Repeat([][]float64{setpoint}, samples))
		if err != nil || slices.ContainsFunc(run.Y[samples-m.Horizon:], func(y []float64) bool { return !(math.Abs(y[i]-setpoint[i]) < near*m.Scale[c]) }) {
			return []Warning{{
				Code: "never-settles", Channel: d.names[c], Cure: "lengthen the horizon, or try other move weights",
				Text: fmt.Sprintf("with horizon = %d and these weights, %s is not expected to reach a new setpoint within %d samples", m.Horizon, d.labels[c], samples),
			}}
		}
	}
	return nil
}
