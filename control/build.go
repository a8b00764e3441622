package control

import "fmt"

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
		Center: d.center, Scale: d.scale,
		Chained: o.Drifts, // such data were taken under feedback
	}
	if o.Past == 0 {
		m.Past = 1
	}
	if err := m.shape().check(); err != nil {
		return nil, nil, err
	}
	if o.Past == 0 {
		m.Past = choosePast(*m, d.tuning)
	}

	count := m.learn(d.experiments, unedited)
	if count < m.shape().leastColumns() {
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

// leastColumns is the number of columns below which any data would fit exactly,
// noise and all.
func (s shape) leastColumns() int { return len(s.known()) + s.outputs }

// ampleSamples is a length of run that leaves a comfortable margin over that.
func (s shape) ampleSamples() int { return 4*s.leastColumns() + s.depth() }

func (d *dataset) tooLittle(s shape, columns int) error {
	cure := fmt.Sprintf("repeats add none, so collect runs of at least %d samples, better %d, or shorten the horizon",
		s.leastColumns()+s.depth(), s.ampleSamples())
	samples := 0
	for _, r := range d.runs {
		samples += len(r.U)
	}
	worst, gaps := 0, 0
	for c := range d.names {
		if n := samples - len(d.values(c)); n > gaps {
			worst, gaps = c, n
		}
	}
	if gaps > 0 {
		cure = fmt.Sprintf("%s has gaps in %d of %d samples, which a longer period or a fuller log would avoid; besides, %s", d.names[worst], gaps, samples, cure)
	}
	return fmt.Errorf("too little data for past %d and horizon %d: it takes %d different stretches of %d samples without a gap, and there are %d; %s",
		s.past, s.horizon, s.leastColumns(), s.depth()+1, columns, cure)
}

// learn sets the model's factor, and returns the number of columns behind it.
func (m *Model) learn(experiments []experiment, editorOf func(experiment) editor) (count int) {
	s := m.shape()
	l, count := hankel(experiments, s, editorOf)
	m.Factor, m.Filtered = s.pack(l), nil
	m.Chained = m.Chained || count >= 2*s.rows()
	return count
}

// fitFilter sets the model's noise from the individual runs, and returns the loss on them.
func (m *Model) fitFilter(experiments []experiment) (loss float64) {
	n, loss := fitNoise([]trial{{newPredictor(m, true), stretches(experiments, whole)}})
	m.ProcessNoise, m.SensorNoise = nil, nil
	for i, scale := range m.Scale[m.Inputs:] {
		m.ProcessNoise = append(m.ProcessNoise, n.process[i]*scale*scale)
		m.SensorNoise = append(m.SensorNoise, n.sensor[i]*scale*scale)
	}
	return loss
}
