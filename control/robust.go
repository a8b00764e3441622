package control

import (
	"cmp"
	"context"
	"slices"

	"deepcbridge/control/internal/predictor"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
)

// robust is the controller on smoothed Hankel matrices. It plans on a grid that
// reaches the plant's settling, with the weights and the filter of a tuning.
//
// It works in the values in which the plant is linear: scaled, and through their
// curves if the model has any. The filter's state is the same at every operating
// point, so a change of region changes the gains and bumps nothing.
type robust struct {
	model     *smooth.Model
	outputs   []Output
	actuators []actuator
	grid      predictor.Grid
	samples   int // in a plan

	regions     []*region
	region      *region
	observer    *observer
	scheduler   scheduler
	planner     planner
	feedforward *feedforward
	easing      easing
}

func newRobust(m *Model, s Settings) (*robust, error) {
	t, err := m.tuned(context.Background(), s)
	if err != nil {
		return nil, err
	}
	sm := m.Smoothed
	c := &robust{
		model: sm, outputs: slices.Clone(s.Outputs), grid: t.points[0].workshop.Design.Predictor.Grid,
		actuators: newActuators(s.Inputs, sm.Center, sm.Scale, sm.Curve),
	}
	c.samples = cmp.Or(s.Robust.Horizon, c.grid.View())
	for _, p := range t.points {
		r, err := newRegion(p, s)
		if err != nil {
			return nil, err
		}
		c.regions = append(c.regions, r)
	}
	c.region, c.scheduler = c.regions[0], newScheduler(sm, c.grid)
	if c.observer, err = newObserver(sm, c.regions); err != nil {
		return nil, err
	}
	c.easing = newEasing(m.Outputs, c.grid.View())
	c.feedforward = newFeedforward(c.regions, c.observer)
	c.planner, err = newPlanner(c, s)
	return c, err
}

func (c *robust) horizon() int        { return c.samples }
func (c *robust) inputs() []actuator  { return c.actuators }
func (c *robust) relimit()            {} // Every plan reads the limits afresh.
func (c *robust) measure(d []float64) { c.observer.measure(d, c.grid.Knots) }

func (c *robust) reset() {
	for _, r := range c.regions {
		r.solver.Reset()
	}
}

// linear returns an output's value in the units of the filter, and engineering undoes that.
func (c *robust) linear(output int, y float64) float64 {
	channel := c.model.Driving() + output
	return c.model.Curve(channel).At((y - c.model.Center[channel]) / c.model.Scale[channel])
}

func (c *robust) engineering(output int, w float64) float64 {
	channel := c.model.Driving() + output
	return c.model.Curve(channel).Inverse(w)*c.model.Scale[channel] + c.model.Center[channel]
}

func (c *robust) read(y []float64) []float64 {
	for i, v := range y {
		c.observer.reading[i] = c.linear(i, v)
	}
	return c.observer.reading
}

func (c *robust) drive() {
	for j := range c.actuators {
		c.observer.driving[j] = c.actuators[j].in(c.actuators[j].last)
	}
}

func (c *robust) start(y []float64) bool {
	w := c.read(y)
	if !num.AllFinite(w) {
		return false
	}
	c.drive()
	c.enter(c.scheduler.start(c.actuators, w))
	c.observer.start()
	c.easing.start(c.region.point.workshop.Design.Noise)
	c.feedforward.start(c.observer)
	c.planner.steady.restart()
	return true
}

func (c *robust) correct(y []float64) bool {
	c.read(y)
	if !c.observer.correct() {
		return false
	}
	if len(c.regions) > 1 {
		c.enter(c.scheduler.follow(c.actuators, c.observer.estimate))
	}
	return true
}

func (c *robust) enter(index int) {
	if c.regions[index] != c.region {
		c.region = c.regions[index]
		c.region.solver.Reset()
	}
	c.observer.enter(index)
}

func (c *robust) plan(p *Plan, r []float64) { c.planner.plan(c, p, r) }

func (c *robust) advance(bool) {
	c.drive()
	c.feedforward.advance(c.region, c.observer)
	c.observer.advance()
}

func (c *robust) inherit(from engine) bool {
	old, ok := from.(*robust)
	if !ok || !slices.EqualFunc(old.model.Outputs, c.model.Outputs, func(a, b smooth.Output) bool { return slices.Equal(a.Factor, b.Factor) }) {
		return false
	}
	c.scheduler = old.scheduler
	c.enter(c.scheduler.index)
	c.observer.inherit(old.observer)
	c.feedforward.start(c.observer)
	c.planner.steady.restart()
	return true
}

// scheduler says which operating point is nearest.
type scheduler struct {
	model *smooth.Model
	// places are the points' values in the scheduling channel, and value is the plant's.
	places []float64
	value  float64
	// rate is the share by which value follows an input in one sample.
	rate  float64
	index int
}

func newScheduler(m *smooth.Model, grid predictor.Grid) scheduler {
	s := scheduler{model: m, rate: min(20/float64(grid.View()), 1)}
	for _, p := range m.Points() {
		if m.Schedule != nil {
			s.places = append(s.places, p[m.Schedule.Channel])
		}
	}
	return s
}

// now returns the scaled value of the scheduling channel, given the linear outputs w.
func (s *scheduler) now(actuators []actuator, w []float64) float64 {
	channel := s.model.Schedule.Channel
	if channel < len(actuators) {
		return s.model.Units().In(channel, actuators[channel].asked)
	}
	return s.model.Curve(channel).Inverse(w[max(channel-s.model.Driving(), 0)])
}

func (s *scheduler) start(actuators []actuator, w []float64) int {
	if s.model.Schedule == nil {
		return 0
	}
	s.value = s.now(actuators, w)
	return s.follow(actuators, w)
}

// follow moves on to a neighbour once that is clearly nearer, so noise makes no chatter.
func (s *scheduler) follow(actuators []actuator, w []float64) int {
	const beyond = 0.6 // of the way to the neighbour
	rate := 1.0
	if s.model.Schedule.Channel < len(actuators) { // An input swings widely on the way to where it will rest.
		rate = s.rate
	}
	s.value += rate * (s.now(actuators, w) - s.value)
	for s.index+1 < len(s.places) && s.value > s.places[s.index]+beyond*(s.places[s.index+1]-s.places[s.index]) {
		s.index++
	}
	for s.index > 0 && s.value < s.places[s.index]+beyond*(s.places[s.index-1]-s.places[s.index]) {
		s.index--
	}
	return s.index
}
