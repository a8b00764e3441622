package export

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/linear/describe"
	"deepcbridge/internal/linear/pid"
	"deepcbridge/internal/linear/plant"
)

// loadShare is the load on every input in the test of both controllers, as a share of its range in the data.
const loadShare = 0.1

// handOver tunes PIDs for each operating point of a smoothed model, and sets them
// beside the controller with these settings.
func (s *Summary) handOver(ctx context.Context, m *control.Model, settings control.Settings, points []describe.Point) (doubts []warn.Warning, err error) {
	if s.MaxSensitivity = s.rig.Control.MaxSensitivity; !(s.MaxSensitivity > 0 && num.Finite(s.MaxSensitivity)) {
		s.MaxSensitivity = build.DefaultSensitivity
	}
	if settings, err = m.Tune(ctx, unlimited(settings)); err != nil {
		return nil, err
	}
	s.OurSensitivity = nullable.Float(math.NaN())
	if margins, err := m.Margins(settings); err == nil { // The PIDs can do without.
		s.OurSensitivity = nullable.Float(margins.Sensitivity)
	}
	for _, at := range points {
		point := Point{U0: at.U, Y0: at.Y}
		rig := s.loops(m, settings, at)
		scheme, err := rig.Tune(ctx)
		switch {
		case errors.Is(err, pid.ErrNone):
			doubts = append(doubts, warn.Warning{
				Code: "no-pid", Cure: "keep this controller, or raise max_sensitivity",
				Text: fmt.Sprintf("no PID was found that holds the plant%s within a sensitivity peak of %g", s.where(point, len(points)), s.MaxSensitivity),
			})
		case err != nil:
			return nil, err
		default:
			ours, err := loadIAE(m, settings, at, rig)
			if err != nil {
				return nil, err
			}
			point.PID = s.newPID(scheme, ours, rig)
			doubts = append(doubts, s.doubts(scheme, rig, s.where(point, len(points)))...)
		}
		s.Points = append(s.Points, point)
	}
	return doubts, nil
}

// unlimited returns the controller as it is while no limit binds, like the PIDs in their test.
func unlimited(s control.Settings) control.Settings {
	inf := math.Inf(1)
	s.Inputs, s.Outputs, s.Watch = slices.Clone(s.Inputs), slices.Clone(s.Outputs), control.Unwatched
	for j := range s.Inputs {
		in := &s.Inputs[j]
		in.Min, in.Max, in.MaxMove = -inf, inf, inf
	}
	for i := range s.Outputs {
		out := &s.Outputs[i]
		out.Min, out.Max, out.Band = -inf, inf, 0
	}
	return s
}

// loops states the PIDs' task, with the bounds on sensitivity and noise that the controller's own tuning has.
func (s *Summary) loops(m *control.Model, settings control.Settings, at describe.Point) pid.Rig {
	// Data without noise would allow a loop of any gain, so a sensor has at least this share of its swing.
	const leastNoise = 2e-4
	sm := m.Smoothed
	r := pid.Rig{
		Plants: append([]plant.Plant{at.Plant}, at.Doubts...), Period: s.rig.Period.Seconds(), Sensitivity: s.MaxSensitivity,
		InputSwing: sm.Scale[:sm.Inputs], OutputSwing: sm.Scale[sm.Driving():], Samples: testLength(at),
	}
	for j, in := range settings.Inputs {
		span := sm.High[j] - sm.Low[j]
		r.Load, r.MaxNoise = append(r.Load, loadShare*span), append(r.MaxNoise, cmp.Or(in.MaxNoise, build.NoiseShare*span/2))
	}
	for i, out := range settings.Outputs {
		r.SensorNoise = append(r.SensorNoise, max(sm.Outputs[i].Noise, leastNoise)*r.OutputSwing[i])
		if out.Weight > 0 {
			r.Controlled = append(r.Controlled, i)
		}
	}
	return r
}

