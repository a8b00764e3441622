package control

import (
	"fmt"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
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
}

// Build makes a model from the runs, which may differ in length and excitation
// and may have gaps. Data that are poor get a warning in the Diagnosis; data
// from which no controller can be made get an error.
func Build(runs []Run, o Options) (*Model, *Diagnosis, error) {
	d, err := newDataset(runs, o)
	if err != nil {
		return nil, nil, err
	}
	if o.Settings == nil {
		o.Settings = (*Model).Settings
	}
	m := &Model{
		Inputs: d.inputs, Outputs: d.outputs, Past: o.Past, Horizon: o.Horizon,
		Center: d.units.Center, Scale: d.units.Scale,
		Chained: o.Drifts, // such data were taken under feedback
	}
	if o.Past == 0 {
		m.Past = 1
	}
	if err := m.shape().Check(); err != nil {
		return nil, nil, err
	}
	if o.Past == 0 {
		m.Past = tune.Past(m.data(), d.tuning)
	}

	data := m.data()
	count := data.Learn(d.experiments, hankel.Unedited)
	m = m.withData(data)
	if count < m.shape().LeastColumns() {
		return nil, nil, d.tooLittle(m.shape(), count)
	}
	loss := m.fitFilter(d.tuning)
	if o.Regularizer == Projection {
		m, err = m.refiltered(d.experiments, d.tuning, loss)
	} else if m, err = chooseRidge(m, o, d.tuning); err == nil {
		m.fitFilter(d.tuning)
	}
	if err != nil {
		return nil, nil, err
	}
	diagnosis, err := d.diagnose(m, o, count)
	if err != nil {
		return nil, nil, err
	}
	return m, diagnosis, nil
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
