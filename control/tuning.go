package control

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"deepcbridge/control/internal/predictor"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/linear/plant"
)

// Tune returns the settings with the move weights that their Robust part leaves
// open, and remembers the filter that goes with them. [New] would search for both
// itself. With the result it need not, for as long as only limits change.
//
// For a scheduled model, the move weights shown are those of the middle operating point.
func (m *Model) Tune(ctx context.Context, s Settings) (Settings, error) {
	m, err := m.fitFor(s)
	if err != nil || s.Robust == nil {
		return s, err
	}
	t, err := m.tuned(ctx, s)
	if err != nil {
		return s, err
	}
	robust, middle := *s.Robust, t.points[len(t.points)/2]
	robust.tuning = t
	s.Robust, s.Inputs = &robust, slices.Clone(s.Inputs)
	for j := range s.Inputs {
		if slope := middle.slope(j); s.Inputs[j].ChooseMoveWeight && !math.IsInf(robust.MaxSensitivity, 1) {
			s.Inputs[j].MoveWeight = middle.choice.Move[j] * slope * slope * t.unit
		}
	}
	return s, nil
}

// tuning is what the search has chosen for a model.
type tuning struct {
	// record says for which settings it holds, and factors for which model.
	record  tune.Record
	factors []float64
	// unit is the cost in engineering units of one in scaled units.
	unit   float64
	points []*tunedPoint
}

// tunedPoint is the controller for one operating point.
type tunedPoint struct {
	model    *smooth.Model
	at       smooth.Point
	workshop *tune.Workshop
	choice   tune.Choice
	doubtful bool
}

// slope returns how much a channel's linear value changes per engineering unit.
func (p *tunedPoint) slope(channel int) float64 {
	return p.model.Curve(channel).Slope(p.at[channel]) / p.model.Scale[channel]
}

// asked lists the settings that the tuning depends on, as numbers that JSON can hold.
func (s Settings) asked() []float64 {
	const open = -1
	list := []float64{1 / s.Robust.MaxSensitivity, float64(s.Robust.Horizon)}
	for _, in := range s.Inputs {
		move, targeted := s.givenMove(in), 0.0
		if math.IsNaN(move) {
			move = open
		}
		if in.HasTarget {
			targeted = 1
		}
		list = append(list, in.Weight, in.MaxNoise, move, targeted)
	}
	for _, out := range s.Outputs {
		list = append(list, out.Weight)
	}
	return list
}

// givenMove returns an input's move weight, or NaN if that is to be chosen.
func (s Settings) givenMove(in Input) float64 {
	if in.ChooseMoveWeight && !math.IsInf(s.Robust.MaxSensitivity, 1) {
		return math.NaN()
	}
	return in.MoveWeight
}

// tuned returns the tuning that the settings or the model remember if it still fits, and else a new one.
func (m *Model) tuned(ctx context.Context, s Settings) (*tuning, error) {
	sm := m.Smoothed
	t := &tuning{record: tune.Record{Asked: s.asked()}}
	fits := func(r *tune.Record) bool { return r != nil && slices.Equal(r.Asked, t.record.Asked) }
	for _, o := range sm.Outputs {
		t.factors = append(t.factors, o.Factor...)
	}
	var start []float64
	if old := s.Robust.tuning; old != nil && fits(&old.record) {
		if slices.Equal(old.factors, t.factors) {
			return old, nil
		}
		start = old.record.Outcomes[0].Start // A model that was learned anew keeps the character of its loop.
	}
	for i, out := range s.Outputs {
		t.unit = max(t.unit, out.Weight*math.Pow(sm.Scale[sm.Driving()+i], 2))
	}
	if t.unit == 0 {
		return nil, errors.New("no output has a weight, so there is nothing to tune for; give one a setpoint and a weight above 0")
	}

	shared := grid(sm, s.Robust.Horizon)
	for k, at := range sm.Points() {
		p := &tunedPoint{model: sm, at: at}
		p.workshop = tune.NewWorkshop(p.design(s, shared, t.unit))
		var (
			outcome tune.Outcome
			err     error
		)
		if math.IsInf(s.Robust.MaxSensitivity, 1) {
			outcome.Choice = p.workshop.Plain()
		} else if fits(sm.Tuning) {
			outcome = sm.Tuning.Outcomes[k]
		} else if outcome, err = tune.Robust(ctx, p.workshop, start); err != nil {
			return nil, fmt.Errorf("%w; collect more data, with larger amplitudes, or give max_sensitivity = inf", err)
		}
		p.choice, p.doubtful, start = outcome.Choice, outcome.Doubtful, outcome.Start
		t.points, t.record.Outcomes = append(t.points, p), append(t.record.Outcomes, outcome)
	}
	return t, nil
}

