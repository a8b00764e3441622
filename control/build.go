package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/parallel"
)

// Options say what model to build.
type Options struct {
	// Past is the number of samples that stand for the plant's state. Zero
	// chooses it by validation.
	Past int
	// Horizon is the number of samples that the controller plans.
	Horizon     int
	Regularizer Regularizer
	// LambdaY and LambdaG are the weights of Ridge. Zero chooses by validation.
	LambdaY, LambdaG float64
	// Settings gives the settings that the controller will have, for which λ is
	// chosen and the held-out error stated. If nil, [Model.Settings] does.
	Settings func(*Model) Settings
	// Drifts says that the plant does not settle in open loop, so that no
	// horizon is expected to cover its response.
	Drifts bool
	// Inputs and Outputs name the channels in messages. They may be nil.
	Inputs, Outputs []string

	// Smoothing says whether the model gets smoothed Hankel matrices too.
	Smoothing Smoothing
	// Disturbances names those of the runs. Only smoothed matrices have rows for them.
	Disturbances []string
	// Progress, if not nil, is told of each stage as it begins. Calls never overlap.
	Progress func(stage string)
}

// Smoothing says which Hankel matrices a build is for.
type Smoothing int

const (
	// RawOnly makes those of the paper's controller alone.
	RawOnly Smoothing = iota
	// RawFirst adds smoothed ones if it can, on which that controller's margins are judged.
	RawFirst
	// SmoothedFirst is for [Settings.Robust]. With more than four channels, little
	// time is spent on the raw matrices, and the model is marked as Rough.
	SmoothedFirst
)

// widestRefined is the most channels for which SmoothedFirst still chooses the raw
// matrices' past and filter by validation. That work grows with their fourth power.
const widestRefined = 4

// ErrNotTuned is the error of a SmoothedFirst build from data that may still do for the paper's controller.
var ErrNotTuned = errors.New("these data give no controller with a margin")

// Build makes a model from the runs, which may differ in length and excitation
// and may have gaps. Data that are poor get a warning in the Diagnosis; data
// from which no controller can be made get an error.
func Build(runs []Run, o Options) (*Model, *Diagnosis, error) {
	return BuildContext(context.Background(), runs, o)
}

// BuildContext is [Build], which gives up soon after ctx ends.
func BuildContext(ctx context.Context, runs []Run, o Options) (*Model, *Diagnosis, error) {
	d, err := newDataset(runs, o)
	if err != nil {
		return nil, nil, err
	}
	if o.Settings == nil {
		o.Settings = (*Model).Settings
	}
	if o.Progress == nil {
		o.Progress = func(string) {}
	}
	m := &Model{
		Inputs: d.inputs, Outputs: d.outputs, Past: cmp.Or(o.Past, 1), Horizon: o.Horizon,
		Center: d.units.Center, Scale: d.units.Scale,
		Chained: o.Drifts, // such data were taken under feedback
		Rough:   o.Smoothing == SmoothedFirst && d.inputs+d.outputs > widestRefined,
	}
	if err := m.shape().Check(); err != nil {
		return nil, nil, err
	}

	measured := d
	if s := m.shape(); o.Smoothing == SmoothedFirst && hankel.CountColumns(d.experiments, s) < 2*s.LeastColumns() {
		// Smoothing needs no stretch without a gap, so the raw matrices must not stand in its way.
		if mended := d.mended(); hankel.CountColumns(mended.experiments, s) > hankel.CountColumns(d.experiments, s) {
			d, m.Rough = mended, true
		}
	}

	o.Progress("averaging the runs")
	var (
		columns  int
		smoothed *smoothing
	)
	err = parallel.Each(ctx, 2, func(job int) (err error) {
		if job == 0 {
			m, columns, err = d.raw(m, o)
		} else if o.Smoothing != RawOnly {
			if smoothed, err = measured.smooth(ctx, o); o.Smoothing == RawFirst {
				return context.Cause(ctx) // The raw matrices can do without.
			}
		}
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	if smoothed != nil {
		m.adopt(smoothed.model)
	}
	diagnosis, err := d.diagnose(ctx, m, o, columns, smoothed)
	if err != nil {
		return nil, nil, err
	}
	return m, diagnosis, nil
}

// raw returns m with its raw matrices and their filter, and the number of their columns.
func (d *dataset) raw(m *Model, o Options) (_ *Model, columns int, err error) {
	switch {
	case o.Past != 0:
	case m.Rough:
		m.Past = tune.UsualPast(m.shape(), d.experiments)
	default:
		m.Past = tune.Past(m.data(), d.tuning)
	}
	data := m.data()
	columns = data.Learn(d.experiments, hankel.Unedited)
	m = m.withData(data)
	if columns < m.shape().LeastColumns() {
		return nil, 0, d.tooLittle(m.shape(), columns)
	}
	if m.Rough && o.Regularizer == Projection {
		return m, columns, nil
	}
	m.Rough = false
	loss := m.fitFilter(d.tuning)
	if o.Regularizer == Projection {
		m, err = m.refiltered(d.experiments, d.tuning, loss)
	} else if m, err = chooseRidge(m, o, d.tuning); err == nil {
		m.fitFilter(d.tuning)
	}
	return m, columns, err
}

// adopt gives the model its smoothed matrices. A rough one takes its filter from them.
func (m *Model) adopt(smoothed *smooth.Model) {
	const processShare = 0.1 // of the variance that cannot be predicted
	if m.Smoothed = smoothed; !m.Rough {
		return
	}
	for i, o := range smoothed.Outputs {
		variance := math.Pow(max(o.Noise, leastNoise)*m.Scale[m.Inputs+i], 2)
		m.ProcessNoise, m.SensorNoise = append(m.ProcessNoise, processShare*variance), append(m.SensorNoise, (1-processShare)*variance)
	}
}

func (d *dataset) tooLittle(s hankel.Shape, columns int) error {
	cure := fmt.Sprintf("repeats add none, so collect runs of at least %d samples, better %d, or shorten the horizon",
		s.LeastColumns()+s.Depth(), s.AmpleSamples())
	samples := 0
	for _, r := range d.runs {
		samples += len(r.U)
	}
	worst, gaps := 0, 0
	for c := range d.labels {
		if n := samples - len(d.values(c)); n > gaps {
			worst, gaps = c, n
		}
	}
	if gaps > 0 {
		cure = fmt.Sprintf("%s has gaps in %d of %d samples, which a longer period or a fuller log would avoid; besides, %s", d.labels[worst], gaps, samples, cure)
	}
	return fmt.Errorf("too little data for past %d and horizon %d: it takes %d different stretches of %d samples without a gap, and there are %d; %s",
		s.Past, s.Horizon, s.LeastColumns(), s.Depth()+1, columns, cure)
}

// fitFilter sets the model's noise from the individual runs, and returns the loss on them.
func (m *Model) fitFilter(experiments []hankel.Experiment) (loss float64) {
	n, loss := tune.Noise(m.data(), experiments)
	n = n.Unscaled(m.Scale[m.Inputs:])
	m.ProcessNoise, m.SensorNoise = n.Process, n.Sensor
	return loss
}

// refiltered returns the model with its Filtered factor, if that lowers its loss.
func (m *Model) refiltered(experiments, tuning []hankel.Experiment, loss float64) (*Model, error) {
	better := *m
	var err error
	if better.Filtered, err = tune.Refiltered(m.data(), m.noise(), experiments); err != nil {
		return nil, err
	}
	if num.AllFinite(better.Filtered) && better.fitFilter(tuning) < loss {
		return &better, nil
	}
	return m, nil
}
