package control

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/yardstick"
)

var (
	batchPlants   = flag.Int("plants", 4, "the plants of the batch, up to 133, on which tests run")
	watchedCycles = flag.Int("cycles", 10_000, "the cycles of TestNoFalseAlarm on each")
)

// stage is the number of response times for which a task holds a setpoint.
const stage = 12

// changingBath runs the first two setpoints of the bath's task, in the second of which the gain drifts to that factor.
func changingBath(t *testing.T, bath tunedPlant, gain float64, preview bool) (loop *trial, samples int) {
	t.Helper()
	samples = bath.plant.Periods(stage)
	loop = bath.start(t, 1, inTurn(samples, []float64{55}, []float64{45}))
	loop.preview = preview
	loop.run(samples)
	for k := range samples {
		loop.simulator.Gains[0] = 1 + (gain-1)*float64(k+1)/float64(samples)
		loop.run(1)
	}
	return loop, samples
}

func TestAChangedGain(t *testing.T) {
	t.Parallel()
	bath := commission(t, yardstick.Bath(), 1)
	for _, gain := range []float64{3, 4, 1.0 / 3} {
		fresh := commission(t, yardstick.Bath(), gain)
		for _, preview := range []bool{false, true} {
			name := fmt.Sprintf("×%.2g, preview %v", gain, preview)
			t.Run(name+", is reported and guarded against", func(t *testing.T) {
				loop, samples := changingBath(t, bath, gain, preview)
				first := loop.run(samples)
				second := loop.run(samples * 2 / 3)
				if t.Logf("IAE %.0f in the first step since, and %.0f in the second", first, second); gain == 3 && first > 6*second {
					t.Error("the loop was left to swing")
				}
				want := BackedOff
				if gain < 1 {
					want = Changed
				}
				if h := loop.now(); h.Verdict != want || !(math.Abs(h.Gain/gain-1) < 0.2) || loop.worst(samples/4) > 0.3 {
					t.Fatalf("in the second step since, the error is up to %.2g, and %v", loop.worst(samples/4), h)
				}
				loop.simulator.Gains[0] = 1
				if loop.run(3 * samples); loop.now().Verdict >= Changed {
					t.Errorf("three steps after the plant has recovered, %v", loop.now())
				}
			})
			t.Run(name+", is learned", func(t *testing.T) {
				var iae [2]float64
				for i, c := range []tunedPlant{bath.watched(Learning), fresh.watched(Unwatched)} {
					loop, samples := changingBath(t, c, gain, preview)
					loop.run(2*samples + samples/2)
					iae[i] = loop.run(2 * samples)
					loop.simulator.Load[0] = 2 / gain
					iae[i] += loop.run(samples)
					if i == 0 && (loop.learned == 0 || loop.now().Verdict >= Changed) {
						t.Errorf("after %d new models, %v", loop.learned, loop.now())
					}
				}
				if t.Logf("IAE ÷ that of a fresh model: %.2f", iae[0]/iae[1]); iae[0] > 1.3*iae[1] {
					t.Error("that is too much")
				}
			})
		}
	}
	t.Run("is only reported if that is all that is asked", func(t *testing.T) {
		loop, samples := changingBath(t, bath.watched(Reported), 4, false)
		blind, _ := changingBath(t, bath.watched(Unwatched), 4, false)
		if loop.run(samples) != blind.run(samples) || loop.now().Verdict != Oscillating {
			t.Errorf("the watch changed the loop, or found that %v", loop.now())
		}
	})
}

func TestBackingOffThrowsNothingOff(t *testing.T) {
	t.Parallel()
	bath := commission(t, yardstick.Bath(), 1)
	for _, gain := range []float64{3.3, 4, 5, 8} {
		loop := bath.start(t, 1, inTurn(1, []float64{55}))
		loop.run(200)
		loop.simulator.Gains[0] = gain
		for len(loop.health) < 1000 && loop.now().Verdict != BackedOff {
			loop.run(1)
		}
		before, took := loop.worst(100), len(loop.health)-200
		loop.run(200)
		if t.Logf("×%g: %d samples, error %.1f before and %.1f after", gain, took, before, loop.worst(200)); loop.worst(200) > 1.5*before || loop.worst(50) > 0.3 {
			t.Errorf("that is too much, or the error stays at %.2g: %v", loop.worst(50), loop.now())
		}
	}
}

