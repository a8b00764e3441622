package control

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"deepcbridge/internal/yardstick"
)

// tunedPlant is a benchmark plant with a model of it, and tuned settings.
type tunedPlant struct {
	plant    yardstick.Plant
	model    *Model
	settings Settings
}

// commission builds a model of the plant with every gain multiplied by gain.
func commission(tb testing.TB, p yardstick.Plant, gain float64) tunedPlant {
	tb.Helper()
	return commissionFrom(tb, p, excite(p, gain))
}

// excite returns two runs of 15 response times.
func excite(p yardstick.Plant, gain float64) (runs []Run) {
	random, hold := rand.New(rand.NewPCG(1, 2)), max(2, p.Periods(0.3))
	for seed := range uint64(2) {
		var run Run
		plant, u := p.Simulator(seed+1), p.Centers()
		for k := range max(300, p.Periods(15)) {
			for j, in := range p.Inputs {
				if plant.Gains[j] = gain; k%hold == 0 {
					u[j] = in.Center + in.Amplitude*math.Copysign(0.5+random.Float64()/2, random.NormFloat64())
				}
			}
			run.U, run.Y = append(run.U, slices.Clone(u)), append(run.Y, slices.Clone(plant.Read()))
			plant.Step(u)
		}
		runs = append(runs, run)
	}
	return runs
}

func commissionFrom(tb testing.TB, p yardstick.Plant, runs []Run) tunedPlant {
	tb.Helper()
	model, diagnosis := mustBuild(tb, runs, Options{Horizon: 20, Smoothing: SmoothedFirst, Settings: func(m *Model) Settings {
		s := m.Settings()
		s.Robust, s.Watch = &Robust{MaxSensitivity: yardstick.MaxSensitivity}, Guarded
		for j, in := range p.Inputs {
			s.Inputs[j] = Input{Min: in.Min, Max: in.Max, MaxMove: math.Inf(1), ChooseMoveWeight: true, MaxNoise: yardstick.MaxInputNoise * in.Amplitude}
		}
		return s
	}})
	return tunedPlant{p, model, diagnosis.Settings}
}

// with returns a copy whose settings have been edited.
func (c tunedPlant) with(edit func(*Settings)) tunedPlant {
	c.settings.Inputs, c.settings.Outputs = slices.Clone(c.settings.Inputs), slices.Clone(c.settings.Outputs)
	edit(&c.settings)
	return c
}

func (c tunedPlant) watched(w Watch) tunedPlant { return c.with(func(s *Settings) { s.Watch = w }) }

// trial is a closed loop, which learns as a run does.
type trial struct {
	tunedPlant
	tb         testing.TB
	controller *Controller
	simulator  *yardstick.Simulator
	// setpoints gives those of a sample, and preview lets the controller see them coming.
	setpoints func(k int) []float64
	preview   bool
	// actuate, if not nil, turns the inputs that are asked for into those that the plant gets.
	actuate func(u []float64) []float64

	// These have an element for each sample so far. The errors are those of the true outputs.
	inputs, errors [][]float64
	health         []Health
	learned        int
	reference      []float64
}

func (c tunedPlant) start(tb testing.TB, seed uint64, setpoints func(k int) []float64) *trial {
	tb.Helper()
	t := &trial{tunedPlant: c, tb: tb, controller: mustStart(tb, c.model, c.settings), simulator: c.plant.Simulator(seed), setpoints: setpoints}
	t.controller.Reset(c.plant.Centers())
	return t
}

// inTurn holds each of the setpoints for that many samples, round and round.
func inTurn(samples int, setpoints ...[]float64) func(int) []float64 {
	return func(k int) []float64 { return setpoints[k/samples%len(setpoints)] }
}

// run goes on for some samples, and returns their summed absolute error.
func (t *trial) run(samples int) (iae float64) {
	for range samples {
		k := len(t.errors)
		r := t.setpoints(k)
		e := slices.Clone(t.simulator.Truth())
		for i := range e {
			e[i] -= r[i]
			iae += math.Abs(e[i])
		}
		if t.preview {
			t.reference = t.reference[:0]
			for ahead := range t.controller.Horizon() {
				t.reference = append(t.reference, t.setpoints(k+1+ahead)...)
			}
			r = t.reference
		}
		plan := t.controller.Step(t.simulator.Read(), r)
		asked := slices.Clone(plan.First())
		t.inputs, t.errors, t.health = append(t.inputs, asked), append(t.errors, e), append(t.health, plan.Health)
		u := asked
		if t.actuate != nil {
			u = t.actuate(asked)
		}
		t.controller.Applied(u)
		t.controller.Asked(asked)
		t.simulator.Step(u)
		t.learn()
	}
	return iae
}

func (t *trial) learn() {
	lesson := t.controller.Lesson()
	if lesson == nil {
		return
	}
	model, settings, err := t.model.Relearn(t.tb.Context(), lesson, t.settings)
	if errors.Is(err, ErrNotBetter) {
		return
	} else if err != nil {
		t.tb.Fatal(err)
	}
	next := mustStart(t.tb, model, settings)
	next.TakeOver(t.controller)
	t.model, t.settings, t.controller, t.learned = model, settings, next, t.learned+1
}

// firstAlarm returns the sample of the first alarm, or −1.
func (t *trial) firstAlarm() int {
	return slices.IndexFunc(t.health, func(h Health) bool { return h.Verdict >= Changed })
}

func (t *trial) now() Health { return t.health[len(t.health)-1] }

// worst returns the largest error of the last samples.
func (t *trial) worst(samples int) (worst float64) {
	for _, e := range t.errors[len(t.errors)-samples:] {
		worst = max(worst, slices.Max(e), -slices.Min(e))
	}
	return worst
}

// column returns one channel of the last samples.
func column(rows [][]float64, channel, samples int) (values []float64) {
	for _, row := range rows[len(rows)-samples:] {
		values = append(values, row[channel])
	}
	return values
}
