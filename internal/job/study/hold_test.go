package study

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
)

// Given weights must give that cost's optimum. A controller that was detuned for
// a margin would exceed the ceilings.
func TestGivenWeightsComeCloseToTrueModelMPC(t *testing.T) {
	for repetitions, cases := range map[int][]nominalCase{20: paperCases(), 2: rigCases()} {
		for _, c := range cases {
			t.Run(c.scenario.name, func(t *testing.T) {
				n := must(c.measure(t.Context(), repetitions))
				if n.Ratio > n.Ceiling {
					t.Errorf("cost ÷ MPC's = %s, want at most %v", n.text(), n.Ceiling)
				}
				// These cases have no load, so offset states can only follow noise.
				if !c.scenario.offsetFree && !(n.Ratio < n.OffsetFree.Ratio && n.OffsetFree.Ratio < 1.3) {
					t.Errorf("with offset states it is %s, and without them %s", n.OffsetFree.text(), n.text())
				}
			})
		}
	}
}

// everyPlant returns a task with a load for each emulated plant. The last two
// drift away in open loop, so a PID holds them during the experiment.
func everyPlant() []scenario {
	single := func(plant config.Plant, period time.Duration, in config.Input, moveWeight, a, b, c, load float64) scenario {
		return rigScenario(plant, period, in, moveWeight, [3][]float64{{a}, {b}, {c}}, []float64{load})
	}
	servo, ball := input(-10, 10, 0, 2), input(-15, 15, 0, 2)
	servo.PID, ball.PID = &config.PID{Kp: 0.1}, &config.PID{Kp: 0.4, Kd: 0.25}
	return []scenario{
		tclabScenario(), tanksScenario(), farsightedNMPScenario(),
		single(config.PlantPaper, time.Second, input(-10, 10, 0, 1), 10, 0, 20, -10, 1),
		single(config.PlantMotor, 20*time.Millisecond, input(0, 12, 6, 3), 1000, 1500, 2000, 1200, -1.5),
		single(config.PlantDeadTime, 2*time.Second, input(0, 100, 50, 25), 0.02, 45, 55, 40, -15),
		single(config.PlantServo, 20*time.Millisecond, servo, 2, 0, 45, -20, 1),
		single(config.PlantBallBeam, 50*time.Millisecond, ball, 2, 0, 20, -10, 1),
	}
}

// noise returns the standard deviation of what noise adds to a reading in one period.
func noise(s scenario) float64 {
	model := must(s.newBench(s.plant, 1)).device.Model()
	return math.Sqrt(model.SensorNoise[0] + floats.Sum(model.ProcessNoise))
}

// errorsFrom returns an output's true distance from its setpoint, from step k on.
func (c trace) errorsFrom(k, output int) (errors []float64) {
	for ; k < len(c.y); k++ {
		errors = append(errors, c.y[k][output]-c.r[k][output])
	}
	return errors
}

func playDefaults(t *testing.T, s scenario) (course trace, cost float64) {
	t.Helper()
	cost = must(s.play(s.defaults(must(s.models(t.Context(), 1))), 0, &course))
	return course, cost
}

func TestEveryPlantReturnsAfterALoadInAnyUnits(t *testing.T) {
	for _, s := range everyPlant() {
		s.steps = s.loadAt + 500
		var unscaled float64
		for _, s.gain = range []float64{1, 1e4, 1e-4} {
			t.Run(fmt.Sprintf("%s×%g", s.name, s.gain), func(t *testing.T) {
				course, cost := playDefaults(t, s)
				for i := range s.outputs() {
					// A sensor that rounds down misleads by half a step, which is √3 deviations.
					mean, spread := stat.MeanStdDev(course.errorsFrom(s.steps-200, i), nil)
					if sigma := noise(s); math.Abs(mean) > 2*sigma || spread > 2*sigma {
						t.Errorf("output %d ends %.3g ± %.3g from its setpoint; the noise is %.3g", i+1, mean, spread, sigma)
					}
				}
				if s.gain == 1 {
					unscaled = cost
				} else if math.Abs(cost/unscaled-1) > 1e-3 {
					t.Errorf("the cost is %v, but %v in the plant's own units", cost, unscaled)
				}
			})
		}
	}
}

// After a setpoint out of reach, a controller that has wound up stays at its
// limit, and the longer the spell, the later it lets go.
func TestNoWindUp(t *testing.T) {
	plants := everyPlant()
	for _, c := range []struct {
		scenario scenario
		beyond   []float64
	}{
		{plants[0], []float64{120, 100}},
		{plants[4], []float64{5000}},
		{plants[5], []float64{0}},
	} {
		t.Run(c.scenario.name, func(t *testing.T) {
			s, reachable := c.scenario, c.scenario.setpoint(0)
			models := must(s.models(t.Context(), 1))
			for _, spell := range []int{100, 2000} {
				s.load, s.scoreFrom, s.steps = nil, spell, spell+100
				s.setpoint = func(k int) []float64 {
					if k < spell {
						return c.beyond
					}
					return reachable
				}
				got, want := must(s.play(s.defaults(models), 0, nil)), must(s.play(s.mpc(disturbance{}), 0, nil))
				if got > 1.05*want {
					t.Errorf("after %d periods at the limit, the way back costs %.4g; with the true model, %.4g", spell, got, want)
				}
			}
		})
	}
}
