package control

import (
	"fmt"
	"math"
	"slices"
)

// Diagnosis is what [Build] learned about its data. Values are in engineering
// units, one per output.
type Diagnosis struct {
	// Samples counts the rows of all runs that have no gap, and Columns those
	// of the averaged Hankel matrix.
	Samples, Columns int
	// Experiments holds, for each excitation, the indices of the runs that were averaged.
	Experiments [][]int
	// Excitation is that of the averaged inputs, of order Past + Horizon.
	Excitation Richness
	// Noise is the standard deviation of the part of a reading that cannot be
	// predicted a sample earlier.
	Noise []float64
	// Scatter is the standard deviation of the runs around their average, or nil
	// if no run was repeated.
	Scatter []float64
	// HeldOut is the error on data that were kept out of the fit, a fifth at a
	// time. It is nil if the data are too short to spare any.
	HeldOut *Validation
	// MoreRunsHelp says whether the error is still falling with the number of runs.
	MoreRunsHelp bool
	Warnings     []string
}

func (d *dataset) diagnose(m *Model, o Options, count int) (*Diagnosis, error) {
	s, settings := m.shape(), o.Settings(m)
	if err := settings.check(m); err != nil {
		return nil, err
	}
	g := &Diagnosis{Columns: count, Experiments: make([][]int, len(d.experiments)), Scatter: d.scatter()}
	for i, r := range d.runs {
		g.Experiments[d.member[i]] = append(g.Experiments[d.member[i]], i)
		for k := range r.U {
			if allFinite(r.U[k]) && allFinite(r.Y[k]) {
				g.Samples++
			}
		}
	}
	l := s.unpack(m.Factor)
	g.Excitation = richness(pick(l, slices.Concat(s.up(), s.uf()), indices(0, s.rows())))
	if g.Warnings = excitationWarnings(g.Excitation, s); g.Warnings == nil {
		g.Warnings = d.feedbackWarnings(l, s, count)
	}
	if _, err := New(m, settings); err != nil {
		cause := err.Error()
		if len(g.Warnings) > 0 {
			cause = g.Warnings[0]
		}
		return nil, fmt.Errorf("these data give a model whose predictions run away: %s", cause)
	}

	perRun, err := d.scoreRuns(m)
	if err != nil {
		return nil, err
	}
	for i, scale := range m.Scale[m.Inputs:] {
		var all meanSquare
		for _, run := range perRun {
			all = all.merge(run.ahead[i][0])
		}
		g.Noise = append(g.Noise, scale*math.Sqrt(all.value()))
	}

	folds := crossFit(*m, d.tuning)
	g.HeldOut = d.crossValidate(m, settings, folds)
	g.MoreRunsHelp = moreRunsHelp(m, folds, d.tuning)

	g.Warnings = slices.Concat(g.Warnings, lengthWarnings(s, count),
		d.sensorWarnings(), d.runWarnings(s, perRun), d.fitWarnings(g.HeldOut), d.settlingWarnings(m, settings))
	if !o.Drifts {
		g.Warnings = append(g.Warnings, d.horizonWarnings(m)...)
	}
	return g, nil
}

// scoreRuns returns the model's errors on each run.
func (d *dataset) scoreRuns(m *Model) ([]score, error) {
	e, err := m.fittedEstimator()
	if err != nil {
		return nil, err
	}
	scores := make([]score, len(d.traces))
	for i, t := range d.traces {
		scores[i] = newScore(m.shape())
		scores[i].add(e, t, span{0, t.len()}, nil)
	}
	return scores, nil
}

func (d *dataset) scatter() []float64 {
	squares, mean := make([]meanSquare, d.outputs), make([]float64, d.inputs+d.outputs)
	for _, e := range d.experiments {
		for k := range e.len() {
			count := float64(e.mean(mean, k))
			for _, t := range e {
				pair := t.column(k, 1)
				for c := d.inputs; count > 1 && c < len(pair); c++ {
					squares[c-d.inputs].add((pair[c] - mean[c]) * d.scale[c] * math.Sqrt(count/(count-1)))
				}
			}
		}
	}
	var scatter []float64
	for _, square := range squares {
		if square.count > 0 {
			scatter = append(scatter, math.Sqrt(square.value()))
		}
	}
	return scatter
}

// moreRunsHelp compares the held-out error with that of every second run alone.
// A single run has no such half; a second one would begin the averaging.
func moreRunsHelp(m *Model, folds []fold, experiments []experiment) bool {
	const (
		noticeable = 1.1  // in variance, so 5 % in the error
		negligible = 1e-6 // of the outputs' variance
	)
	if folds == nil {
		return true
	}
	loss := heldOutLoss(folds, experiments, 0)
	if loss < negligible {
		return false
	}
	var half []experiment
	runs := 0
	for _, e := range experiments {
		var kept experiment
		for _, t := range e {
			if runs++; runs%2 == 0 {
				kept = append(kept, t)
			}
		}
		if kept != nil {
			half = append(half, kept)
		}
	}
	halfFolds := crossFit(*m, half)
	return halfFolds == nil || heldOutLoss(halfFolds, experiments, 0) > noticeable*loss
}
