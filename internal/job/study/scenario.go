package study

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/job/experiment"
)

// scenario is a plant, an experiment on it, and a task with its cost.
type scenario struct {
	name   string
	plant  config.Emulation
	period time.Duration
	// inputs gives limits, centres, amplitudes and any PID of the experiment.
	inputs []config.Input
	// The units label figures.
	inputUnit, outputUnit string
	// gain multiplies every output, as a change of units would.
	gain float64
	// settle is the number of periods at the centres before an experiment or a task.
	settle int

	runs       int
	excitation func(seed uint64) [][]float64

	// past is zero if the controller is to choose it.
	past, horizon int
	offsetFree    bool

	// The task takes steps periods. From step loadAt on, load is added to the inputs.
	steps, loadAt int
	load          []float64
	setpoint      func(k int) []float64
	preview       bool
	// quietTask takes all noise out of the task, though not out of the experiment.
	quietTask bool

	// The cost is Σ (y−r)²/gain² + inputWeight·u² + moveWeight·Δu² from step
	// scoreFrom on, where y is the reading if scoreReadings is set, or else the truth.
	inputWeight, moveWeight float64
	scoreFrom               int
	scoreReadings           bool
}

// paperScenario is the paper's example, with these variances of the noise.
func paperScenario(process, sensor float64) scenario {
	const samples = 100
	return scenario{
		name: "paper",
		plant: config.Emulation{
			Plant: config.PlantPaper, ProcessNoise: []float64{process, process}, SensorNoise: []float64{sensor},
		},
		period: time.Second,
		inputs: []config.Input{{Channel: config.Channel{Min: math.Inf(-1), Max: math.Inf(1)}, Amplitude: 1}},
		gain:   1,
		runs:   40,
		excitation: func(seed uint64) [][]float64 {
			random := rand.New(rand.NewPCG(seed, 0))
			u := make([][]float64, samples)
			for k := range u {
				u[k] = []float64{random.NormFloat64()}
			}
			return u
		},
		past: 3, horizon: 5,
		steps:       100,
		setpoint:    func(k int) []float64 { return []float64{5 * math.Sin(0.3*float64(k))} },
		preview:     true,
		inputWeight: 1, scoreReadings: true,
	}
}

// rigScenario is a day in the lab: four runs of a binary excitation, then three
// setpoints that come unannounced, and last a load. The plant has as many inputs
// as the load, all alike.
func rigScenario(plant config.Plant, period time.Duration, in config.Input, moveWeight float64, setpoints [3][]float64, load []float64) scenario {
	const stage = 100
	inputs := slices.Repeat([]config.Input{in}, len(load))
	return scenario{
		name: string(plant), plant: config.Emulation{Plant: plant}, period: period,
		inputs: inputs, gain: 1, settle: stage,
		runs: 4,
		excitation: func(seed uint64) [][]float64 {
			return experiment.Excitation(config.Collect{Samples: 300, Signal: config.PRBS, Hold: 4, Seed: seed}, inputs)
		},
		horizon: 20, offsetFree: true,
		steps: 4 * stage, loadAt: 3 * stage, load: load,
		setpoint:   func(k int) []float64 { return setpoints[min(k/stage, len(setpoints)-1)] },
		moveWeight: moveWeight, scoreFrom: stage / 2,
	}
}

func input(lo, hi, center, amplitude float64) config.Input {
	return config.Input{Channel: config.Channel{Min: lo, Max: hi}, MaxMove: math.Inf(1), Center: center, Amplitude: amplitude}
}

func tclabScenario() scenario {
	s := rigScenario(config.PlantTCLab, 10*time.Second, input(0, 100, 50, 30), 0.002,
		[3][]float64{{50, 40}, {58, 46}, {45, 44}}, []float64{-15, 10})
	s.inputUnit, s.outputUnit = "%", "°C"
	return s
}

func tanksScenario() scenario {
	s := rigScenario(config.PlantTanks, 5*time.Second, input(0, 10, 3, 0.7), 0.2,
		[3][]float64{{12.4, 12.7}, {14.5, 12.7}, {11.5, 11}}, []float64{-0.5, 0.3})
	s.inputUnit, s.outputUnit = "V", "cm"
	return s
}

func tanksNMPScenario() scenario {
	s := rigScenario(config.PlantTanksNMP, 10*time.Second, input(0, 10, 3.15, 0.7), 0.2,
		[3][]float64{{12.6, 13}, {14, 13.5}, {11.5, 11.8}}, []float64{-0.5, 0.3})
	s.inputUnit, s.outputUnit = "V", "cm"
	return s
}

// farsightedNMPScenario has a horizon that outlasts those tanks' inverse response.
// With the usual one, not even true-model MPC reaches the setpoints.
func farsightedNMPScenario() scenario {
	s := tanksNMPScenario()
	s.name, s.horizon = s.name+"-horizon-40", 40
	return s
}

func (s scenario) centers() []float64 {
	u := make([]float64, len(s.inputs))
	for i, in := range s.inputs {
		u[i] = in.Center
	}
	return u
}

func (s scenario) outputs() int { return len(s.setpoint(0)) }

// taskPlant is the plant as it behaves during the task.
func (s scenario) taskPlant() config.Emulation {
	e := s.plant
	e.Load, e.LoadAt = s.load, time.Duration(s.settle+s.loadAt)*s.period
	if s.quietTask {
		e.ProcessNoise, e.SensorNoise = []float64{0}, []float64{0}
	}
	return e
}
