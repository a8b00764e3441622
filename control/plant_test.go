package control

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// truePlant is x⁺ = A·x + B·u + w, y = C·x + v: the truth that the tests compare with.
type truePlant struct {
	a, b, c         *mat.Dense
	x               *mat.VecDense
	process, sensor float64 // standard deviations
	random          *rand.Rand
}

func paperPlant(seed uint64) *truePlant {
	return &truePlant{
		a: mat.NewDense(2, 2, []float64{0.8, 1, 0, 0.8}), b: mat.NewDense(2, 1, []float64{0, 1}), c: mat.NewDense(1, 2, []float64{1, 1}),
		x: mat.NewVecDense(2, nil), random: rand.New(rand.NewPCG(seed, 0)),
	}
}

// randomPlant is a stable chain of lags with random inputs and outputs.
func randomPlant(seed uint64, inputs, outputs, states int) *truePlant {
	p := &truePlant{x: mat.NewVecDense(states, nil), random: rand.New(rand.NewPCG(seed, 1))}
	fill := func(rows, columns int, f func(i, j int) float64) *mat.Dense {
		m := mat.NewDense(rows, columns, nil)
		m.Apply(func(i, j int, _ float64) float64 { return f(i, j) }, m)
		return m
	}
	p.a = fill(states, states, func(i, j int) float64 {
		switch j - i {
		case 0:
			return 0.5 + 0.4*float64(i+1)/float64(states)
		case 1:
			return 0.2 * p.random.NormFloat64()
		}
		return 0
	})
	p.b = fill(states, inputs, func(_, _ int) float64 { return 0.3 * p.random.NormFloat64() })
	p.c = fill(outputs, states, func(_, _ int) float64 { return p.random.NormFloat64() })
	return p
}

func (p *truePlant) noisy(process, sensor float64) *truePlant {
	p.process, p.sensor = process, sensor
	return p
}

func (p *truePlant) truth() []float64 {
	var y mat.VecDense
	y.MulVec(p.c, p.x)
	return y.RawVector().Data
}

func (p *truePlant) read() []float64 {
	y := p.truth()
	for i := range y {
		y[i] += p.sensor * p.random.NormFloat64()
	}
	return y
}

func (p *truePlant) write(u []float64) {
	var forced mat.VecDense
	forced.MulVec(p.b, mat.NewVecDense(len(u), u))
	p.x.MulVec(p.a, p.x)
	for i := range p.x.Len() {
		p.x.SetVec(i, p.x.AtVec(i)+forced.AtVec(i)+p.process*p.random.NormFloat64())
	}
}

// excitation returns unit Gaussian inputs.
func (p *truePlant) excitation(samples int) [][]float64 {
	u := make([][]float64, samples)
	for k := range u {
		for range p.b.RawMatrix().Cols {
			u[k] = append(u[k], p.random.NormFloat64())
		}
	}
	return u
}

// play applies u once, and leaves the plant at rest.
func (p *truePlant) play(u [][]float64) (r Run) {
	for _, row := range u {
		r.U, r.Y = append(r.U, slices.Clone(row)), append(r.Y, p.read())
		p.write(row)
	}
	p.x.Zero()
	return r
}

// collect repeats one excitation.
func (p *truePlant) collect(runs, samples int) (all []Run) {
	u := p.excitation(samples)
	for range runs {
		all = append(all, p.play(u))
	}
	return all
}

// follow closes the loop for some steps, with a load on the inputs, and returns
// the inputs and the true outputs.
func (p *truePlant) follow(c *Controller, r []float64, load float64, steps int) (run Run) {
	for range steps {
		u := slices.Clone(c.Step(p.read(), r).First())
		c.Applied(u)
		run.U, run.Y = append(run.U, slices.Clone(u)), append(run.Y, p.truth())
		for j := range u {
			u[j] += load
		}
		p.write(u)
	}
	return run
}

func mustBuild(tb testing.TB, runs []Run, o Options) (*Model, *Diagnosis) {
	tb.Helper()
	m, d, err := Build(runs, o)
	if err != nil {
		tb.Fatal(err)
	}
	return m, d
}

// mustStart returns a controller for a plant at rest with zero inputs.
func mustStart(tb testing.TB, m *Model, s Settings) *Controller {
	tb.Helper()
	c, err := New(m, s)
	if err != nil {
		tb.Fatal(err)
	}
	c.Reset(make([]float64, m.Inputs))
	return c
}

// weighted returns the model's settings with plain weights.
func weighted(m *Model, input, move float64) Settings {
	s := m.Settings()
	for j := range s.Inputs {
		s.Inputs[j].Weight, s.Inputs[j].MoveWeight = input, move
	}
	for i := range s.Outputs {
		s.Outputs[i].Weight = 1
	}
	return s
}

func (s Settings) limited(size, move float64) Settings {
	for j := range s.Inputs {
		s.Inputs[j].Min, s.Inputs[j].Max, s.Inputs[j].MaxMove = -size, size, move
	}
	return s
}

// wave returns the references for the horizon after step k.
func wave(k, horizon, outputs int, amplitude float64) (r []float64) {
	for step := range horizon {
		for i := range outputs {
			r = append(r, amplitude*math.Sin(0.3*float64(k+1+step)+float64(i)))
		}
	}
	return r
}

// distance is the largest difference, and infinite if there is a NaN.
func distance(a, b []float64) (d float64) {
	for i := range b {
		d = max(d, math.Abs(a[i]-b[i]))
	}
	if math.IsNaN(d) {
		return math.Inf(1)
	}
	return d
}
