package control

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/margin"
	"deepcbridge/control/internal/predictor"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// Margins say how far a loop is from instability, while no limit binds. They
// hold for the controller as it runs, filter and offsets included, on the plant
// of its model. For a scheduled model they are those of the worst operating point.
type Margins struct {
	// Sensitivity is the peak Ms of the sensitivity function, or +Inf if the loop is
	// unstable. With several channels it is that of the largest singular value, at
	// the inputs or at the outputs, each in units of its swing.
	Sensitivity float64
	// HeldOut is the largest peak on the models that were built without a part of
	// the data. It is NaN if there are none.
	HeldOut float64
	// Gain is the factor by which the gains of all inputs may grow, up to 100, and
	// Delay the dead time that they may gain, in periods. Both are zero if the loop is unstable.
	Gain, Delay float64
	// InputNoise is the standard deviation that the sensors' noise gives each input.
	InputNoise []float64
	// Doubtful says that the data are too poor for any tuning to be sure of its
	// bound. The loop has then been made slow.
	Doubtful bool
	// Doubts warn of that, and of a thin margin.
	Doubts []Warning
	// LoadNoise and InputJitter are what a tuned filter expects of each input, as standard
	// deviations: the step of a wandering load in one period, and a white noise. Else they are nil.
	LoadNoise, InputJitter []float64

	// Frequencies are in radians per period, and Loops has the loop on the model
	// and then on each held-out one.
	Frequencies []float64
	Loops       []Loop
}

// Loop is a closed loop on one plant.
type Loop struct {
	// S is the sensitivity at each frequency.
	S []float64
	// Load has a row of the outputs' errors for each sample after all inputs get a
	// load of a tenth of their range in the data. It is nil if the loop is unstable.
	Load [][]float64
}

// Margins returns those of the controller that [New] makes from the same arguments.
// With Apply above 1, they are those of a solve in every period.
func (m *Model) Margins(s Settings) (*Margins, error) {
	m, err := m.fitFor(s)
	if err == nil {
		m, err = m.Smooth()
	}
	if err != nil {
		return nil, err
	}
	rigs, err := m.rigs(s)
	if err != nil {
		return nil, err
	}
	var worst *Margins
	noise := make([]float64, m.Inputs)
	doubtful := false
	for _, r := range rigs {
		margins := r.margins(s)
		for j, sigma := range margins.InputNoise {
			noise[j] = max(noise[j], sigma)
		}
		if doubtful = doubtful || r.doubtful; worst == nil || margins.Sensitivity > worst.Sensitivity {
			worst = margins
		}
	}
	worst.InputNoise, worst.Doubtful = noise, doubtful
	worst.Doubts = worst.warnings(s, m.Smoothed.Idle)
	return worst, nil
}

// thin is the sensitivity peak above which a loop gets a warning, unless a higher one was asked for.
const thin = 2

func (m *Margins) warnings(s Settings, idle []int) []Warning {
	limit, cure := float64(thin), "set max_sensitivity = 1.8 under [control], or raise the move weights"
	if s.Robust != nil && num.Finite(s.Robust.MaxSensitivity) {
		limit, cure = 1.05*s.Robust.MaxSensitivity, "leave move_weight and horizon to the tuning, or shorten the period"
		if !slices.ContainsFunc(s.Inputs, func(in Input) bool { return !in.ChooseMoveWeight }) && s.Robust.Horizon == 0 {
			cure = "this plant allows no less at this period; a shorter one, or a sensor with less delay, may help"
		}
	}
	switch {
	case s.Robust != nil && len(idle) == len(s.Inputs):
		return []Warning{{
			Code: "nothing-learned", Text: "the data show no effect of any input, so the controller will hardly move one, and its margins mean nothing",
			Cure: "run bridge tune, or collect with larger amplitudes, longer holds and longer runs",
		}}
	case m.Doubtful:
		return []Warning{{
			Code: "poor-data", Text: "the data are too poor to be sure of max_sensitivity, so the loop has been made slow",
			Cure: "collect more: larger amplitudes, and levels that are held both briefly and until the outputs have nearly settled",
		}}
	case math.IsInf(m.Sensitivity, 1):
		return []Warning{{Code: "thin-margin", Text: "the margin is gone: this loop is expected to be unstable", Cure: cure}}
	case m.Sensitivity > limit:
		return []Warning{{Code: "thin-margin", Cure: cure, Text: fmt.Sprintf(
			"the margin is thin: the sensitivity peak is %.2f, and the loop is unstable with %.2f times the gain", m.Sensitivity, m.Gain)}}
	}
	return nil
}

