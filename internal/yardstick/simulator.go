package yardstick

import (
	"math/rand/v2"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/pid"
)

// Simulator runs a plant, from rest at its centres. What drives the plant is
//
//	Center + Gains·(sat(u) + Load − Center).
//
// The exported slices may be changed between steps.
type Simulator struct {
	// Gains and Load have a value for each input, and start at 1 and at 0.
	Gains, Load []float64
	// Disturbances are the measured ones. They start at 0.
	Disturbances []float64

	plant Plant
	// A linear plant is a sum of paths, and a curved one has a state.
	paths []path
	state state
	// drive holds the inputs' deviations from their centres, and then the disturbances.
	drive          []float64
	truth, reading []float64
	random         *rand.Rand
}

// path runs the difference equation from one element of drive to one output.
type path struct {
	from, to int
	process  pid.Process
	// u and y are past values, the latest first.
	u, y []float64
}

// Simulator returns the plant at rest. The seed is that of the sensors' noise,
// and zero turns the noise off.
func (p Plant) Simulator(seed uint64) *Simulator {
	s := &Simulator{
		Gains: num.Fill(make([]float64, len(p.Inputs)), 1), Load: make([]float64, len(p.Inputs)),
		plant: p, truth: p.Rest(), reading: p.Rest(),
	}
	if p.Disturbance != nil {
		s.Disturbances = make([]float64, len(p.Disturbance[0]))
	}
	s.drive = make([]float64, len(p.Inputs)+len(s.Disturbances))
	s.addPaths(p.G, 0)
	s.addPaths(p.Disturbance, len(p.Inputs))
	if p.curve != nil {
		s.state = p.curve.rest(p.Inputs[0].Center)
	}
	if seed != 0 {
		s.random = rand.New(rand.NewPCG(seed, 0))
	}
	s.sense()
	return s
}

func (s *Simulator) addPaths(matrix [][]Transfer, first int) {
	for i, row := range matrix {
		for j, g := range row {
			p := g.system(s.plant.Period).sample(s.plant.Period)
			s.paths = append(s.paths, path{
				from: first + j, to: i, process: p, u: make([]float64, p.Delay+len(p.B)), y: make([]float64, len(p.A)),
			})
		}
	}
}

// Read returns the sensors' readings, and Truth what they would be without
// noise. Step overwrites both.
func (s *Simulator) Read() []float64 { return s.reading }

// Truth returns the outputs without noise.
func (s *Simulator) Truth() []float64 { return s.truth }

// Step holds the inputs u for one period.
func (s *Simulator) Step(u []float64) {
	p := &s.plant
	for i, in := range p.Inputs {
		s.drive[i] = s.Gains[i] * (num.Clamp(u[i], in.Min, in.Max) + s.Load[i] - in.Center)
	}
	copy(s.drive[len(p.Inputs):], s.Disturbances)
	for i, out := range p.Outputs {
		s.truth[i] = out.Rest
	}
	for i := range s.paths {
		path := &s.paths[i]
		s.truth[path.to] += path.step(s.drive[path.from])
	}
	if p.curve != nil {
		s.state = p.curve.advance(s.state, p.Inputs[0].Center+s.drive[0], p.Period)
		s.truth[0] = p.curve.output(s.state)
	}
	s.sense()
}

func (s *Simulator) sense() {
	copy(s.reading, s.truth)
	if s.random != nil {
		for i, out := range s.plant.Outputs {
			s.reading[i] += out.Noise * s.random.NormFloat64()
		}
	}
}

// step takes u_k and returns y_{k+1}.
func (p *path) step(u float64) (y float64) {
	push(p.u, u)
	for i, b := range p.process.B {
		y += b * p.u[p.process.Delay+i]
	}
	for i, a := range p.process.A {
		y -= a * p.y[i]
	}
	push(p.y, y)
	return y
}

func push(past []float64, latest float64) {
	copy(past[1:], past)
	past[0] = latest
}
