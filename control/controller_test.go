package control

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/qp"
)

// commissioned returns a plant that is quiet from now on, and a model from its noisy past.
func commissioned(tb testing.TB, inputs, outputs int, o Options) (*truePlant, *Model) {
	tb.Helper()
	p := randomPlant(11, inputs, outputs, 3).noisy(0.01, 0.05)
	m, _ := mustBuild(tb, p.collect(3, 250), o)
	return p.noisy(0, 0), m
}

// steady returns the outputs on which the plant settles when all inputs are u.
func (p *truePlant) steady(u float64) []float64 {
	return p.play(slices.Repeat([][]float64{slices.Repeat([]float64{u}, p.b.RawMatrix().Cols)}, 500)).Y[499]
}

func TestALoadLeavesNoOffset(t *testing.T) {
	for _, size := range [][2]int{{1, 1}, {2, 2}, {3, 1}, {1, 3}} {
		for _, regularizer := range []Regularizer{Projection, Ridge} {
			p, m := commissioned(t, size[0], size[1], Options{Horizon: 12, Regularizer: regularizer})
			r := p.steady(1.5) // within reach, however few the inputs
			for _, filter := range []Filter{FilterFitted, FilterOff} {
				miss := func(offsetFree bool) float64 {
					s := m.Settings()
					s.Filter, s.OffsetFree = filter, offsetFree
					p.x.Zero()
					return distance(p.follow(mustStart(t, m, s), r, 0.7, 3000).Y[2999], r)
				}
				if with, without := miss(true), miss(false); with > 1e-4 || without < 1e-2 {
					t.Errorf("%v, %v, filter %v: the error is %g, and %g without offset states", size, regularizer, filter, with, without)
				}
			}
		}
	}
}

func TestASetpointOutOfReachWindsNothingUp(t *testing.T) {
	p, m := commissioned(t, 1, 1, Options{Horizon: 12})
	recovery := func(stuck int) Run {
		c := mustStart(t, m, m.Settings().limited(1, 0.5))
		p.x.Zero()
		if u := p.follow(c, p.steady(50), 0, stuck).U[stuck-1][0]; math.Abs(u-1) > 1e-9 {
			t.Fatalf("the input is %v, not at its limit", u)
		}
		return p.follow(c, []float64{0}, 0, 30)
	}
	short, long := recovery(200), recovery(5000)
	if d := distance(slices.Concat(short.U...), slices.Concat(long.U...)); d > 1e-3 {
		t.Errorf("the time at the limit changed the recovery by %g", d)
	}
}

func TestOutputLimitsAreKeptAndSoft(t *testing.T) {
	p, m := commissioned(t, 1, 1, Options{Horizon: 12})
	s, size := m.Settings().limited(5, math.Inf(1)), math.Abs(p.steady(1)[0])
	s.Outputs[0].Max = size
	c := mustStart(t, m, s)
	run := p.follow(c, []float64{2 * size}, 0, 200)
	if peak, end := slices.Max(slices.Concat(run.Y...)), run.Y[199][0]; peak > 1.05*size || math.Abs(end-size) > 0.002*size {
		t.Errorf("with a limit of %g the output peaks at %g and ends at %g", size, peak, end)
	}
	if plan := c.Step([]float64{100 * size}, []float64{0}); plan.Status != qp.Optimal {
		t.Errorf("far beyond the limit, the status is %v", plan.Status)
	}
}

func TestStartsWithoutABump(t *testing.T) {
	_, m := commissioned(t, 2, 2, Options{Horizon: 12})
	c, u, y := mustStart(t, m, m.Settings()), []float64{3, -2}, []float64{7, 1} // not a steady state of the model
	c.Reset(u)
	for k := range 5 {
		if got := c.Step(y, y).First(); distance(got, u) > 1e-3 {
			t.Fatalf("step %d: the inputs went from %v to %v", k, u, got)
		}
		c.Applied(u)
	}
}

func TestFollowsThePlantThroughGapsAndManualInputs(t *testing.T) {
	p := randomPlant(5, 1, 2, 3)
	m, _ := mustBuild(t, p.collect(1, 200), Options{Past: 3, Horizon: 5})
	c, nan := mustStart(t, m, m.Settings()), math.NaN()
	var u []float64
	for k, manual := range p.excitation(60) {
		y := p.read()
		switch {
		case k%10 == 3:
			y[1] = nan
		case k%10 == 6:
			y[0], y[1] = nan, math.Inf(1)
		case k%10 > 7:
			c.Skip()
			p.write(u)
			continue
		}
		if d := distance(c.Step(y, []float64{nan, 1}).Estimate, p.truth()); d > 1e-6 {
			t.Fatalf("step %d: the estimate is off by %g", k, d)
		}
		u = manual
		c.Applied(u)
		p.write(u)
	}
}