const (
	// noiseShare is the input noise that is allowed, as a share of half the input's range in the data.
	noiseShare = 0.05
	// immobile is a move weight, in swings, under which an input stays where it is.
	immobile = 1e7
	// leastNoise, as a share of an output's swing, is assumed of any sensor. Data
	// without noise would else allow a loop of any gain.
	leastNoise = 2e-4
)

// design states the settings in the units in which the plant is linear near the point.
func (p *tunedPoint) design(s Settings, g predictor.Grid, unit float64) tune.Design {
	sm := p.model
	d := tune.Design{Predictor: p.predictor(g), Bound: s.Robust.MaxSensitivity}
	for _, doubt := range sm.Doubts() {
		d.Doubts = append(d.Doubts, sm.Local(doubt, p.at))
	}
	for j, in := range s.Inputs {
		slope := p.slope(j)
		d.Move = append(d.Move, s.givenMove(in)/(slope*slope*unit))
		if slices.Contains(sm.Idle, j) { // Not even the sign of its effect is known.
			d.Move[j] = immobile
		}
		d.Level = append(d.Level, in.Weight/(slope*slope*unit))
		d.Targeted = append(d.Targeted, in.HasTarget)
		d.MaxNoise = append(d.MaxNoise, slope*cmp.Or(in.MaxNoise, noiseShare*(sm.High[j]-sm.Low[j])/2))
	}
	for i, out := range s.Outputs {
		channel := sm.Driving() + i
		slope := p.slope(channel)
		d.Weights = append(d.Weights, out.Weight/(slope*slope*unit))
		d.Noise = append(d.Noise, max(sm.Outputs[i].Noise, leastNoise)*sm.Scale[channel]*slope)
	}
	return d
}

// predictor returns that of the point. All points share their states and their grid.
func (p *tunedPoint) predictor(g predictor.Grid) predictor.Smoothed {
	sm := p.model
	whole := sm.Plant()
	local := predictor.Smoothed{Plant: sm.Local(whole, p.at), Inputs: sm.Inputs, Grid: g}
	for i, e := range local.Plant {
		local.Chains = append(local.Chains, e.ChainLike(whole[i].Chain()))
	}
	return local
}

// grid returns the one that suits the slowest operating point.
func grid(sm *smooth.Model, horizon int) predictor.Grid {
	whole, view := sm.Plant(), 0
	var slowest plant.Plant
	for _, at := range sm.Points() {
		if local := sm.Local(whole, at); predictor.View(local) > view {
			slowest, view = local, predictor.View(local)
		}
	}
	return predictor.NewGrid(slowest, sm.Inputs, cmp.Or(horizon, view))
}

// Planned returns the number of samples that the controller with these settings plans.
func (m *Model) Planned(s Settings) int {
	if s.Robust == nil {
		return m.Horizon
	}
	smoothed, err := m.Smooth()
	if err != nil || s.Robust.Horizon > 0 {
		return cmp.Or(s.Robust.Horizon, m.Horizon)
	}
	return grid(smoothed.Smoothed, 0).View()
}
