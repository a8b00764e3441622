package control

import (
	"math"
	"slices"
	"testing"

	"deepcbridge/internal/yardstick"
)

func TestAnOutputThatDoesNotFollow(t *testing.T) {
	t.Parallel()
	bath := commission(t, yardstick.Bath(), 1)
	samples := bath.plant.Periods(stage)
	for name, test := range map[string]struct {
		gain float64
		// The gain changes after that many stages, and the setpoint after two.
		after, stages int
	}{
		"dead from the start":          {gain: 0, stages: 4},
		"dead later":                   {gain: 0, after: 1, stages: 4},
		"all but dead":                 {gain: 0.03, after: 1, stages: 4},
		"reversed from the start":      {gain: -1, stages: 2},
		"reversed at rest":             {gain: -1, after: 1, stages: 2},
		"reversed, and weak":           {gain: -0.2, after: 1, stages: 4},
		"reversed as a setpoint moves": {gain: -2, after: 2, stages: 4},
	} {
		t.Run(name, func(t *testing.T) {
			loop := bath.start(t, 1, inTurn(2*samples, []float64{50}, []float64{58}, []float64{45}, []float64{55}))
			loop.run(test.after * samples)
			loop.simulator.Gains[0] = test.gain
			if loop.run((test.stages-test.after)*samples + samples/2); loop.now().Verdict != Unresponsive {
				t.Fatal(loop.now())
			}
			next := mustStart(t, bath.model, bath.settings)
			next.TakeOver(loop.controller)
			loop.controller = next
			loop.run(2 * samples)
			if slices.ContainsFunc(loop.health[loop.firstAlarm():], func(h Health) bool { return h.Verdict < Changed }) {
				t.Error("the alarm did not stand")
			}
			loop.simulator.Gains[0] = 1
			if loop.run(5 * samples); loop.now().Verdict >= Changed {
				t.Errorf("long after the repair, %v", loop.now())
			}
		})
	}
}

func TestAReversedPlantWithoutLimits(t *testing.T) {
	t.Parallel()
	bath := commission(t, yardstick.Bath(), 1).with(func(s *Settings) { s.Inputs[0].Min, s.Inputs[0].Max = math.Inf(-1), math.Inf(1) })
	bath.plant.Inputs[0].Min, bath.plant.Inputs[0].Max = math.Inf(-1), math.Inf(1)
	loop := bath.start(t, 1, inTurn(1, []float64{50}))
	loop.simulator.Gains[0] = -0.5
	if loop.run(2 * bath.plant.Periods(stage)); loop.now().Verdict != Unresponsive {
		t.Errorf("with an error of %.2g, %v", loop.worst(1), loop.now())
	}
}

func TestWhatIsOutOfReachIsNoAlarm(t *testing.T) {
	t.Parallel()
	for _, p := range append(yardstick.Sample(yardstick.Batch(), *batchPlants, 4), yardstick.Bath()) {
		c, samples := commission(t, p, 1), p.Periods(3*stage)
		span := p.Inputs[0].Max - p.Inputs[0].Min
		loaded, led := c.start(t, 1, inTurn(1, p.Rest())), c.start(t, 1, inTurn(samples, p.Rest(), []float64{1e6}, []float64{-1e6}))
		loaded.run(samples)
		loaded.simulator.Load[0] = span
		loaded.run(2 * samples)
		led.run(3 * samples)
		for name, loop := range map[string]*trial{"load": loaded, "setpoint": led} {
			if loop.firstAlarm() >= 0 || loop.now().Verdict != OutOfReach {
				t.Errorf("%s with too large a %s: an alarm in cycle %d, and in the end %v", p.Name, name, loop.firstAlarm(), loop.now())
			}
		}
	}
}

func TestSlowSwingsFromLimitToLimit(t *testing.T) {
	t.Parallel()
	c := commission(t, yardstick.Bath(), 1)
	view := grid(c.model.Smoothed, 0).View()
	c.plant = yardstick.Process("very late", yardstick.Transfer{Num: []float64{1}, Den: []float64{240, 124, 20, 1}, Delay: 1.2 * float64(view)}, 20)
	c.plant.Period = 1
	for _, watch := range []Watch{Reported, Guarded} {
		loop := c.watched(watch).start(t, 1, inTurn(1, []float64{55}))
		loop.run(150 * view)
		at := loop.firstAlarm()
		if t.Logf("alarm after %d views; the error is up to %.2g, and %v", at/view, loop.worst(5*view), loop.now()); at < 0 || at > 15*view {
			t.Fatal("that is too late")
		}
		if want := map[Watch]Verdict{Reported: Oscillating, Guarded: BackedOff}[watch]; loop.now().Verdict != want {
			t.Error("that is the wrong verdict")
		}
		if slices.ContainsFunc(loop.health[at:], func(h Health) bool { return h.Verdict < Changed }) || watch == Guarded && loop.worst(5*view) > 1 {
			t.Error("the alarm did not stand, or the loop is not calm")
		}
	}
}
