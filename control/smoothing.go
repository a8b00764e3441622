package control

import (
	"context"
	"fmt"
	"slices"
	"sync"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
)

// smoothing is the smoothed matrices of a build, with what was noticed on the way.
type smoothing struct {
	model    *smooth.Model
	findings *smooth.Findings
	// traces has one for each run, with the disturbances in it.
	traces []hankel.Trace
}

// smooth learns from the runs with their disturbances. Those move by themselves, so
// runs are averaged only if they have the disturbances in common as well as the inputs.
func (d *dataset) smooth(ctx context.Context, o Options) (*smoothing, error) {
	s, units, experiments := &smoothing{traces: d.traces}, d.units, d.experiments
	if len(o.Disturbances) > 0 {
		units, s.traces = d.withDisturbances(len(o.Disturbances)), nil
		for _, r := range d.runs {
			s.traces = append(s.traces, r.trace(len(o.Disturbances), units))
		}
		experiments, _ = hankel.Group(s.traces, d.inputs+len(o.Disturbances))
	}
	var (
		lock   sync.Mutex
		fitted int
		err    error
	)
	s.model, s.findings, err = smooth.Learn(ctx, experiments, smooth.Options{
		Inputs: d.inputs, Disturbances: len(o.Disturbances), Units: units, MaxOrder: o.Past, Horizon: o.Horizon,
		Done: func() {
			lock.Lock()
			defer lock.Unlock()
			fitted++
			o.Progress(fmt.Sprintf("smoothed %d of %s", fitted, spell.Count(d.outputs, "output")))
		},
	})
	if err != nil {
		return nil, fmt.Errorf("%w: %w; collect longer runs", ErrNotTuned, err)
	}
	return s, nil
}

// withDisturbances returns the scaling of all channels. A disturbance that was
// never read or never moved gets one that leaves it at zero.
func (d *dataset) withDisturbances(count int) hankel.Scaling {
	center, scale := make([]float64, count), num.Fill(make([]float64, count), 1)
	for i := range count {
		if values := d.disturbance(i); len(values) > 0 && !moves(values) {
			center[i] = values[0]
		} else if mean, deviation := stat.PopMeanStdDev(values, nil); num.Finite(deviation) && deviation > 0 {
			center[i], scale[i] = mean, deviation
		}
	}
	return hankel.Scaling{
		Center: slices.Insert(slices.Clone(d.units.Center), d.inputs, center...),
		Scale:  slices.Insert(slices.Clone(d.units.Scale), d.inputs, scale...),
	}
}

// disturbance returns all that the runs hold of one.
func (d *dataset) disturbance(i int) (values []float64) {
	for _, r := range d.runs {
		values = append(values, present(r.D, i)...)
	}
	return values
}

// heldOut returns the smoothed matrices' errors on data that were left out, or nil.
func (s *smoothing) heldOut(d *dataset, m *Model) *Validation {
	shown := d.runs[max(slices.IndexFunc(s.traces, s.findings.Shown.Same), 0)]
	first, predicted := s.findings.First, s.findings.Predicted
	v := &Validation{Name: shown.Name, First: first, Measured: shown.Y[first:][:len(predicted)], Predicted: predicted}
	if !v.setErrors(s.findings.HeldOut, m) {
		return nil
	}
	return v
}

// scoreRuns returns the errors on each run, if there are several to compare.
func (s *smoothing) scoreRuns(m *Model) []tune.Score {
	const looked = 1500 // samples of each run
	scores := make([]tune.Score, len(s.traces))
	for i, t := range s.traces {
		if scores[i] = tune.NewScore(m.shape()); len(s.traces) > 1 {
			s.model.Score(scores[i], t.Cut(t.Liveliest(s.model.Driving(), looked)), nil)
		}
	}
	return scores
}

// evidenceWarnings finds the inputs and disturbances of which the data show no effect.
func (s *smoothing) evidenceWarnings(d *dataset, disturbances []string) (warnings []Warning) {
	for channel := range s.model.Driving() {
		if s.findings.Shows(channel) {
			continue
		}
		if channel < d.inputs {
			warnings = append(warnings, d.warning("idle-input", channel, "moves no output by more than the noise, so the controller leaves it where it is",
				"check its wiring, raise its amplitude, or collect runs that are longer than twice the dead time"))
			continue
		}
		name, cause := disturbances[channel-d.inputs], "has no effect that shows above the noise"
		if !moves(d.disturbance(channel - d.inputs)) {
			cause = "never moves in the data"
		}
		warnings = append(warnings, Warning{
			Code: "unlearned-disturbance", Channel: name, Cure: "collect while it changes",
			Text: fmt.Sprintf("disturbance %q %s, so nothing was learned of it and it gets no feedforward", name, cause),
		})
	}
	return warnings
}
