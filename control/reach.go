package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/control/internal/health"
	"deepcbridge/control/internal/smooth"
	"deepcbridge/internal/base/num"
)

const (
	// stalledAfter is the number of blocks for which an output must be off, with an input at a limit.
	stalledAfter = 3
	// An input that moves by these shares of its range has all but stood still, or has come far.
	hardly, far = 0.02, 1.0 / 3
)

// reach watches what happens at the inputs' limits. The residuals are blind there,
// since an input that stands still surprises nobody, and a poor model's mean nothing.
// So it goes by the means of blocks of half a view, and asks the model only for its steady gains.
type reach struct {
	model   *smooth.Model
	outputs []reachedOutput
	trips   []health.Trips // by input
	// gains has the steady rise of each linear output per driving channel. It is nil for an unstable plant.
	gains [][]float64

	// length is that of a block. Of its samples so far, pressed have had an input at a limit.
	length, samples, pressed int
	// The means of this block, of the one before, and of the last in which the plant was at rest.
	now, before, rest levels
	// still counts the blocks in a row in which nothing has moved.
	still int
	// fresh says that rest is where the loop began, and reversed that a gain has since seemed to have the wrong sign.
	fresh, reversed bool
	// inherited says that the next start only continues from follow.
	inherited bool

	// short says that a setpoint is out of reach, and lost that the outputs do not follow the inputs.
	short, lost bool
	// lostAt has the readings with which that was found.
	lostAt []float64
}

// levels are in engineering units.
type levels struct{ driving, y, r []float64 }

func newLevels(driving, outputs int) levels {
	return levels{make([]float64, driving), make([]float64, outputs), make([]float64, outputs)}
}

func (l levels) set(to levels) {
	copy(l.driving, to.driving)
	copy(l.y, to.y)
	copy(l.r, to.r)
}

type reachedOutput struct {
	Output
	// step is the least change that is not noise.
	step float64
	// distance sums the block's absolute errors.
	distance float64
	// stalled counts the blocks in a row in which it was off, in the direction toward, with an input at a limit.
	stalled int
	toward  float64
}

func (o *reachedOutput) off(e float64) bool { return o.Weight > 0 && math.Abs(e) > o.step+o.Band }

func newReach(sm *smooth.Model, s Settings, w *watch) *reach {
	driving, outputs := sm.Driving(), len(s.Outputs)
	r := &reach{
		model: sm, trips: make([]health.Trips, sm.Inputs), length: w.length/2 + 1, lostAt: make([]float64, outputs),
		now: newLevels(driving, outputs), before: newLevels(driving, outputs), rest: newLevels(driving, outputs),
	}
	for i, e := range sm.Plant() {
		r.outputs = append(r.outputs, reachedOutput{Output: s.Outputs[i], step: w.outputs[i].step})
		if !w.unstable {
			r.gains = append(r.gains, make([]float64, driving))
			for j, path := range e.Paths {
				r.gains[i][j] = path.Steady() / e.Restraint(w.length)
			}
		}
	}
	return r
}

// follow keeps what one on the same model has found.
func (r *reach) follow(old *reach) {
	r.rest.set(old.rest)
	r.before.set(old.before)
	copy(r.lostAt, old.lostAt)
	for i, o := range old.outputs {
		r.outputs[i].stalled, r.outputs[i].toward = o.stalled, o.toward
	}
	r.fresh, r.reversed, r.short, r.lost, r.inherited = old.fresh, old.reversed, old.short, old.lost, true
}

// start takes the plant to be at rest, unless it is known from another controller.
func (r *reach) start(driving, y, setpoints []float64) {
	if r.inherited {
		r.inherited = false
		return
	}
	r.rest.set(levels{driving, y, setpoints})
	r.before.set(r.rest)
	r.fresh, r.reversed, r.short, r.still = true, false, false, 0
	for i := range r.outputs {
		r.outputs[i].stalled = 0
	}
	r.forgetTrips()
	r.beginBlock()
}

func (r *reach) beginBlock() {
	clear(r.now.driving)
	clear(r.now.y)
	clear(r.now.r)
	r.samples, r.pressed = 0, 0
	for i := range r.outputs {
		r.outputs[i].distance = 0
	}
}

func (r *reach) forgetTrips() {
	for j := range r.trips {
		r.trips[j].Clear()
	}
}

// side returns +1 or −1 if an input is asked to be at its upper or lower limit, and else 0. One that is held is at neither.
func (a *actuator) side() int {
	const near = 1e-6 // of its swing in the data
	switch {
	case !math.IsNaN(a.pinned):
	case a.asked > a.limits.Max-near*a.scale:
		return 1
	case a.asked < a.limits.Min+near*a.scale:
		return -1
	}
	return 0
}

// add takes a sample with a whole reading. If an input keeps going from limit to
// limit, it returns the period of that, and else zero.
func (r *reach) add(actuators []actuator, driving, y, setpoints []float64) (period int) {
	var off, pressed bool
	for i := range r.outputs {
		o, target := &r.outputs[i], y[i]
		if num.Finite(setpoints[i]) {
			target = num.Clamp(setpoints[i], o.Min, o.Max)
		}
		r.now.y[i] += y[i]
		r.now.r[i] += target
		o.distance += math.Abs(target - y[i])
		off = off || o.off(target-y[i])
	}
	floats.Add(r.now.driving, driving)
	for j := range actuators {
		side := actuators[j].side()
		if pressed = pressed || side != 0; r.trips[j].Add(side, off) {
			period = r.trips[j].Period()
		}
	}
	if pressed {
		r.pressed++
	}
	if r.samples++; r.samples == r.length {
		r.endBlock(actuators)
		r.beginBlock()
	}
	return period
}

