package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
)

// Readings are extrapolated from windows of shortestWindow samples, twice that, and so on to longestWindow.
const shortestWindow, longestWindow = 4, 64

// alarm keeps a reluctant pilot from steering until a limit is at stake.
type alarm struct {
	raised bool
	// entered holds, for each output, those of its limits that it has been within.
	// One that starts cold is on its way in, and no cause for alarm.
	entered []span
	// still counts the cycles for which the wanted inputs have been last, and moves their changes.
	last         []float64
	still, moves int
	// rescue finds a model, if there was none when the alarm was raised.
	rescue *Probe
}

func newAlarm(outputs int) *alarm {
	return &alarm{entered: slices.Repeat([]span{{math.Inf(-1), math.Inf(1)}}, outputs)}
}

// reluctantly returns the inputs to aim for in place of the wanted ones, in
// amplitudes, and whether the governor should have its say.
func (p *Pilot) reluctantly(wanted []float64) (aim []float64, govern bool) {
	a := p.alarm
	if !a.raised {
		p.noteMove(wanted)
		if a.raised = p.threatened(wanted); !a.raised {
			return wanted, false
		}
		if p.SurveyBy(p.samples); !p.survey.Answers() {
			a.rescue = NewProbe(p, 0).fromCenter(a.moves > 0)
		}
	}
	// After the experiment's own moves, the model needs no pulses to try it.
	if b := a.rescue; b != nil && (b.Done() || a.moves > 0 && p.survey.Answers() || b.Elapsed() > longestRescue) {
		b.End()
		a.rescue, p.schedule.eager = nil, true
	}
	if a.rescue != nil {
		return a.rescue.next(), true
	}
	return wanted, true
}

// longestRescue is the number of periods after which the experiment goes on, though no pulse has had an answer.
const longestRescue = 600

// noteMove has the surveys come thick and fast again when the inputs move after a long rest.
func (p *Pilot) noteMove(wanted []float64) {
	const lead = 30 // samples of that rest, to show where the plant was
	a := p.alarm
	if a.still++; a.last != nil && floats.Distance(wanted, a.last, math.Inf(1)) > noticeable {
		if a.moves == 0 && len(p.record) == 1 {
			p.preamble = max(p.samples-lead, 0)
		}
		if a.moves == 0 || a.still > max(lead, (p.samples-p.schedule.origin)/2) {
			p.schedule.origin, p.schedule.due = p.samples, p.samples+shortestWindow
		}
		a.still, a.moves = 0, a.moves+1
	}
	a.last = append(a.last[:0], wanted...)
}

// threatened reports whether some output is heading beyond a limit. A confirmed model is
// believed if it has seen the plant settle. Otherwise the readings are extrapolated, and any model may only object.
func (p *Pilot) threatened(wanted []float64) bool {
	s := p.survey
	ask := p.governor != nil && s.Confirmed && !s.Integrates() && 2*s.Rise < s.fitted
	for i, out := range p.rig.Outputs {
		y, limits, entered := p.Readings(i), limitsOf(out, p.options.Trips), &p.alarm.entered[i]
		now := y[len(y)-1]
		if now < entered.low || now > entered.high {
			return true
		}
		if entered.bounded() && headsOut(y, *entered) {
			if p.governor == nil || !s.Outputs[i].Answers {
				return true
			}
			ask = true
		}
		// It has come in for good once noise would not take it out again.
		clearance := driftSigmas * Roughness(y[max(len(y)-briefListening, 0):])
		if now > limits.low+clearance {
			entered.low = limits.low
		}
		if now < limits.high-clearance {
			entered.high = limits.high
		}
	}
	if !ask {
		return false
	}
	steered := p.governor.steer(p.present(), wanted, p.driving[:len(wanted)], p.asked, p.allowed, p.alarm.entered)
	return floats.Distance(steered, wanted, math.Inf(1)) > noticeable
}

// headsOut reports whether the readings would leave the limits if they went on for
// about as long as they have kept their present speed. Neither a jump nor a course
// that is slowing down has kept it.
func headsOut(y []float64, limits span) bool {
	noise, last := Roughness(y[max(len(y)-longestWindow, 0):]), len(y)-1
	for window := shortestWindow; window <= min(longestWindow, len(y)); window *= 2 {
		part := max(window/3, 3)
		all, early, late := trendOf(y, window), trendOf(y[:len(y)-window+part], part), trendOf(y, part)
		slope := all.clearSlope(noise, driftSigmas/2)
		if slope == 0 {
			continue
		}
		kept := num.Clamp(min(early.slope/all.slope, late.slope/all.slope, (y[last]-y[last-1])/all.slope), 0, 1)
		if ahead := late.level + slope*kept*kept*float64(window-2); ahead < limits.low || ahead > limits.high {
			return true
		}
	}
	return false
}
