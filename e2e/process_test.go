package e2e

import (
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/storage"
)

// These tests commission a rig as a user would, and judge its loop by the log alone.

// commission writes the rig file and learns its model. It returns the horizon.
func (l *lab) commission(rig string) int {
	l.t.Helper()
	l.write("rig.toml", rig)
	return decode[struct{ Horizon int }](l.run(0, "bridge tune --json")).Horizon
}

// control runs the loop, and returns its log from that cycle on.
func (l *lab) control(from, steps int) rows {
	l.t.Helper()
	result := decode[runResult](l.run(0, fmt.Sprintf("bridge run --json --steps %d", steps)))
	log, err := storage.ReadLog(filepath.Join(l.dir, result.Log))
	if err != nil {
		l.t.Fatal(err)
	}
	return log.Rows[from:]
}

type rows []storage.LogRow

func (rs rows) input(j int) (u []float64) {
	for _, r := range rs {
		u = append(u, r.Inputs[j])
	}
	return u
}

func (rs rows) errors(output int) (e []float64) {
	for _, r := range rs {
		e = append(e, r.Outputs[output]-r.Setpoints[output])
	}
	return e
}

// iae is summed over the outputs.
func (rs rows) iae() (iae float64) {
	for i := range rs[0].Outputs {
		for _, e := range rs.errors(i) {
			iae += math.Abs(e) * (rs[1].Time - rs[0].Time)
		}
	}
	return iae
}

func atMost(t *testing.T, what string, got, bound float64) {
	t.Helper()
	if t.Logf("%s: %.3g", what, got); !(got <= bound) {
		t.Errorf("%s is %.3g, want at most %.3g", what, got, bound)
	}
}

// bathRig has a response time of 20 s, and readings with σ = bathNoise.
const (
	bathNoise = 0.1
	bathRig   = `
period = "1s"
input = [{ name = "heater", min = 0, max = 100, center = 50, amplitude = 15 }]
output = [{ name = "T", setpoint = 50 }]
[device]
plant = "bath"
sensor_noise = 0.01
`
)

func TestFeedforward(t *testing.T) {
	t.Parallel()
	const (
		sensor = "disturbance = [{ name = \"inlet\", sentinels = [-1] }]\n"
		path   = `transfer = [{ from = "inlet", gain = 0.8, lags = ["10s", "6s", "4s"], delay = "2s" }]` + "\ndisturbance = [{ wander = 3 }]\n"
	)
	l := newLab(t)
	l.commission(sensor + bathRig + path)
	l.edit("sensor_noise = 0.01", "sensor_noise = 0")
	l.edit("wander = 3", `steps = [["100s", 5]]`)
	with := l.control(100, 500)

	// The same loop, with a sensor that says it has failed once the step has come.
	l.edit("sentinels = [-1]", "sentinels = [5]")
	without := l.control(100, 500)
	if !strings.Contains(without[0].Event, `feedback alone, without "inlet"`) {
		t.Errorf("the event is %q", without[0].Event)
	}
	atMost(t, "the error that feedback leaves", math.Abs(without.errors(0)[399]), 0.01)
	atMost(t, "IAE with feedforward ÷ without", with.iae()/without.iae(), 0.2)
}

func TestAForecastBeatsADisturbanceThatActsFirst(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.commission("disturbance = [{ name = \"door\" }]\n" + bathRig + `transfer = [{ from = "door", gain = 0.5, lags = ["6s", "3s"] }]` + "\ndisturbance = [{ wander = 3 }]\n")
	l.edit("sensor_noise = 0.01", "sensor_noise = 0")
	l.edit("wander = 3", `steps = [["100s", 5]]`)
	unforeseen := l.control(50, 300).iae()
	l.edit(`name = "door"`, `name = "door", forecast = { steps = [["0s", 0], ["100s", 5]] }`)
	atMost(t, "IAE with a forecast ÷ without", l.control(50, 300).iae()/unforeseen, 0.75)
}