func (r *reach) endBlock(actuators []actuator) {
	const (
		mostly  = 0.9  // of a block at a limit
		closing = 0.05 // of its error, which an output that is on its way makes up in a block
	)
	samples := float64(r.samples)
	for _, sums := range [...][]float64{r.now.driving, r.now.y, r.now.r} {
		floats.Scale(1/samples, sums)
	}
	calm, waiting, pressed := true, false, float64(r.pressed) >= mostly*samples
	r.short = false
	for i := range r.outputs {
		o, e := &r.outputs[i], r.now.r[i]-r.now.y[i]
		calm = calm && !o.off(o.distance/samples)
		if o.stalled++; !o.off(e) || !pressed {
			o.stalled = 0
		} else if e*o.toward <= 0 {
			o.stalled, o.toward = 1, math.Copysign(1, e)
		}
		waiting = waiting || o.stalled > 0 && o.stalled < stalledAfter
		if o.stalled >= stalledAfter && (r.now.y[i]-r.before.y[i])/e < closing {
			if r.short = true; r.deserted(i, actuators) {
				r.lose()
			}
		}
	}
	if r.still++; r.moved(r.before.y) || r.travelled(r.before, actuators, hardly) {
		r.still = 0
	}
	if calm {
		r.forgetTrips()
		r.lost = r.lost && !r.moved(r.lostAt)
	}
	// A loop that has begun by running into a limit has yet to see the answer, however calm all is.
	waiting = waiting || r.fresh && calm && pressed && r.travelled(r.rest, actuators, far)
	if (calm || r.still >= stalledAfter-1) && !waiting {
		r.rest.set(r.now)
		r.fresh, r.reversed = false, false
	}
	r.before.set(r.now)
}

// noteReversal takes word of a gain with the wrong sign. Loads can look like that once,
// so it counts only if an output stalls, or the word comes again, before the plant has come to rest.
func (r *reach) noteReversal() {
	if r.reversed {
		r.lose()
	}
	r.reversed = true
}

// lose notes that the outputs do not follow. That stands until they have moved, and are on their setpoints.
func (r *reach) lose() {
	r.lost = true
	copy(r.lostAt, r.before.y)
}

// moved reports whether an output has left these readings.
func (r *reach) moved(from []float64) bool {
	for i := range r.outputs {
		if math.Abs(r.now.y[i]-from[i]) > r.outputs[i].step {
			return true
		}
	}
	return false
}

// travelled reports whether an input has left those levels by more than a share of its range.
func (r *reach) travelled(from levels, actuators []actuator, share float64) bool {
	const swings = 6 // of the data, which stand in for a range that has no end
	for j, a := range actuators {
		span := a.limits.Max - a.limits.Min
		if !num.Finite(span) {
			span = swings * a.scale
		}
		if math.Abs(r.now.driving[j]-from.driving[j]) > share*span {
			return true
		}
	}
	return false
}

// deserted reports whether an output that is stalled has stayed, or gone the wrong way,
// although the inputs have come far to fetch it.
//
// A load that is too large for them ends the same way. But then the output leaves first,
// so it counts only if it was the setpoint that left, if the loop has never been at rest,
// or if the way there looked like a reversed gain.
func (r *reach) deserted(output int, actuators []actuator) bool {
	const least = 0.1 // of the expected rise
	m, o := r.model, &r.outputs[output]
	provoked := r.fresh || r.reversed || (r.now.r[output]-r.rest.r[output])*o.toward > o.step
	if r.gains == nil || !provoked || !r.travelled(r.rest, actuators, far) {
		return false
	}
	rise := func(channel int, from, to float64) float64 {
		curve, units := m.Curve(channel), m.Units()
		return curve.At(units.In(channel, to)) - curve.At(units.In(channel, from))
	}
	var expected, most float64
	for j, gain := range r.gains[output] {
		if change := rise(j, r.rest.driving[j], r.now.driving[j]); num.Finite(change) {
			expected += o.toward * gain * change
			most += math.Abs(gain * change)
		}
	}
	channel, y := m.Driving()+output, r.now.y[output]
	seen, noise := o.toward*rise(channel, r.rest.y[output], y), math.Abs(rise(channel, y, y+o.step))
	stayed, fled := expected > 0 && seen < least*expected, seen < -most/least
	return (stayed || fled) && expected-seen > 2*noise
}

// beginsToTrip reports whether an input is on its way to proving that it goes from limit to limit.
func (r *reach) beginsToTrip() bool {
	return slices.ContainsFunc(r.trips, func(t health.Trips) bool { return t.Begun() })
}

// qualify returns the health, with what has been seen at the limits.
func (r *reach) qualify(h Health) Health {
	if r.lost && h.Verdict != Oscillating { // Swings show that the answer is only late.
		h.Verdict = Unresponsive
	} else if r.short && h.Verdict < Changed {
		h.Verdict = OutOfReach
	}
	return h
}
