package control

import (
	"math"
	"slices"

	"deepcbridge/control/internal/health"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
)

const (
	// A setpoint has moved, or the loop swings, if that is so many times the sensor's noise.
	stepNoises, swingNoises = 6, 8
	// catchUp is how many times within a stretch the residuals' filters could catch up with a load.
	// Quicker ones would explain a changed gain away too.
	catchUp = 3
	// glances is how often the watch looks ahead of time at a stretch in which a setpoint moves.
	glances = 20
)

// watch judges the loop, one stretch of samples at a time. A stretch lasts until
// the plant has settled. It begins anew when a change of setpoint first comes into
// view, and then lasts until the plant has settled after that. All methods accept nil.
type watch struct {
	mode      Watch
	health    Health
	residuals *smooth.Residuals
	tally     *health.Tally
	loads     *health.Loads
	reach     *reach
	outputs   []watchedOutput
	// tuned says that the loop has its margin on the model, so only a surprise can make it swing.
	tuned bool
	// unstable says that the plant is, so that less gain may be too little.
	unstable bool

	running      bool
	length, left int
	// delay is the plant's longest dead time.
	delay int
	// foreseen and stepped say that a setpoint has moved in this stretch: in the preview, and in the present.
	foreseen, stepped bool
	// spoilt says that it began with the plant in an unknown state, or has a long gap.
	spoilt bool
	// samples counts those in the stretch, and missed those without a whole reading.
	samples, missed int
	// glimpsed is the sample since which every glance has found a stronger plant, or zero.
	glimpsed int
	// suspect is the gain that the last change of setpoint has suggested, if that raised no alarm by itself. Else it is NaN.
	suspect float64
	// swung counts down the stretches since the last oscillation.
	swung int
	// period is that of the last oscillation, in samples.
	period int
	probe  probe

	lessons *lessons // nil unless learning
}

type watchedOutput struct {
	swings health.Swings
	// step is the least change of a setpoint that counts. first is the setpoint when the
	// stretch began, farthest the last one in view then, and last that of the sample before.
	step, first, farthest, last float64
}

func newWatch(m *Model, s Settings) (*watch, error) {
	sm := m.Smoothed
	view := grid(sm, 0).View()
	w := &watch{
		mode: s.Watch, tally: health.NewTally(m.Inputs, m.Outputs), length: view, delay: sm.Plant().LongestDelay(),
		suspect: math.NaN(), probe: probe{gains: make([]float64, m.Inputs)},
		health:   Health{Verdict: Healthy, Gain: math.NaN(), BackOff: 1},
		tuned:    s.Robust != nil && num.Finite(s.Robust.MaxSensitivity),
		unstable: math.Pow(sm.Plant().Growth(), float64(view)) > 3,
	}
	for i, out := range s.Outputs {
		noise := max(sm.Outputs[i].Noise, leastNoise) * sm.Scale[sm.Driving()+i]
		swings := health.Swings{Least: swingNoises*noise + 2*out.Band, Slowest: view}
		w.outputs = append(w.outputs, watchedOutput{swings: swings, step: stepNoises * noise})
	}
	w.reach = newReach(sm, s, w)
	if s.Watch == Learning {
		w.lessons = newLessons(m, view)
	}
	var err error
	if w.residuals, err = sm.NewResiduals(max(view/catchUp, 3)); err != nil {
		return nil, err
	}
	w.loads = health.NewLoads(w.residuals.Signature(view), 2*view+m.Planned(s))
	return w, nil
}

func (w *watch) reset() {
	if w != nil {
		w.running = false
	}
}

// follow keeps the verdict of a watch on the same model.
func (w *watch) follow(old *watch) {
	if w != nil && old != nil {
		w.health, w.swung, w.suspect, w.probe = old.health, old.swung, old.suspect, old.probe
		w.period = old.period
		w.reach.follow(old.reach)
		w.conclude(w.health.Verdict)
	}
}

// read takes a sample's readings, and its setpoints with any preview.
func (w *watch) read(c *Controller, y, r []float64) {
	if w == nil {
		return
	}
	if w.running = w.running && w.residuals.Read(y); !w.running {
		w.start(c, y, r)
	} else if swinging, tripping := w.note(c, y, r); swinging || tripping {
		w.judgeSwinging(c, tripping)
		w.begin(r)
	} else if w.left--; w.left <= 0 && !w.beginsToSwing() {
		w.judge(c)
		w.begin(r)
	} else if w.foreseen && !w.spoilt && w.samples%(w.length/glances+1) == 0 {
		w.glance(c)
	}
	c.plan.Health = w.reach.qualify(w.health)
}

func (w *watch) start(c *Controller, y, r []float64) {
	if w.running = num.AllFinite(y); !w.running {
		return
	}
	w.residuals.Start(c.history.driving(c.actuators), y)
	w.reach.start(c.history.driving(c.actuators), y, r)
	for i := range w.outputs {
		w.outputs[i].swings.Clear()
	}
	w.begin(r)
	w.spoilt = true
}

// begin starts a stretch.
func (w *watch) begin(r []float64) {
	w.tally.Clear()
	w.loads.Clear()
	w.residuals.Mark()
	w.left, w.samples, w.missed, w.glimpsed = w.length, 0, 0, 0
	w.foreseen, w.stepped, w.spoilt = false, false, false
	for i := range w.outputs {
		w.outputs[i].first, w.outputs[i].farthest = r[i], r[len(r)-len(w.outputs)+i]
	}
}

// note adds a sample to the stretch, and reports whether an oscillation has proved to last:
// of an error, or of an input between its limits.
func (w *watch) note(c *Controller, y, r []float64) (swinging, tripping bool) {
	w.noteSetpoints(r)
	w.tally.Add(w.residuals.Rows)
	w.loads.Add(w.residuals.Rows)
	if w.samples++; !num.AllFinite(y) {
		w.miss()
	} else if period := w.reach.add(c.actuators, c.history.driving(c.actuators), y, r); period > 0 {
		w.period, tripping = period, true
	}
	for i := range w.outputs {
		o := &w.outputs[i]
		if math.Abs(r[i]-o.last) > o.step { // The swings that follow a step count from there.
			for other := range w.outputs {
				w.outputs[other].swings.Clear()
			}
			w.reach.forgetTrips()
		}
		o.last = r[i]
		if o.swings.Add(y[i] - r[i]) {
			w.period, swinging = o.swings.Period(), true
		}
	}
	return swinging, tripping
}

// noteSetpoints lays the stretch around the first change of a setpoint.
func (w *watch) noteSetpoints(r []float64) {
	if w.stepped {
		return
	}
	var coming, come bool
	for i, o := range w.outputs {
		coming = coming || math.Abs(r[len(r)-len(w.outputs)+i]-o.farthest) > o.step
		come = come || math.Abs(r[i]-o.first) > o.step
	}
	if !w.foreseen && (coming || come) {
		w.begin(r)
		w.foreseen, w.left = true, w.length+len(r)/len(w.outputs)
	}
	if come { // A load is likeliest to be taken for a gain if it comes with the step.
		w.residuals.Mark()
		w.stepped, w.left = true, w.length
	}
}

func (w *watch) beginsToSwing() bool {
	return w.reach.beginsToTrip() || slices.ContainsFunc(w.outputs, func(o watchedOutput) bool { return o.swings.Begun() })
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