func TestFeedforwardMatchesMPCWithTheTrueModel(t *testing.T) {
	t.Parallel()
	for plant, c := range map[string]struct {
		mpc                           trueMPC
		limit, amplitude, sigma, step float64
	}{
		"wood-berry": {trueMPC{
			paths:       [][]lag{{{12.8, 16.7, 1}, {-18.9, 21, 3}}, {{6.6, 10.9, 7}, {-19.4, 14.4, 3}}},
			disturbance: []lag{{3.8, 14.9, 8.1}, {4.9, 13.2, 3.4}}, period: 1, moveWeight: 10,
		}, 1, 0.1, 0.01, 0.2},
		// The rival's IAE is so small here that errors of 1 % in the model's gains add a third to it.
		// So this case has next to no noise, and tests the controller alone.
		"shell": {trueMPC{
			paths: [][]lag{
				{{4.05, 50, 27}, {1.77, 60, 28}, {5.88, 50, 27}},
				{{5.39, 50, 18}, {5.72, 60, 14}, {6.9, 40, 15}},
				{{4.38, 33, 20}, {4.42, 44, 22}, {7.2, 19, 0}},
			},
			disturbance: []lag{{1.44, 40, 27}, {1.83, 20, 15}, {1.26, 32, 0}}, period: 4, moveWeight: 2,
		}, 0.5, 0.1, 1e-5, 0.2},
	} {
		t.Run(plant, func(t *testing.T) {
			const before, after = 50, 300 // samples
			noise := fmt.Sprintf("sensor_noise = %g\n", c.sigma*c.sigma)
			rig := fmt.Sprintf("period = \"%gs\"\n[device]\nplant = %q\n%s[[disturbance]]\nname = \"feed\"\n", c.mpc.period, plant, noise)
			for i := range c.mpc.paths {
				rig += fmt.Sprintf("[[input]]\nname = \"u%d\"\nmin = %g\nmax = %g\nsafe = 0\ncenter = 0\namplitude = %g\nmove_weight = %g\n", i, -c.limit, c.limit, c.amplitude, c.mpc.moveWeight)
				rig += fmt.Sprintf("[[output]]\nname = \"y%d\"\nsetpoint = 0\nweight = 1\n", i)
			}
			l := newLab(t)
			c.mpc.horizon = l.commission(rig)
			l.edit(noise, fmt.Sprintf("sensor_noise = 0\ndisturbance = [{ steps = [[\"%gs\", %g]] }]\n", before*c.mpc.period, c.step))
			atMost(t, "IAE ÷ that of MPC", l.control(before, before+after).iae()/c.mpc.iae(t, c.step, after), 1.2)
		})
	}
}

func TestTheCheapHeaterDoesTheWork(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.commission(`
period = "1s"
input = [
  { name = "cheap", min = 0, max = 100, center = 40, amplitude = 20 },
  { name = "dear", min = 0, max = 100, center = 40, amplitude = 20, target = 10 },
]
output = [{ name = "T", setpoint = { steps = [["0s", 50], ["10m", 80]] } }]
[device]
rest_inputs = 40
rest_outputs = 50
sensor_noise = 0.01
transfer = [{ from = "cheap", gain = 0.6, lags = ["20s", "6s"], delay = "3s" }, { from = "dear", gain = 0.3, lags = ["8s", "2s"] }]
`)
	log := l.control(0, 1200)
	// At rest, T = 50 + 0.6·(cheap − 40) + 0.3·(dear − 40). For 80 °C the cheap one falls short by itself.
	for _, rest := range []struct {
		rows        rows
		cheap, dear float64
	}{{log[300:550], 55, 10}, {log[1000:], 100, 20}} {
		atMost(t, "the offset", math.Abs(stat.Mean(rest.rows.errors(0), nil)), bathNoise/2)
		atMost(t, "the cheap heater's distance from its share", math.Abs(stat.Mean(rest.rows.input(0), nil)-rest.cheap), 1)
		atMost(t, "the dear heater's", math.Abs(stat.Mean(rest.rows.input(1), nil)-rest.dear), 2)
	}
}

func TestRampsAndSoftLimits(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.commission(bathRig)
	with := func(output string) {
		l.write("rig.toml", strings.Replace(bathRig, "setpoint = 50", output, 1))
	}

	// Both ramps rise by 0.1 per second from 100 s to 300 s: twenty times the noise in a response time.
	for _, ramp := range []string{`setpoint = { ramps = [["100s", 40], ["300s", 60]] }`, `setpoint = { steps = [["0s", 50], ["100s", 70]] }, setpoint_rate = 0.1`} {
		with(ramp)
		mean, spread := stat.MeanStdDev(l.control(120, 300).errors(0), nil)
		atMost(t, "the lag behind a ramp ÷ noise", math.Abs(mean)/bathNoise, 0.5)
		atMost(t, "the scatter around it ÷ noise", spread/bathNoise, 1.5)
	}

	with("setpoint = 55")
	free := stat.StdDev(l.control(200, 2000).input(0), nil)
	with("setpoint = 60, max = 55")
	limited := l.control(200, 2000)
	atMost(t, "the distance from the limit", math.Abs(stat.Mean(limited.errors(0), nil)+5), bathNoise)
	atMost(t, "input noise on a limit ÷ at a setpoint", stat.StdDev(limited.input(0), nil)/free, 1.5)
}
