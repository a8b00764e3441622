package control

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/linear/plant"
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
	// Warnings are the Doubts as they are printed.
	Warnings []string
	Doubts   []Warning

	// Settings are those of the options, as [Model.Tune] returns them.
	Settings Settings
	// Margins are those of the loop with these settings, or nil without smoothed matrices.
	Margins *Margins
}

func (d *dataset) diagnose(ctx context.Context, m *Model, o Options, columns int, smoothed *smoothing) (*Diagnosis, error) {
	g := &Diagnosis{Columns: columns, Experiments: make([][]int, len(d.experiments)), Scatter: d.scatter(), Settings: o.Settings(m)}
	if err := g.Settings.check(m); err != nil {
		return nil, err
	}
	for i, r := range d.runs {
		g.Experiments[d.member[i]] = append(g.Experiments[d.member[i]], i)
		for k := range r.U {
			if num.AllFinite(r.U[k]) && num.AllFinite(r.Y[k]) {
				g.Samples++
			}
		}
	}
	s, tuned := m.shape(), g.Settings.Robust != nil && smoothed != nil
	l := s.Unpack(m.Factor)
	g.Excitation = richness(dense.Pick(l, slices.Concat(s.Up(), s.Uf()), dense.Indices(0, s.Rows())))
	if g.Doubts = excitationWarnings(g.Excitation, s); tuned && g.Excitation.Persistent() {
		g.Doubts = nil // How much weak patterns matter shows in the margins.
	}
	if g.Doubts == nil {
		g.Doubts = d.feedbackWarnings(l, s, columns)
	}

	var err error
	if tuned {
		o.Progress("tuning for the margin")
		err = d.diagnoseSmoothed(ctx, g, m, o, smoothed)
	} else {
		o.Progress("validating")
		err = d.diagnoseRaw(g, m, o)
	}
	g.Warnings = warn.Strings(g.Doubts)
	return g, err
}

// diagnoseSmoothed adds what concerns the controller that is tuned for its margin.
func (d *dataset) diagnoseSmoothed(ctx context.Context, g *Diagnosis, m *Model, o Options, smoothed *smoothing) (err error) {
	// spread is the rise of the peak on the held-out models from which doubt costs speed.
	const spread = 1.025
	for i, output := range smoothed.model.Outputs {
		g.Noise = append(g.Noise, output.Noise*m.Scale[m.Inputs+i])
	}
	g.HeldOut = smoothed.heldOut(d, m)
	// A quiet sensor also piles up where the plant rests at the end of an input's range.
	sensors := slices.DeleteFunc(d.sensorWarnings(), func(w Warning) bool { return w.Code == "saturated-sensor" && straight(m, g.HeldOut) })
	causes := slices.Concat(g.Doubts, sensors) // of a failure to tune
	g.Doubts = slices.Concat(causes, smoothed.evidenceWarnings(d, o.Disturbances),
		d.runWarnings(m.shape(), smoothed.scoreRuns(m)), d.fitWarnings(g.HeldOut))
	if g.Settings, err = m.Tune(ctx, g.Settings); err == nil {
		m.Smoothed.Tuning = &g.Settings.Robust.tuning.record
		g.Margins, err = m.Margins(g.Settings)
	}
	if err == nil {
		_, err = New(m, g.Settings)
	}
	if err != nil {
		if ctx.Err() == nil && len(causes) > 0 {
			err = errors.New(causes[0].String())
		}
		return fmt.Errorf("%w: %w", ErrNotTuned, err)
	}
	g.MoreRunsHelp = g.Margins.Doubtful || m.Smoothed.Idle != nil || !(g.Margins.HeldOut < spread*g.Margins.Sensitivity)
	g.Doubts = append(g.Doubts, g.Margins.Doubts...)
	length := 0
	for _, e := range d.experiments {
		length += e.Len()
	}
	if view := grid(m.Smoothed, 0).View(); length < view*2/3 && !integrates(m, view) {
		g.Doubts = append(g.Doubts, Warning{
			Code: "short-runs", Cure: fmt.Sprintf("collect a run of %d samples or more", 2*view),
			Text: fmt.Sprintf("the runs are short for a plant that seems to take %d samples to settle, so its slow response is a guess", view),
		})
	}
	return nil
}