// testLength returns the samples in which a loop has long recovered from a load.
func testLength(at describe.Point) int {
	const (
		responseTimes = 20
		least, most   = 200, 20_000
		// A loop around an integrator is this many times slower than its dead time and lag.
		integrating = 10
	)
	length := float64(least)
	for output := range at.Y {
		for input := range at.U {
			pair := at.Pair(output, input)
			time := 1 + pair.DeadTime.Value + pair.Lag.Value
			if pair.Kind == describe.Integrating {
				time *= integrating
			}
			if responseTimes*time > length { // and not NaN
				length = responseTimes * time
			}
		}
	}
	return int(min(length, most))
}

// loadIAE puts the controller through the PIDs' test, and returns each output's IAE.
// The load is scaled down, and the errors up, so that it stays near the operating point.
func loadIAE(m *control.Model, settings control.Settings, at describe.Point, test pid.Rig) ([]float64, error) {
	const small = 0.01
	c, err := control.New(m, settings)
	if err != nil {
		return nil, err
	}
	// An input's target or weight moves the loop even without a load, which is not to count.
	var responses [2][]float64
	y, deviation := make([]float64, len(at.Y)), make([]float64, len(at.U))
	for k, share := range []float64{0, small} {
		simulator := plant.NewSimulator(at.Plant)
		c.Reset(at.U)
		for range test.Samples {
			responses[k] = append(responses[k], simulator.Y...)
			c.Measured(at.D)
			u := c.Step(floats.AddTo(y, at.Y, simulator.Y), at.Y).First()
			c.Applied(u)
			floats.AddScaled(floats.SubTo(deviation, u, at.U), share, test.Load)
			simulator.Step(deviation)
		}
	}
	iae := make([]float64, len(y))
	for k, loaded := range responses[1] {
		iae[k%len(y)] += math.Abs(loaded-responses[0][k]) / small * test.Period
	}
	return iae, nil
}

func (s *Summary) newPID(scheme pid.Scheme, ours []float64, test pid.Rig) *PID {
	p := &PID{Sensitivity: scheme.Sensitivity, WorstSensitivity: nullable.Float(scheme.Worst), Cost: nullable.Float(test.Cost(scheme.IAE) / test.Cost(ours))}
	for _, l := range scheme.Links {
		p.Loops = append(p.Loops, Loop{
			Input: s.rig.Inputs[l.Input].Name, Output: s.rig.Outputs[l.Output].Name, Gains: l.Gains,
			Ti: l.Gains.Kp / l.Gains.Ki, Td: l.Gains.Kd / l.Gains.Kp,
			IAE: scheme.IAE[l.Output], OurIAE: nullable.Float(ours[l.Output]),
		})
	}
	return p
}

func (s *Summary) doubts(scheme pid.Scheme, test pid.Rig, where string) (doubts []warn.Warning) {
	switch {
	case scheme.Sensitivity > test.Sensitivity:
		doubts = append(doubts, warn.Warning{
			Code: "thin-pid-margin", Cure: "the channels interact too much for single loops, so expect them to ring",
			Text: fmt.Sprintf("the PIDs%s do not keep a sensitivity peak of %g: the least that was found is %.2f", where, test.Sensitivity, scheme.Sensitivity),
		})
	case scheme.Worst > test.Sensitivity:
		doubts = append(doubts, warn.Warning{
			Code: "thin-pid-margin", Cure: "collect more, and build again",
			Text: fmt.Sprintf("the PID gains%s keep the sensitivity peak on the model, but not on all plants that the data allow", where),
		})
	}
	for _, output := range test.Controlled {
		if name := s.rig.Outputs[output].Name; !slices.ContainsFunc(scheme.Links, func(l pid.Link) bool { return l.Output == output }) {
			doubts = append(doubts, warn.Warning{Code: "no-pid", Channel: name, Text: fmt.Sprintf("output %q gets no PID%s, since no input that moves it is left", name, where)})
		}
	}
	return doubts
}