// ordeal runs a loop through setpoint steps and loads that come at random times, and now and then together.
// One setpoint in eight is out of reach. It returns the summed absolute error.
func ordeal(t *testing.T, c tunedPlant, seed uint64, cycles int) (loop *trial, iae float64) {
	t.Helper()
	p, random := c.plant, rand.New(rand.NewPCG(seed, 3))
	pause := func() int { return p.Periods(1 + 15*random.Float64()) }
	draw := func(centers, sizes []float64, factor float64) []float64 {
		values := slices.Clone(centers)
		for i := range values {
			values[i] += factor * sizes[i] * (2*random.Float64() - 1)
		}
		return values
	}
	var setpoints [][]float64
	for len(setpoints) < cycles+c.model.Planned(c.settings)+4000 {
		factor := []float64{1, 1, 1, 1, 1, 1, 0.1, 8}[random.IntN(8)]
		setpoints = append(setpoints, slices.Repeat([][]float64{draw(p.Rest(), c.model.Scale[c.model.Inputs:], factor)}, pause())...)
	}
	loop = c.start(t, seed, func(k int) []float64 { return setpoints[k] })
	loop.preview = seed%2 == 0
	next := pause()
	for k := range cycles {
		if stepped := k > 0 && !slices.Equal(setpoints[k], setpoints[k-1]); k == next || stepped && random.IntN(5) == 0 {
			copy(loop.simulator.Load, draw(make([]float64, len(p.Load)), p.Load, 1))
			next = k + pause()
		}
		iae += loop.run(1)
	}
	return loop, iae
}

func TestNoFalseAlarm(t *testing.T) {
	t.Parallel()
	for i, p := range yardstick.Sample(yardstick.Batch(), *batchPlants, 1) {
		t.Run(p.Name, func(t *testing.T) {
			c := commission(t, p, 1)
			loop, iae := ordeal(t, c.watched(Learning), uint64(i+1), *watchedCycles)
			if at := loop.firstAlarm(); at >= 0 {
				t.Errorf("in cycle %d, %v", at, loop.health[at])
			}
			if !slices.ContainsFunc(loop.health, func(h Health) bool { return h.Verdict == Loaded }) {
				t.Error("no load was noticed")
			}
			if loop.learned > 0 {
				_, plain := ordeal(t, c.watched(Unwatched), uint64(i+1), *watchedCycles)
				if t.Logf("%d new models changed the IAE by a factor of %.3f", loop.learned, iae/plain); iae > 1.01*plain {
					t.Error("learning made the loop worse")
				}
			}
		})
	}
}

func TestSeveralChannels(t *testing.T) {
	t.Parallel()
	for _, p := range yardstick.Coupled() {
		t.Run(p.Name, func(t *testing.T) {
			c, samples := commission(t, p, 1), p.Periods(stage)
			loop := c.start(t, 1, inTurn(samples, p.Task.Setpoints...))
			loop.preview = true
			copy(loop.simulator.Gains, []float64{1.2, 0.8, 1.2})
			loop.run(4 * samples)
			copy(loop.simulator.Load, p.Load)
			if loop.run(3 * samples); loop.firstAlarm() >= 0 {
				t.Fatalf("with gains that err by a fifth, in cycle %d %v", loop.firstAlarm(), loop.health[loop.firstAlarm()])
			}
			num.Fill(loop.simulator.Gains, 4)
			if loop.run(3*samples + samples/2); loop.now().Verdict != BackedOff || loop.worst(samples/6) > 10*p.Outputs[0].Noise {
				t.Errorf("with four times the gain the error is up to %.2g, and %v", loop.worst(samples/6), loop.now())
			}
		})
	}
}

