package tune

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/job/build"
	"deepcbridge/internal/job/experiment/pilot"
)

// longestRest is the longest wait for rest at a level, in rises.
const longestRest = 5

// plan decides the inputs that the experiment wants.
type plan struct {
	rig    *config.Rig
	pilot  *pilot.Pilot
	probe  *pilot.Probe // nil once it is done
	shaker *shaker

	legs []*leg
	// stairs are those of the legs that trace a curve, in the order of their levels.
	stairs      []*leg
	refinements int
	// toured is the length of the record when the last leg but a refinement ended.
	toured int

	// leg is being flown, at level. It has stood for held periods, and shaken for
	// shaken. The pilot has overruled it for the last overruled.
	leg                     *leg
	level                   []float64
	held, shaken, overruled int

	// repeats says that the experiment ends with an encore, which is nil until then.
	repeats bool
	encore  *encore
	seed    uint64

	levels, u []float64 // scratch
}

func newPlan(rig *config.Rig, p *pilot.Pilot, seed uint64) *plan {
	inputs := len(rig.Inputs)
	return &plan{
		rig: rig, pilot: p, probe: pilot.NewProbe(p, seed), shaker: newShaker(inputs, seed), legs: tour(inputs),
		repeats: build.Options(rig).Smoothing == control.RawFirst, seed: seed,
		levels: make([]float64, inputs), u: make([]float64, inputs),
	}
}

// next returns the inputs for the cycle that the pilot has just read.
func (p *plan) next() []float64 {
	s := p.pilot.Survey()
	if p.probe != nil && p.probe.Done() {
		p.probe.End()
		p.probe = nil
	}
	switch {
	case p.encore != nil:
		return p.encore.next()
	case p.probe != nil:
		return p.probe.Next()
	case !s.Answers(): // The first model was a mirage.
		p.probe, p.leg = pilot.NewProbe(p.pilot, uint64(p.pilot.Samples())), nil
		return p.next()
	}
	p.fly(s)
	p.pilot.Scale(p.u, p.levels)
	return p.u
}

// pace is the survey's, but no rise is believed to be longer than the record.
func (p *plan) pace() pilot.Pace {
	pace := p.pilot.Survey().Pace
	pace.Rise = min(pace.Rise, p.pilot.Samples())
	return pace
}

// fly sets the levels for one period of a leg.
func (p *plan) fly(s *pilot.Survey) {
	pace := p.pace()
	if p.leg == nil || p.shaken >= p.leg.shaking(pace) {
		p.begin(s, pace)
	}
	l := p.leg
	if p.overruled++; !p.pilot.Steered() {
		p.overruled = 0
	}
	if p.shaken == 0 && p.stands(s, pace) {
		p.held++
		copy(p.levels, p.level)
		return
	}
	p.shaken++
	for j, level := range p.level {
		beat := s.Beats[j]
		if l.aim != atMargin {
			beat = max(s.DoubtBeat, s.Agility[j])
		}
		p.levels[j] = num.Clamp(level, l.size-1, 1-l.size) + l.size*p.shaker.next(j, beat, s.Agility[j])
	}
	if l.aim == atWeakness {
		floats.ScaleTo(p.levels, p.levels[0], s.Weak)
	}
}

// stands reports whether the inputs should stay at the leg's level.
func (p *plan) stands(s *pilot.Survey, pace pilot.Pace) bool {
	l := p.leg
	if l.hold > 0 && p.overruled > max(2*pace.Beat(), pace.Rise/2) && !s.Integrates() {
		l.full = true // A limit is in the way.
		return false
	}
	return p.held < l.holding(pace) || l.patient && p.held < longestRest*pace.Rise && !p.rests(s)
}

// rests reports whether every output has all but ended its way to the level.
// A first-order lag passes after three time constants.
func (p *plan) rests(s *pilot.Survey) bool {
	const creep, sigmas = 0.08, 3
	window := max(p.held/16, 1)
	for i, r := range s.Outputs {
		y := p.pilot.Readings(i)
		if len(y) < p.held+window {
			return false
		}
		at := func(ago int) float64 { return stat.Mean(y[len(y)-ago-window:][:window], nil) }
		way, lately := math.Abs(at(0)-at(p.held)), math.Abs(at(0)-at(p.held/3))
		if r.Answers && !r.Integrates && lately > max(creep*way, sigmas*r.Noise/math.Sqrt(float64(window))) {
			return false
		}
	}
	return true
}

// begin ends the present leg, and takes the first that is still to be flown.
func (p *plan) begin(s *pilot.Survey, pace pilot.Pace) {
	if l := p.leg; l != nil {
		l.inputs, l.outputs = p.level, p.pilot.Recent(p.shaken)
		if l.spent = p.held + p.shaken; slices.Contains(p.legs, l) {
			p.toured = p.pilot.Samples()
		}
	}
	if p.leg = p.pending(pace); p.leg == nil {
		p.leg = refinement(p.refinements, len(p.levels))
		p.refinements++
	}
	p.level, p.held, p.shaken, p.overruled = make([]float64, len(p.levels)), 0, 0, 0
	if p.leg.level != nil {
		p.level = p.leg.level(s)
	}
}

func (p *plan) pending(pace pilot.Pace) *leg {
	if i := slices.IndexFunc(p.legs, func(l *leg) bool { return !l.done(pace) }); i >= 0 {
		return p.legs[i]
	}
	return nil
}

// phase says what the plan is doing.
func (p *plan) phase() string {
	switch {
	case p.encore != nil:
		return fmt.Sprintf("repeat %d of %d", min(p.encore.played+1, encoreRuns), encoreRuns)
	case p.probe != nil && p.probe.Listening():
		return "waiting for rest"
	case p.probe != nil || p.leg == nil:
		return "finding the time scale"
	}
	return p.leg.phase
}

// interrupt is for a break in the record: the leg that was being flown begins anew.
func (p *plan) interrupt() {
	if p.encore != nil {
		p.encore.at = 0
	}
	if p.leg = nil; p.probe != nil {
		p.probe = pilot.NewProbe(p.pilot, uint64(p.pilot.Samples()))
	}
}

// settled reports whether the time scale is worth telling.
func (p *plan) settled() bool {
	s := p.pilot.Survey()
	return p.probe == nil && s.Answers() && s.Rise < s.Samples && !slices.Contains(s.Acts, false) && (s.Confirmed || p.toured > 0)
}

// difficulty is a remark on what makes the experiment longer, or empty.
func (p *plan) difficulty() string {
	switch s := p.pilot.Survey(); {
	case s.Misfit() > slightMisfit:
		return ", and is curved or under a changing load"
	case p.refinements > 1:
		return ", and its noise calls for more data"
	}
	return ""
}
