package control

import (
	"math"
	"slices"

	"deepcbridge/control/internal/health"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
)

const (
	// A gain outside weakest..strongest times the model's is a change. Inside, the margin covers it.
	weakest, strongest = 0.55, 1.7
	// A setpoint has moved, or the loop swings, if that is so many times the sensor's noise.
	stepNoises, swingNoises = 6, 8
	// blindStep is the back-off when no gain explains an oscillation, and mostBackOff the end of it.
	blindStep, mostBackOff = 2, 32
)

// watch judges the loop, one stretch of samples at a time. A stretch lasts until
// the plant has settled, and begins anew when a setpoint first moves in it. All
// methods accept nil.
type watch struct {
	mode      Watch
	health    Health
	residuals *smooth.Residuals
	tally     *health.Tally
	outputs   []watchedOutput
	// tuned says that the loop has its margin on the model, so only a surprise can make it swing.
	tuned bool
	// unstable says that the plant is, so that less gain may be too little.
	unstable bool

	running      bool
	length, left int
	// stepped says that a setpoint has moved in this stretch, and spoilt that it
	// began with the plant in an unknown state or has a long gap.
	stepped, spoilt bool
	missed          int
	// swung counts down the stretches since the last oscillation.
	swung int

	lessons *lessons // nil unless learning
}

type watchedOutput struct {
	swings health.Swings
	// step is the least change of a setpoint that counts. first is the setpoint
	// when the stretch began, and last that of the sample before.
	step, first, last float64
}

func newWatch(m *Model, s Settings) (*watch, error) {
	sm := m.Smoothed
	view := grid(sm, 0).View()
	w := &watch{
		mode: s.Watch, tally: health.NewTally(m.Inputs, m.Outputs), length: view,
		health:   Health{Verdict: Healthy, Gain: math.NaN(), BackOff: 1},
		tuned:    s.Robust != nil && num.Finite(s.Robust.MaxSensitivity),
		unstable: math.Pow(sm.Plant().Growth(), float64(view)) > 3,
	}
	for i, out := range s.Outputs {
		noise := max(sm.Outputs[i].Noise, leastNoise) * sm.Scale[sm.Driving()+i]
		swings := health.Swings{Least: swingNoises*noise + 2*out.Band, Slowest: view}
		w.outputs = append(w.outputs, watchedOutput{swings: swings, step: stepNoises * noise})
	}
	if s.Watch == Learning {
		w.lessons = newLessons(m, view)
	}
	var err error
	w.residuals, err = sm.NewResiduals(max(view/8, 3))
	return w, err
}

func (w *watch) reset() {
	if w != nil {
		w.running = false
	}
}

// follow keeps the verdict of a watch on the same model.
func (w *watch) follow(old *watch) {
	if w != nil && old != nil {
		w.health, w.swung = old.health, old.swung
	}
}

// read takes a sample's readings and setpoints.
func (w *watch) read(c *Controller, y, r []float64) {
	if w == nil {
		return
	}
	if w.running = w.running && w.residuals.Read(y); !w.running {
		w.start(c, y, r)
	} else if w.note(y, r) {
		w.judgeSwinging(c)
		w.begin(r)
	} else if w.left--; w.left <= 0 {
		w.judge(c)
		w.begin(r)
	}
	c.plan.Health = w.health
}

func (w *watch) start(c *Controller, y, r []float64) {
	if w.running = num.AllFinite(y); !w.running {
		return
	}
	w.residuals.Start(c.history.driving(c.actuators), y)
	for i := range w.outputs {
		w.outputs[i].swings.Clear()
	}
	w.begin(r)
	w.spoilt = true
}

// begin starts a stretch.
func (w *watch) begin(r []float64) {
	w.tally.Clear()
	w.residuals.Mark()
	w.left, w.stepped, w.spoilt, w.missed = w.length, false, false, 0
	for i := range w.outputs {
		w.outputs[i].first = r[i]
	}
}