func TestWhatSwingsByItselfIsNoAlarm(t *testing.T) {
	t.Parallel()
	bath := commission(t, yardstick.Bath(), 1)
	for _, period := range []float64{6, 12, 25, 50, 120, 400} {
		wave := func(k int) float64 { return math.Sin(2 * math.Pi * float64(k) / period) }
		loaded := bath.start(t, 1, inTurn(500, []float64{55}, []float64{45}))
		for k := range 3000 {
			loaded.simulator.Load[0] = 10 * wave(k)
			loaded.run(1)
		}
		led := bath.start(t, 1, func(k int) []float64 { return []float64{50 + 5*wave(k)} })
		led.run(3000)
		pupil := bath.watched(Learning).start(t, 1, inTurn(500, []float64{55}, []float64{45}))
		for k := range 3000 {
			pupil.simulator.Load[0] = 10 * wave(k)
			pupil.run(1)
		}
		if pupil.learned > 0 {
			t.Errorf("%d models were learned from a load of period %g", pupil.learned, period)
		}
		switched, owed := bath.start(t, 1, inTurn(500, []float64{55}, []float64{45})), 0.0
		on := []float64{0}
		switched.actuate = func(u []float64) []float64 { // It switches when it is far enough behind or ahead.
			if owed += u[0] - on[0]; math.Abs(owed) > 12*min(period, 25) {
				on[0] = 50 + math.Copysign(50, owed)
			}
			return on
		}
		switched.run(3000)
		// A load near the loop's own frequency is known for one only after a back-off.
		if slices.ContainsFunc(loaded.health[1000:], func(h Health) bool { return h.Verdict >= Changed }) || loaded.now().Verdict != Loaded && period >= 25 && period <= 120 {
			t.Errorf("with a load of period %g an alarm stands, or in the end %v", period, loaded.now())
		}
		for name, loop := range map[string]*trial{"setpoint": led, "relay": switched} {
			if at := loop.firstAlarm(); at >= 0 {
				t.Errorf("with a %s of period %g, in cycle %d %v", name, period, at, loop.health[at])
			}
		}
	}
}

func TestAnAddedDeadTime(t *testing.T) {
	t.Parallel()
	bath := commission(t, yardstick.Bath(), 1)
	for _, watch := range []Watch{Guarded, Learning} {
		c, samples := bath.watched(watch), bath.plant.Periods(stage)
		c.plant = yardstick.Process("late", yardstick.Transfer{Num: []float64{1}, Den: []float64{240, 124, 20, 1}, Delay: 8}, 20)
		c.plant.Period = 1
		loop := c.start(t, 1, inTurn(samples, []float64{55}, []float64{45}))
		loop.run(6 * samples)
		iae := loop.run(2 * samples)
		if t.Logf("IAE %.0f after %d new models; %v", iae, loop.learned, loop.now()); loop.firstAlarm() < 0 || loop.worst(samples/4) > 0.3 {
			t.Errorf("the error is up to %.2g, and %v", loop.worst(samples/4), loop.now())
		}
		if watch == Learning && (loop.learned == 0 || loop.now().Verdict >= Changed) {
			t.Errorf("after %d new models, %v", loop.learned, loop.now())
		}
	}
}

func TestAWatchedStepAllocatesNothing(t *testing.T) {
	loop, samples := changingBath(t, commission(t, yardstick.Bath(), 1).watched(Learning), 1, false)
	loop.simulator.Gains[0] = 4
	c, plant := loop.controller, loop.simulator
	var health Health
	// One run, since AllocsPerRun rounds a rare allocation away. It is preceded by one that warms up.
	calls := 0
	allocations := testing.AllocsPerRun(1, func() {
		for k := range calls * 4 * samples {
			plan := c.Step(plant.Read(), loop.setpoints(k))
			health = plan.Health
			c.Applied(plan.First())
			plant.Step(plan.First())
		}
		calls++
	})
	if allocations > 0 || health.Verdict != BackedOff || c.Lesson() == nil {
		t.Errorf("%g allocations, up to: %v", allocations, health)
	}
}

func TestACurvedPlantRaisesNoAlarm(t *testing.T) {
	t.Parallel()
	for _, p := range yardstick.Curved() {
		t.Run(p.Name, func(t *testing.T) {
			c, samples := commission(t, p, 1).watched(Learning), p.Periods(stage)
			for _, preview := range []bool{false, true} {
				loop := c.start(t, 1, inTurn(samples, p.Task.Setpoints...))
				loop.preview = preview
				loop.run(2 * len(p.Task.Setpoints) * samples)
				copy(loop.simulator.Load, p.Load)
				loop.run(len(p.Task.Setpoints) * samples)
				if at := loop.firstAlarm(); at >= 0 || loop.learned > 0 {
					t.Errorf("with preview %v: %d new models, and in cycle %d %v", preview, loop.learned, at, loop.health[max(at, 0)])
				}
			}
		})
	}
}