// integrates reports whether a mode is far slower than the view, so that no run is expected to see it settle.
func integrates(m *Model, view int) bool {
	return slices.ContainsFunc(m.Smoothed.Plant(), func(e plant.Equation) bool {
		return slices.ContainsFunc(e.Lags(), func(lag float64) bool { return lag > float64(2*view) })
	})
}

// straight reports whether a linear model predicts all outputs so well that no sensor can be saturated.
func straight(m *Model, heldOut *Validation) bool {
	const share = 0.01 // of an output's swing
	if m.Smoothed.Schedule != nil || heldOut == nil {
		return false
	}
	return slices.Max(floats.DivTo(make([]float64, m.Outputs), heldOut.RMSE, m.Scale[m.Inputs:])) < share
}

// diagnoseRaw adds what concerns the paper's controller.
func (d *dataset) diagnoseRaw(g *Diagnosis, m *Model, o Options) error {
	s, settings := m.shape(), g.Settings
	settings.Watch = Unwatched
	if _, err := New(m, settings); err != nil {
		cause := err.Error()
		if len(g.Doubts) > 0 {
			cause = g.Doubts[0].String()
		}
		return fmt.Errorf("these data give a model whose predictions run away: %s", cause)
	}

	perRun, err := d.scoreRuns(m)
	if err != nil {
		return err
	}
	for i, scale := range m.Scale[m.Inputs:] {
		var all tune.MeanSquare
		for _, run := range perRun {
			all = all.Merge(run.Ahead[i][0])
		}
		g.Noise = append(g.Noise, scale*math.Sqrt(all.Value()))
	}

	folds := tune.CrossFit(m.data(), d.tuning)
	g.HeldOut = d.crossValidate(m, settings, folds)
	g.MoreRunsHelp = tune.MoreRunsHelp(m.data(), folds, d.tuning)

	g.Doubts = slices.Concat(g.Doubts, lengthWarnings(s, g.Columns),
		d.sensorWarnings(), d.runWarnings(s, perRun), d.fitWarnings(g.HeldOut), d.settlingWarnings(m, settings))
	if !o.Drifts {
		g.Doubts = append(g.Doubts, d.horizonWarnings(m)...)
	}
	if m.Smoothed != nil {
		if g.Margins, err = m.Margins(settings); err == nil { // The controller can do without.
			g.Doubts = append(g.Doubts, g.Margins.Doubts...)
		}
	}
	return nil
}

// scoreRuns returns the model's errors on each run.
func (d *dataset) scoreRuns(m *Model) ([]tune.Score, error) {
	e, err := predictor.NewEstimator(m.centred(), m.noise())
	if err != nil {
		return nil, err
	}
	scores := make([]tune.Score, len(d.traces))
	for i, t := range d.traces {
		scores[i] = tune.NewScore(m.shape())
		scores[i].Add(e, t, hankel.Span{From: 0, To: t.Len()}, nil)
	}
	return scores, nil
}

func (d *dataset) scatter() []float64 {
	squares, mean := make([]tune.MeanSquare, d.outputs), make([]float64, d.inputs+d.outputs)
	for _, e := range d.experiments {
		for k := range e.Len() {
			count := float64(e.Mean(mean, k))
			for _, t := range e {
				pair := t.Column(k, 1)
				for c := d.inputs; count > 1 && c < len(pair); c++ {
					squares[c-d.inputs].Add((pair[c] - mean[c]) * d.units.Scale[c] * math.Sqrt(count/(count-1)))
				}
			}
		}
	}
	var scatter []float64
	for _, square := range squares {
		if square.Count > 0 {
			scatter = append(scatter, math.Sqrt(square.Value()))
		}
	}
	return scatter
}