// rig is a law with the plants to judge it on, in the law's own units.
type rig struct {
	model  *smooth.Model
	law    *margin.Law
	plants []plant.Plant
	// slopes are the law's units per engineering unit, by channel of the model.
	slopes   []float64
	doubtful bool
	// unrest is what a tuned filter expects, or nil.
	unrest *predictor.Unrest
}

// rigs returns one for each operating point.
func (m *Model) rigs(s Settings) (rigs []rig, err error) {
	sm := m.Smoothed
	plants := append([]plant.Plant{sm.Plant()}, sm.HeldOut()...)
	if s.Robust == nil {
		law, err := m.optimalLaw(s)
		for _, at := range sm.Points() {
			r := rig{model: sm, law: law}
			for _, scale := range sm.Scale {
				r.slopes = append(r.slopes, 1/scale)
			}
			for _, p := range plants {
				r.plants = append(r.plants, sm.Straightened(p, at))
			}
			rigs = append(rigs, r)
		}
		return rigs, err
	}
	t, err := m.tuned(context.Background(), s)
	if err != nil {
		return nil, err
	}
	for _, point := range t.points {
		r := rig{model: sm, doubtful: point.doubtful, unrest: &point.choice.Unrest}
		if r.law, err = point.workshop.Law(point.choice); err != nil {
			return nil, err
		}
		for channel := range sm.Scale {
			r.slopes = append(r.slopes, point.slope(channel))
		}
		for _, p := range plants {
			r.plants = append(r.plants, sm.Local(p, point.at))
		}
		rigs = append(rigs, r)
	}
	return rigs, nil
}

func (r rig) margins(s Settings) *Margins {
	const spacing = 0.04
	sm, view := r.model, predictor.View(r.plants[0])
	setup := margin.Setup{Plants: r.plants, Inputs: sm.Inputs, View: view, Past: r.law.Map.Shape.Past, Spacing: spacing}
	var sigma []float64
	for i, out := range s.Outputs {
		if out.Weight > 0 {
			setup.Tracked = append(setup.Tracked, i)
		}
		channel := sm.Driving() + i
		sigma = append(sigma, sm.Outputs[i].Noise*sm.Scale[channel]*r.slopes[channel])
	}
	bench := margin.NewBench(setup)
	loop := bench.Close(r.law)
	m := &Margins{Frequencies: bench.Frequencies, HeldOut: math.NaN()}
	for i, p := range r.plants {
		verdict := loop.On(i)
		m.Loops = append(m.Loops, Loop{S: verdict.S})
		if verdict.Stable {
			m.Loops[i].Load = r.loadResponse(p, view)
		}
		if i == 0 {
			m.Sensitivity, m.InputNoise = verdict.Peak(), verdict.InputNoise(sigma)
			floats.Div(m.InputNoise, r.slopes[:sm.Inputs])
		} else if !(verdict.Peak() <= m.HeldOut) {
			m.HeldOut = verdict.Peak()
		}
	}
	if r.unrest != nil { // Only the ratios count, so the sensors' own noise can set the scale.
		scale := max(sigma[0], leastNoise) / math.Sqrt(r.unrest.Sensor[0])
		for j, slope := range r.slopes[:sm.Inputs] {
			m.LoadNoise = append(m.LoadNoise, scale*math.Sqrt(r.unrest.Load[j])/slope)
			m.InputJitter = append(m.InputJitter, scale*math.Sqrt(r.unrest.Jitter[j])/slope)
		}
	}
	if num.Finite(m.Sensitivity) {
		m.Gain, m.Delay = loop.GainMargin(0), loop.DelayMargin(0, float64(10*view))
	}
	return m
}

func (r rig) loadResponse(p plant.Plant, view int) (rows [][]float64) {
	const share = 0.1
	sm := r.model
	load := make([]float64, sm.Inputs)
	for j := range load {
		load[j] = share * (sm.High[j] - sm.Low[j]) * r.slopes[j]
	}
	r.law.Play(plant.NewSimulator(p), load, func(y []float64) bool {
		rows = append(rows, floats.DivTo(make([]float64, len(y)), y, r.slopes[sm.Driving():]))
		return len(rows) < 2*view
	})
	return rows
}