func TestAppliesSeveralInputsPerSolve(t *testing.T) {
	p, m := commissioned(t, 2, 2, Options{Horizon: 12})
	s := m.Settings()
	s.Apply = 3
	c := mustStart(t, m, s)
	var solved []float64
	for k := range 9 {
		plan := c.Step(p.read(), []float64{float64(k), 0})
		if k%3 == 0 {
			if solved != nil && distance(plan.First(), solved[6:8]) < 1e-3 {
				t.Errorf("step %d: no new plan was made", k)
			}
			solved = slices.Clone(plan.Inputs)
		}
		if want := solved[2*(k%3):][:2]; distance(plan.First(), want) > 1e-12 {
			t.Errorf("step %d: applies %v, but planned %v", k, plan.First(), want)
		}
		c.Applied(plan.First())
		p.write(plan.First())
	}
}

func TestInputsStayWithinLimitsWhateverHappens(t *testing.T) {
	p, projection := commissioned(t, 2, 2, Options{Horizon: 12})
	wild := []float64{math.NaN(), math.Inf(1), -1e308, 1e200, 1e12, 0, 1, -3}
	pair := func() []float64 { return []float64{wild[p.random.IntN(len(wild))], wild[p.random.IntN(len(wild))]} }
	for _, m := range []*Model{projection, projection.WithRidge(100, 1)} {
		for _, budget := range []int{1, 0} {
			s := m.Settings().limited(1, 0.2)
			s.MaxIterations, s.Outputs[0].Max = budget, 0.5
			c, last, seen := mustStart(t, m, s), []float64{0, 0}, map[qp.Status]bool{}
			for k := range 3000 {
				if k%20 == 0 {
					c.Reset(last)
				}
				plan := c.Step(pair(), pair())
				u := plan.First()
				if seen[plan.Status] = true; distance(u, []float64{0, 0}) > 1 || distance(u, last) > 0.2+1e-12 {
					t.Fatalf("%v, step %d, %v: %v follows %v", m.Regularizer, k, plan.Status, u, last)
				}
				copy(last, u)
				c.Applied(u)
			}
			if budget == 1 && !seen[qp.IterationLimit] {
				t.Errorf("%v: a budget of one iteration never ran out", m.Regularizer)
			}
		}
	}
}

func TestNoWeightOnAnInputWithDeadTime(t *testing.T) {
	p := paperPlant(1)
	p.c = mat.NewDense(1, 2, []float64{1, 0}) // the last planned input has no effect
	m, _ := mustBuild(t, p.collect(1, 100), Options{Past: 2, Horizon: 5})
	if y := p.follow(mustStart(t, m, weighted(m, 0, 0)), []float64{1}, 0, 5).Y; math.Abs(y[2][0]-1) > 1e-3 {
		t.Errorf("the output is %v, and should reach 1 in two steps", y)
	}
}

func TestAStepAllocatesNothing(t *testing.T) {
	p, projection := commissioned(t, 2, 2, Options{Horizon: 12})
	for _, m := range []*Model{projection, projection.WithRidge(100, 1)} {
		s := m.Settings().limited(0.5, 0.1)
		s.Outputs[0].Max = 0.2
		c, y, r, k := mustStart(t, m, s), p.read(), make([]float64, 2), 0.0
		// One run of many steps, since AllocsPerRun rounds its mean down.
		if n := testing.AllocsPerRun(1, func() {
			c.Reset(y)
			for range 200 {
				k++
				r[0], r[1] = 3*math.Sin(k/5), math.Cos(k/3)
				c.Applied(c.Step(y, r).First())
			}
			c.Skip()
		}); n != 0 {
			t.Errorf("%v: %v allocations", m.Regularizer, n)
		}
	}
}

func TestNewRefusesBadModelsAndSettings(t *testing.T) {
	_, good := commissioned(t, 1, 1, Options{Past: 2, Horizon: 4})
	for want, spoil := range map[string]func(*Model, *Settings){
		"factor has 3 values":   func(m *Model, _ *Settings) { m.Factor = m.Factor[:3] },
		"filtered has 1 values": func(m *Model, _ *Settings) { m.Filtered = []float64{1} },
		"scale[0] = 0":          func(m *Model, _ *Settings) { m.Scale = []float64{0, 1} },
		"at least 1":            func(m *Model, _ *Settings) { m.Past = -1 },
		"exceed the limit":      func(m *Model, _ *Settings) { m.Horizon = math.MaxInt },
		"must both be positive": func(m *Model, _ *Settings) { m.Regularizer = Ridge },
		"the model has 1 and 1": func(_ *Model, s *Settings) { s.Inputs = nil },
		"apply = 5":             func(_ *Model, s *Settings) { s.Apply = 5 },
		"input 1":               func(_ *Model, s *Settings) { s.Inputs[0].MaxMove = 0 },
		"output 1":              func(_ *Model, s *Settings) { s.Outputs[0].Weight = math.NaN() },
		"one per output":        func(_ *Model, s *Settings) { s.Filter = FilterManual },
	} {
		m, s := *good, good.Settings()
		spoil(&m, &s)
		if _, err := New(&m, s); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
