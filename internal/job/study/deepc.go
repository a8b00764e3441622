package study

import (
	"context"

	"deepcbridge/control"
)

// models collects and builds one model per repetition.
func (s scenario) models(ctx context.Context, repetitions int) ([]*control.Model, error) {
	return inParallel(ctx, repetitions, func(i int) (*control.Model, error) {
		runs, err := s.collect(i)
		if err != nil {
			return nil, err
		}
		model, _, err := control.Build(runs, control.Options{Past: s.past, Horizon: s.horizon})
		return model, err
	})
}

// settings are the model's defaults, with the task's cost and limits.
func (s scenario) settings(m *control.Model) control.Settings {
	settings := m.Settings()
	settings.OffsetFree = s.offsetFree
	for i, in := range s.inputs {
		to := &settings.Inputs[i]
		to.Min, to.Max, to.Weight, to.MoveWeight = in.Min, in.Max, s.inputWeight, s.moveWeight
	}
	for i := range settings.Outputs {
		settings.Outputs[i].Weight = 1 / square(s.gain)
	}
	return settings
}

// deepc returns the product's controller.
func (s scenario) deepc(m *control.Model, settings control.Settings) (policy, error) {
	c, err := control.New(m, settings)
	if err != nil {
		return nil, err
	}
	c.Reset(s.centers())
	return func(y, r []float64) ([]float64, error) {
		u := c.Step(y, r).First()
		c.Applied(u)
		return u, nil
	}, nil
}

// defaults returns the controller of a user who gives the cost's weights and tunes
// nothing. It minimises that cost, with no bound on the sensitivity.
func (s scenario) defaults(models []*control.Model) rival {
	return func(i int) (policy, error) { return s.deepc(models[i], s.settings(models[i])) }
}
