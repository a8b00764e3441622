package control

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat"

	"deepcbridge/internal/yardstick"
)

func TestASoftLimitIsAsCalmAsASetpoint(t *testing.T) {
	t.Parallel()
	for _, p := range append(yardstick.Sample(yardstick.Batch(), *batchPlants, 2), yardstick.Bath()) {
		t.Run(p.Name, func(t *testing.T) {
			const limit, samples = 55, 3000
			c, sigma := commission(t, p, 1), p.Outputs[0].Noise
			free := c.start(t, 1, inTurn(1, []float64{limit}))
			limited := c.with(func(s *Settings) { s.Outputs[0].Max = limit }).start(t, 1, inTurn(1, []float64{limit + 5}))
			free.run(p.Periods(stage) + samples)
			limited.run(p.Periods(stage) + samples)

			noise := stat.StdDev(column(limited.inputs, 0, samples), nil) / stat.StdDev(column(free.inputs, 0, samples), nil)
			offset := (stat.Mean(column(limited.errors, 0, samples), nil) + 5) / sigma
			overshoot := (slices.Max(column(limited.errors, 0, len(limited.errors))) + 5) / sigma
			t.Logf("input noise ÷ that at a setpoint %.2f; offset %.2f σ; beyond the limit by up to %.1f σ", noise, offset, overshoot)
			if noise > 1.25 || math.Abs(offset) > 1 || overshoot > 6 || limited.firstAlarm() >= 0 {
				t.Errorf("that is too much, or there was an alarm in cycle %d", limited.firstAlarm())
			}
		})
	}
}

// twoProbes is a heater with a slow probe that is controlled, and a quick one that is only limited.
func twoProbes() yardstick.Plant {
	p := yardstick.Process("two probes", yardstick.Transfer{Num: []float64{1}, Den: []float64{120, 26, 1}, Delay: 2}, 28)
	p.Period, p.Outputs = 1, append(p.Outputs, p.Outputs[0])
	p.G = append(p.G, []yardstick.Transfer{{Num: []float64{1.5}, Den: []float64{12, 8, 1}, Delay: 1}})
	return p
}

func TestALimitOnAnotherOutput(t *testing.T) {
	t.Parallel()
	const limit, sigma = 65, 0.1
	c := commission(t, twoProbes(), 1).with(func(s *Settings) { s.Outputs[1].Weight, s.Outputs[1].Max = 0, limit })
	var err error
	if c.settings, err = c.model.Tune(t.Context(), c.settings); err != nil {
		t.Fatal(err)
	}
	// The limit holds the controlled probe below 60. For 58 it only slows the way there.
	loop := c.start(t, 1, inTurn(2000, []float64{50, 0}, []float64{58, 0}, []float64{70, 0}))
	loop.run(4000)
	free := stat.StdDev(column(loop.inputs, 0, 1500), nil)
	loop.run(2000)
	peak, rest := slices.Max(column(loop.errors, 1, 6000)), stat.Mean(column(loop.errors, 1, 1500), nil)
	noise := stat.StdDev(column(loop.inputs, 0, 1500), nil) / free
	t.Logf("the limited probe peaks at %.2f and rests at %.2f; input noise ÷ that at a setpoint %.2f", peak, rest, noise)
	if peak > limit+15*sigma || math.Abs(rest-limit) > 2*sigma || noise > 1.5 || loop.firstAlarm() >= 0 {
		t.Errorf("that is too much, or there was an alarm in cycle %d", loop.firstAlarm())
	}
}

func TestPrioritiesAndBands(t *testing.T) {
	t.Parallel()
	c := commission(t, twoProbes(), 1)
	// One heater cannot give both probes 55. At rest, the second rises 1.5 times as much as the first.
	for name, test := range map[string]struct {
		edit func(first, second *Output)
		want [2]float64
	}{
		"the first goes first":  {func(a, b *Output) { a.Priority, b.Priority = 1, 2 }, [2]float64{55, 57.5}},
		"the second goes first": {func(a, b *Output) { a.Priority, b.Priority = 2, 1 }, [2]float64{50 + 5/1.5, 55}},
		"a band gives room":     {func(a, b *Output) { a.Priority, b.Priority, a.Band = 1, 2, 1 }, [2]float64{54, 56}},
	} {
		loop := c.with(func(s *Settings) { test.edit(&s.Outputs[0], &s.Outputs[1]) }).start(t, 1, inTurn(1, []float64{55, 55}))
		loop.run(1000)
		for i, want := range test.want {
			if got := 55 + stat.Mean(column(loop.errors, i, 500), nil); math.Abs(got-want) > 0.2 {
				t.Errorf("%s: probe %d rests at %.2f, want %.2f", name, i+1, got, want)
			}
		}
	}
}

func TestNoEffortIsSpentWithinABand(t *testing.T) {
	t.Parallel()
	c := commission(t, yardstick.Bath(), 1)
	effort := func(band, load float64) (moved, worst float64) {
		loop := c.with(func(s *Settings) { s.Outputs[0].Band = band }).start(t, 1, inTurn(1, []float64{50}))
		loop.run(100)
		loop.simulator.Load[0] = load
		loop.run(1000)
		return stat.StdDev(column(loop.inputs, 0, 700), nil), loop.worst(700)
	}
	tight, _ := effort(0, 1)
	inside, _ := effort(4, 1)
	_, outside := effort(4, 10)
	if t.Logf("input noise %.3f against %.3f; a large load leaves %.2f", inside, tight, outside); inside > 0.2*tight || outside > 4.3 {
		t.Error("that is too much")
	}
}
