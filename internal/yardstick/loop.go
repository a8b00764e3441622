package yardstick

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Controller is a controller under test.
type Controller interface {
	// Step returns the inputs for the readings y, the measured disturbances d and
	// the setpoints r. It may reuse its result, and must not keep its arguments.
	Step(y, d, r []float64) []float64
}

// Candidate returns a fresh controller, at rest on the plant's centres. Every
// one that it returns must behave alike.
type Candidate func() Controller

// The lengths of the tests, in response times.
const (
	stageLength    = 12 // for each setpoint, and a task's load
	loadLength     = 20
	spectrumLength = 40
	noiseLength    = 40
	settlingLength = 80
)

// loop is a plant under control.
type loop struct {
	plant      Plant
	simulator  *Simulator
	controller Controller
	setpoint   []float64
	// bias is added to the readings. y and u are the last period's readings and inputs.
	bias, y, u []float64
}

func (p Plant) loop(c Candidate, seed uint64) *loop {
	return &loop{
		plant: p, simulator: p.Simulator(seed), controller: c(), setpoint: p.Rest(),
		bias: make([]float64, len(p.Outputs)), y: make([]float64, len(p.Outputs)),
	}
}

// operatingPoint returns the setpoints at which the plant is tested.
func (p Plant) operatingPoint() []float64 {
	if p.approach == nil {
		return p.Rest()
	}
	return p.approach[len(p.approach)-1]
}

// settled returns a loop that has had time to come to rest at the operating point.
func (p Plant) settled(c Candidate, seed uint64) *loop {
	l := p.loop(c, seed)
	for _, l.setpoint = range p.approach {
		l.run(stageLength)
	}
	l.run(stageLength)
	return l
}

// step runs one period, and returns the true error Σ|y − r| at its start.
func (l *loop) step() float64 {
	e := floats.Distance(l.simulator.Truth(), l.setpoint, 1)
	floats.AddTo(l.y, l.simulator.Read(), l.bias)
	l.u = l.controller.Step(l.y, l.simulator.Disturbances, l.setpoint)
	l.simulator.Step(l.u)
	if math.IsNaN(e) {
		return math.Inf(1)
	}
	return e
}

// run lets that many response times pass, and returns their IAE and largest error.
func (l *loop) run(responseTimes float64) (iae, peak float64) {
	for range l.plant.Periods(responseTimes) {
		e := l.step()
		iae, peak = iae+e*l.plant.Period, max(peak, e)
	}
	return iae, peak
}
