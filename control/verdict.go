package control

import (
	"math"
	"slices"

	"deepcbridge/control/internal/health"
	"deepcbridge/internal/base/num"
)

const (
	// A gain outside weakest..strongest times the model's is a change. Inside, the margin covers it.
	weakest, strongest = 0.55, 1.7
	// modelError is the share of what the inputs do by which a sound model may miss.
	modelError = 0.3
	// decisive is by how many variances of the noise a gain must explain more than any load.
	decisive = 10
	// closeFit is the most of Finding.Unexplained with which one stretch proves a gain.
	closeFit = 0.02
	// calmAfter is the number of stretches without an oscillation after which it counts as over.
	calmAfter = 3
	// blindStep is the back-off when no gain explains an oscillation, and mostBackOff the end of it.
	blindStep, mostBackOff = 2, 32
)

// judge ends a stretch in which the loop did not oscillate.
func (w *watch) judge(c *Controller) {
	f := w.tally.Judge()
	if f.Explained && w.stepped && !w.nearModel() && !w.allowedFor() {
		f.Explained = f.Accounted > w.loads.Explained()+decisive
	}
	// A reversed plant runs away by itself, in any stretch, and then shows no more.
	if f.Reversed && w.beyondDoubt(f) {
		w.reach.noteReversal()
	}
	suspect := w.suspect
	if w.stepped && f.Stirred {
		w.suspect = math.NaN()
	}
	informative := f.Stirred && !w.spoilt && (w.stepped || w.swung == calmAfter)
	w.swung = max(w.swung-1, 0)
	switch {
	case w.stepped && !w.spoilt && f.Explained:
		w.weigh(c, f, suspect)
		w.conclude(Healthy)
	case w.swung > 0:
	case f.Surprised && !w.spoilt && !(w.stepped && f.Missed < modelError):
		w.conclude(Loaded)
	default:
		w.conclude(Healthy)
	}
	// Until there is an alarm, what no gain explains is taken for a load, and teaches nothing.
	if informative && (f.Explained || w.health.Verdict >= Changed) {
		w.lessons.offer(c.history, w.samples, f, !w.nearModel())
	}
}

// glance acts before a stretch has ended if the plant is beyond doubt much stronger
// than is allowed for. Waiting would let the loop swing from limit to limit.
func (w *watch) glance(c *Controller) {
	const dangerous = 2.2 // the gain margin that a sensitivity peak of 1.8 ensures
	f, gain := w.tally.Judge(), w.farthestGain()
	proven := f.Explained && gain > dangerous*w.health.BackOff && !w.allowedFor() && w.beyondDoubt(f)
	switch {
	case !proven:
		w.glimpsed = 0
	case w.glimpsed == 0:
		w.glimpsed = w.samples
	case w.samples > w.glimpsed+w.delay+1: // The loop's own answer has shown the same gain, as that to a load would not.
		w.health.Gain = gain
		w.backOff(c, true, 0)
		w.conclude(Changed)
	}
}

// beyondDoubt reports whether the tally's gains fit closely, and far better than any load.
func (w *watch) beyondDoubt(f health.Finding) bool {
	const overwhelming = 10 * decisive
	return f.Unexplained < closeFit && f.Accounted*(1-2*closeFit) > w.loads.Explained()+overwhelming
}

// weigh acts on the gains that a change of setpoint has shown. Loads can look like a
// gain once, above all like a weak one, so an alarm needs two stretches in a row that agree.
// Only a plant that has clearly grown stronger cannot wait for the second.
func (w *watch) weigh(c *Controller, f health.Finding, suspect float64) {
	h, gain := &w.health, w.farthestGain()
	alarmed := num.Finite(h.Gain) || h.BackOff > 1
	switch {
	case w.nearModel() && math.IsNaN(h.Gain) && f.Missed > modelError:
		return // Whatever made the loop swing is still there.
	case w.nearModel():
		h.Gain = math.NaN()
	case !alarmed && gain > weakest && gain < strongest:
		return
	case w.allowedFor() || alike(gain, suspect) || gain > 1 && (alarmed || f.Unexplained < closeFit):
		h.Gain = gain
	default:
		w.suspect = gain
		return
	}
	w.backOff(c, num.Finite(h.Gain), 0)
}

// conclude sets the verdict, which is the given one unless an alarm stands.
func (w *watch) conclude(verdict Verdict) {
	for i := range w.outputs {
		s := &w.outputs[i].swings
		if s.Wary, s.Slowest = w.health.BackOff > 1, w.length; s.Wary && math.IsNaN(w.health.Gain) {
			s.Slowest = max(2*w.length, w.period) // Swings that outlast a back-off grow slower.
		}
	}
	switch h := &w.health; {
	case h.BackOff > 1:
		h.Verdict = BackedOff
	case verdict != Oscillating && num.Finite(h.Gain):
		h.Verdict = Changed
	default:
		h.Verdict = verdict
	}
}

// farthestGain returns the tally's gain that differs most from the model's.
func (w *watch) farthestGain() float64 {
	low, high := slices.Min(w.tally.Gains), slices.Max(w.tally.Gains)
	if low*high < 1 && high < strongest {
		return low
	}
	return high
}

// nearModel reports whether the tally's gains are near enough to the model's to end an alarm.
func (w *watch) nearModel() bool {
	const near = 1.35
	return slices.Min(w.tally.Gains) > 1/near && slices.Max(w.tally.Gains) < near
}

// allowedFor reports whether the tally's gains only confirm an alarm that stands.
func (w *watch) allowedFor() bool { return alike(w.farthestGain(), w.health.Gain) }

// alike reports whether two ratios agree as well as two findings of one cause do.
func alike(a, b float64) bool {
	const factor = 1.3
	return a < factor*b && b < factor*a
}

// backOff takes each input to be as strong as the tally has found it, if measured.
// Else it takes them to be further times as strong as it did, and at least as the model has them.
func (w *watch) backOff(c *Controller, measured bool, further float64) {
	if w.mode < Guarded {
		return
	}
	w.health.BackOff = 1
	changed := false
	for j := range c.actuators {
		a := &c.actuators[j]
		gain := a.gain * further
		if measured {
			gain = w.tally.Gains[j]
		}
		gain = num.Clamp(gain, 1, mostBackOff)
		changed = changed || !alike(gain, a.gain)
		a.setGain(gain)
		w.health.BackOff = max(w.health.BackOff, a.gain)
	}
	if c.engine.relimit(); changed {
		c.rethink()
	}
}
