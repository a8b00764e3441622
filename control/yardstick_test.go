package control_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"deepcbridge/control"
	"deepcbridge/internal/yardstick"
)

// bench is a plant of the yardstick with a way to collect its data.
type bench struct {
	yardstick.Plant
	// length is that of the run in response times, and levels the number of the slow signal's.
	length float64
	levels int
	// actuator and sensor, if not nil, bend the plant.
	actuator, sensor func(float64) float64
}

func plain(p yardstick.Plant) bench { return bench{Plant: p, length: 15, levels: 2} }

func process(num, den []float64, delay, responseTime float64) bench {
	return plain(yardstick.Process("test", yardstick.Transfer{Num: num, Den: den, Delay: delay}, responseTime))
}

// threeLags has a period of half a second.
func threeLags() bench { return process([]float64{1}, []float64{240, 124, 20, 1}, 0, 20) }

// collect returns a run under a slow signal and a fast one.
func (b bench) collect(seed uint64) (run control.Run) {
	random, plant := rand.New(rand.NewPCG(seed, 7)), b.Simulator(seed)
	hold, share := max(b.Periods(0.5), 2), 0.6
	if b.levels > 2 {
		hold, share = b.Periods(1.2), 0.87
	}
	fast, slow := make([]float64, len(b.Inputs)), make([]float64, len(b.Inputs))
	for k := range max(b.Periods(b.length), 100) {
		u := b.Centers()
		for j, in := range b.Inputs {
			if k%max(2, hold/12) == 0 {
				fast[j] = float64(2*random.IntN(2) - 1)
			}
			if k%hold == 0 && b.levels == 2 {
				slow[j] = float64(2*random.IntN(2) - 1)
			} else if b.levels > 2 { // up and down a staircase
				slow[j] = math.Max(-1, math.Min(1, 1.2*math.Sin(2*math.Pi*float64(k/hold)/float64(2*b.levels))))
			}
			u[j] += in.Amplitude * (share*slow[j] + (1-share)*fast[j])
		}
		run.U, run.Y = append(run.U, u), append(run.Y, through(b.sensor, plant.Read()))
		plant.Step(through(b.actuator, u))
	}
	return run
}

func through(curve func(float64) float64, values []float64) []float64 {
	values = slices.Clone(values)
	for i := 0; curve != nil && i < len(values); i++ {
		values[i] = curve(values[i])
	}
	return values
}

// options ask for the default controller of a rig file.
func (b bench) options() control.Options {
	return control.Options{Horizon: 20, Smoothing: control.SmoothedFirst, Settings: func(m *control.Model) control.Settings {
		s := m.Settings()
		for j, in := range b.Inputs {
			s.Inputs[j] = control.Input{Min: in.Min, Max: in.Max, MaxMove: math.Inf(1), ChooseMoveWeight: true, MaxNoise: yardstick.MaxInputNoise * in.Amplitude}
		}
		s.Robust, s.Watch = &control.Robust{MaxSensitivity: yardstick.MaxSensitivity}, control.Guarded
		return s
	}}
}

func (b bench) build(tb testing.TB, runs ...control.Run) (*control.Model, *control.Diagnosis) {
	tb.Helper()
	if runs == nil {
		runs = []control.Run{b.collect(1)}
	}
	m, d, err := control.Build(runs, b.options())
	if err != nil {
		tb.Fatal(err)
	}
	return m, d
}

// candidate offers a controller to the yardstick. The bench's curves count as a part of it.
func (b bench) candidate(tb testing.TB, m *control.Model, s control.Settings) yardstick.Candidate {
	tb.Helper()
	return func() yardstick.Controller {
		c, err := control.New(m, s)
		if err != nil {
			tb.Fatal(err)
		}
		c.Reset(b.Centers())
		return bent{b, c}
	}
}

type bent struct {
	bench      bench
	controller *control.Controller
}

func (c bent) Step(y, _, r []float64) []float64 {
	u := c.controller.Step(through(c.bench.sensor, y), through(c.bench.sensor, r)).First()
	c.controller.Applied(u)
	return through(c.bench.actuator, u)
}

// pidIAE returns that of the best PID after the plant's load.
func pidIAE(tb testing.TB, p yardstick.Plant) float64 {
	tb.Helper()
	rival, err := p.BestPID()
	if err != nil {
		tb.Fatal(err)
	}
	return rival.IAE
}

func warns(d *control.Diagnosis, code string) bool {
	return slices.ContainsFunc(d.Doubts, func(w control.Warning) bool { return string(w.Code) == code })
}

func within(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }
