package study

import (
	"context"
	"fmt"
	"strings"

	"deepcbridge/control"
	"deepcbridge/internal/yardstick"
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

// tuned returns the controller of a user who gives nothing but the channels, and runs
// `bridge tune`. It keeps its margin, and knows nothing of the cost that is scored.
func (s scenario) tuned(ctx context.Context, repetitions int) (rival, error) {
	outcomes, err := inParallel(ctx, repetitions, func(i int) (outcome, error) {
		var text strings.Builder
		fmt.Fprintf(&text, "period = %q\n[device]\nplant = %q\nseed = %d\n", s.period, s.plant.Plant, seed(i, streamExperiment))
		for j, in := range s.inputs {
			fmt.Fprintf(&text, "[[input]]\nname = 'u%d'\nmin = %g\nmax = %g\ncenter = %g\namplitude = %g\n", j+1, in.Min, in.Max, in.Center, in.Amplitude)
		}
		for j, r := range s.setpoint(0) {
			fmt.Fprintf(&text, "[[output]]\nname = 'y%d'\nsetpoint = %g\n", j+1, r)
		}
		o := tuning.commission(ctx, yardstick.Plant{}, text.String())
		return o, o.failure
	})
	return func(i int) (policy, error) {
		c := outcomes[i].candidate(s.centers())()
		return func(y, r []float64) ([]float64, error) { return c.Step(y, nil, r[:len(y)]), nil }, nil
	}, err
}
