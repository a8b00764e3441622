package control

import (
	"math"
	"slices"
	"testing"

	"deepcbridge/internal/yardstick"
)

// The cone answers sooner when it is nearly empty, so its regions differ in their rows.
func TestLimitsOnAScheduledModel(t *testing.T) {
	t.Parallel()
	p := yardstick.Cone()
	var runs []Run
	for seed, center := range []float64{0.6, 1, 1.3} {
		at := p
		at.Inputs = slices.Clone(p.Inputs)
		at.Inputs[0].Center *= center
		runs = append(runs, excite(at, 1)[seed%2])
	}
	cone, samples := commissionFrom(t, p, runs), p.Periods(stage)
	levels := column(p.Task.Setpoints, 0, len(p.Task.Setpoints))
	lowest, highest := slices.Min(levels), slices.Max(levels)
	limit, near := highest-0.1*(highest-lowest), 0.03*(highest-lowest)
	for name, edit := range map[string]func(*Settings){
		"alone":             func(*Settings) {},
		"with a min":        func(s *Settings) { s.Outputs[0].Min = lowest / 2 },
		"with a max_move":   func(s *Settings) { s.Inputs[0].MaxMove = 2 },
		"with a band":       func(s *Settings) { s.Outputs[0].Band = near / 2 },
		"with a target":     func(s *Settings) { s.Inputs[0].HasTarget, s.Inputs[0].Target = true, p.Inputs[0].Center },
		"with a preference": func(s *Settings) { s.Outputs[0].Priority = 1 },
	} {
		t.Run("a max "+name, func(t *testing.T) {
			limited := cone.with(edit).with(func(s *Settings) { s.Outputs[0].Max = limit })
			loop := cone.start(t, 1, inTurn(samples, []float64{lowest}, []float64{highest}))
			loop.run(samples / 2)
			next := mustStart(t, limited.model, limited.settings)
			next.TakeOver(loop.controller)
			loop.controller = next
			regions := next.engine.(*robust).regions
			if !slices.ContainsFunc(regions, func(r *region) bool { return len(r.limits) != len(regions[0].limits) }) {
				t.Fatalf("all %d regions have the same rows", len(regions))
			}
			loop.run(samples/2 + samples)
			if level := highest + loop.errors[len(loop.errors)-1][0]; math.Abs(level-limit) > near {
				t.Errorf("the level rests at %.3g, want %.3g", level, limit)
			}
			if loop.run(samples); loop.worst(1) > near || loop.firstAlarm() >= 0 {
				t.Errorf("back down, the error is %.2g, and %v", loop.worst(1), loop.now())
			}
		})
	}
}
