package control

import (
	"math"
	"slices"

	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/tune"
)

// leastUnit keeps λg above zero when no output has a weight.
const leastUnit = 1e-14

// chooseRidge returns the projection model m as a Ridge model, with the λ that
// the options leave open.
//
// Predictions depend on λg/λy alone, so that ratio has the least held-out error.
// The size of λg does not show in predictions at all: too small, and the plan
// counts on noise to do the inputs' work; too large, and it clings to the data's
// mean. So it is judged in closed loop, with m playing the plant.
func chooseRidge(m *Model, o Options, experiments []hankel.Experiment) (*Model, error) {
	given := m.WithRidge(o.LambdaY, o.LambdaG)
	given.Regularizer = o.Regularizer
	if (o.LambdaY != 0 && o.LambdaG != 0) || o.Regularizer != Ridge || o.LambdaY < 0 || o.LambdaG < 0 {
		return given, given.Check()
	}
	withG := func(lambdaG float64) *Model { return m.WithRidge(o.LambdaY, lambdaG) }
	if o.LambdaY == 0 {
		ratio := tune.Ratio(m.data(), experiments)
		withG = func(lambdaG float64) *Model { return m.WithRidge(lambdaG/ratio, lambdaG) }
	}
	if o.LambdaG != 0 {
		return withG(o.LambdaG), nil
	}

	settings, reference := o.Settings(m), m.followable(experiments)
	settings.Robust = nil // λ is for the paper's controller.
	var unit float64
	for i, out := range settings.Outputs {
		unit = max(unit, out.Weight*m.Scale[m.Inputs+i]*m.Scale[m.Inputs+i])
	}
	unit = max(unit, leastUnit)
	plant := m.centred()
	exponent := tune.Minimise(-6, 4, 0.5, func(exponent float64) float64 {
		run, err := closedLoop(withG(unit*math.Pow(10, exponent)), settings, newRawPlant(plant), reference)
		if err != nil {
			return math.Inf(1)
		}
		return settings.cost(run, reference)
	})
	return withG(unit * math.Pow(10, exponent)), nil
}

// followable returns the first outputs of the longest run, as a reference that the plant can follow.
func (m *Model) followable(experiments []hankel.Experiment) [][]float64 {
	t := slices.MaxFunc(slices.Concat(experiments...), func(a, b hankel.Trace) int { return a.Len() - b.Len() })
	reference := make([][]float64, min(t.Len(), 200))
	for k := range reference {
		for c := m.Inputs; c < t.Width; c++ {
			reference[k] = append(reference[k], m.units().Out(c, t.Pairs(k, k+1)[c]))
		}
	}
	return reference
}
