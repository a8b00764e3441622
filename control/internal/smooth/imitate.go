package smooth

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/hankel"
	"deepcbridge/control/internal/predictor"
)

// Imitate smooths what a raw Hankel matrix predicts, for a model whose runs are
// not at hand. noise is the scaled standard deviation of each reading. The result
// has no held-out models.
func Imitate(p *predictor.Map, noise []float64) (*Model, error) {
	const (
		samples, hold = 2000, 4
		// An unstable plant starts anew when it has run this far.
		runAway = 100
		// blur keeps the fit from chasing what is only the raw matrix's noise.
		blur = 0.3
	)
	s, random := p.Shape, rand.New(rand.NewPCG(1, 1))
	var runs []hankel.Experiment
	var v []float64
	z := make([]float64, p.At.States())
	for k := range samples {
		if k == 0 || !(floats.Norm(z, math.Inf(1)) < runAway) {
			v, runs = make([]float64, p.At.Size), append(runs, hankel.Experiment{{Width: s.Width()}})
			v[p.At.One] = 1
		}
		u := v[p.At.Uf:][:s.Inputs]
		for j := range u {
			if random.IntN(hold) == 0 {
				u[j] = random.NormFloat64()
			}
		}
		dense.Mul(z, p.Step, v)
		p.MoveOn(v, z)
		y := slices.Clone(z[p.Newest():])
		for i := range y {
			y[i] += blur * noise[i] * random.NormFloat64()
		}
		t := &runs[len(runs)-1][0]
		t.Data = append(append(t.Data, u...), y...)
	}
	m, _, err := Learn(context.Background(), runs, Options{Inputs: s.Inputs, Units: p.Units, Horizon: 1, Straight: true})
	if err != nil {
		return nil, err
	}
	for i := range m.Outputs {
		o := &m.Outputs[i]
		o.Noise, o.HeldOut, o.Errors = noise[i], nil, nil
	}
	for c, center := range m.Center { // The range of the real data is not known.
		m.Low[c], m.High[c] = center-3*m.Scale[c], center+3*m.Scale[c]
	}
	return m, nil
}