// note adds a sample to the stretch, and reports whether an oscillation has proved to last.
func (w *watch) note(y, r []float64) (swinging bool) {
	w.tally.Add(w.residuals.Rows)
	if !num.AllFinite(y) {
		w.miss()
	}
	for i := range w.outputs {
		o := &w.outputs[i]
		if !w.stepped && math.Abs(r[i]-o.first) > o.step {
			w.begin(r)
			w.stepped = true
		}
		if math.Abs(r[i]-o.last) > o.step { // The swings that follow a step count from there.
			for other := range w.outputs {
				w.outputs[other].swings.Clear()
			}
		}
		o.last = r[i]
		swinging = o.swings.Add(y[i]-r[i]) || swinging
	}
	return swinging
}

func (w *watch) miss() {
	const bearable = 5 // one sample in so many
	w.missed++
	w.spoilt = w.spoilt || w.missed*bearable > w.length
}

// advance moves on by one sample, which had no reading unless planned.
func (w *watch) advance(c *Controller, planned bool) {
	if w == nil || !w.running {
		return
	}
	if !planned {
		w.miss()
	}
	w.residuals.Advance(c.history.driving(c.actuators))
}

// judge ends a stretch in which the loop did not oscillate.
func (w *watch) judge(c *Controller) {
	f, h := w.tally.Judge(), &w.health
	informative := f.Stirred && !w.spoilt && (w.stepped || w.swung == calmAfter)
	if informative {
		w.lessons.offer(c.history, w.length, f)
	}
	w.swung = max(w.swung-1, 0)
	switch {
	case informative && w.stepped && f.Explained:
		if h.Gain = w.farthestGain(); h.Gain > weakest && h.Gain < strongest && h.BackOff == 1 && h.Verdict != Changed || w.nearModel() {
			h.Gain = math.NaN()
		}
		w.backOff(c, num.Finite(h.Gain), 0)
		w.conclude(Healthy)
	case w.swung > 0:
	case f.Surprised && !w.spoilt && !(w.stepped && f.Missed < 0.3):
		w.conclude(Loaded)
	default:
		w.conclude(Healthy)
	}
}

// calmAfter is the number of stretches without an oscillation after which it counts as over.
const calmAfter = 3

// conclude sets the verdict, which is the given one unless an alarm stands.
func (w *watch) conclude(verdict Verdict) {
	switch h := &w.health; {
	case h.BackOff > 1:
		h.Verdict = BackedOff
	case verdict != Oscillating && num.Finite(h.Gain):
		h.Verdict = Changed
	default:
		h.Verdict = verdict
	}
}

// judgeSwinging ends a stretch in which an error has kept swinging.
//
// If the loop swings by itself, its gain is about one at that frequency. So the
// outputs move about as much as the model expects of the inputs, or some times more.
// Far less is a load that the inputs cancel, and far more one that they leave alone.
func (w *watch) judgeSwinging(c *Controller) {
	const least, most, ripple = 0.6, 30, 0.25
	for i := range w.outputs {
		w.outputs[i].swings.Again()
	}
	f := w.tally.Judge()
	switch {
	case !f.Stirred || w.tuned && f.Missed < ripple: // The model foresees the ripple of a relay.
		return
	case f.Moved < least || f.Moved > most:
		w.conclude(Loaded)
		return
	}
	w.lessons.offer(c.history, w.length-w.left, f)
	gain := w.farthestGain()
	// A gain that has been allowed for already cannot be why the loop still swings.
	if w.swung = calmAfter; f.Explained && gain > 1.2*w.health.BackOff {
		w.health.Gain = gain
		w.backOff(c, true, 0)
	} else if !w.unstable {
		w.backOff(c, false, blindStep)
	}
	w.conclude(Oscillating)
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

// backOff takes each input to be as strong as the tally has found it, if measured.
// Else it takes them to be further times as strong as it did, and at least as the model has them.
func (w *watch) backOff(c *Controller, measured bool, further float64) {
	if w.mode < Guarded {
		return
	}
	w.health.BackOff = 1
	for j := range c.actuators {
		a := &c.actuators[j]
		gain := a.gain * further
		if measured {
			gain = w.tally.Gains[j]
		}
		a.setGain(num.Clamp(gain, 1, mostBackOff))
		w.health.BackOff = max(w.health.BackOff, a.gain)
	}
	c.engine.relimit()
}
