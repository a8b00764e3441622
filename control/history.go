package control

import (
	"math"

	"deepcbridge/internal/base/num"
)

// TakeOver continues where another controller for the same channels stands, with
// no bump. Call it between the other's Applied and the next Step. It is quick, so
// a new controller can be made beside a running loop and then put in.
//
// With the same model, the filter's state is carried over. With another, the filter
// relives the last samples if the loop was watched, and else starts from rest.
func (c *Controller) TakeOver(old *Controller) {
	for j, a := range old.actuators {
		c.actuators[j].pinned = a.pinned
	}
	c.watch.reset()
	c.history.follow(old.history)
	if c.started = old.started && c.engine.inherit(old.engine); c.started {
		for j, a := range old.actuators {
			c.actuators[j].gain, c.actuators[j].shift = a.gain, a.shift
		}
		c.watch.follow(old.watch)
	} else if old.history != nil {
		c.relive(old.history)
	}
	for j, a := range old.actuators {
		c.actuators[j].last, c.actuators[j].asked = a.last, a.asked
	}
	c.engine.relimit()
}

// relive runs the filter along a history.
func (c *Controller) relive(h *history) {
	for k := max(h.samples-h.relived, 0); k < h.samples; k++ {
		u, d, y := h.split(h.rows[k%len(h.rows)])
		if !c.started {
			c.remember(u)
		}
		c.engine.measure(d)
		running := c.observe(y)
		if c.remember(u); running {
			c.engine.advance(false)
		}
	}
}

// rethink runs the filter along its history once more, up to the present reading. It
// is for when the actuators' gains have changed. The filter has put the plant's
// answers down to loads, and acting on those would throw the output far off.
func (c *Controller) rethink() {
	h := c.history
	_, d, y := h.split(h.now)
	for j, a := range c.actuators {
		h.inputsNow[j], h.askedNow[j] = a.last, a.asked
	}
	c.started = false
	c.relive(h)
	c.remember(h.inputsNow)
	c.Asked(h.askedNow)
	c.engine.measure(d)
	c.observe(y)
}

// history is a ring of the last samples: inputs, disturbances and readings. All its methods accept nil.
type history struct {
	inputs, disturbances int
	rows                 [][]float64
	now                  []float64
	samples              int
	// inputsNow and askedNow are scratch for rethink.
	inputsNow, askedNow []float64
	// relived is the number of samples that a new filter is run along.
	relived int
}

// newHistory keeps enough for a lesson, and for a filter to settle in about a millisecond.
func newHistory(m *Model, s Settings) *history {
	const settling, work = 400, 3e4
	width := m.Inputs + m.disturbances() + m.Outputs
	h := &history{inputs: m.Inputs, disturbances: m.disturbances(), now: num.Gaps(width)}
	h.inputsNow, h.askedNow = num.Gaps(m.Inputs), num.Gaps(m.Inputs)
	h.relived = min(settling, max(work/(width*width*width), 20)) + m.Smoothed.Plant().LongestDelay()
	length := h.relived
	if view := grid(m.Smoothed, 0).View(); s.Watch == Learning {
		length = max(length, 2*view+lessonLead(m, view))
	}
	h.rows = num.Table(length, width, 0)
	return h
}

// driving returns the present inputs and disturbances.
func (h *history) driving(actuators []actuator) []float64 {
	for j := range actuators {
		h.now[j] = actuators[j].last
	}
	return h.now[:h.inputs+h.disturbances]
}

func (h *history) split(row []float64) (u, d, y []float64) {
	return row[:h.inputs], row[h.inputs:][:h.disturbances], row[h.inputs+h.disturbances:]
}

func (h *history) clear() {
	if h != nil {
		h.samples = 0
	}
}

func (h *history) measure(d []float64) {
	if h != nil {
		copy(h.now[h.inputs:], d)
	}
}

func (h *history) read(y []float64) {
	if h != nil {
		copy(h.now[h.inputs+h.disturbances:], y)
	}
}

// pass ends a sample.
func (h *history) pass(actuators []actuator) {
	if h == nil {
		return
	}
	h.driving(actuators)
	_, _, y := h.split(h.now)
	copy(h.rows[h.samples%len(h.rows)], h.now)
	num.Fill(y, math.NaN())
	if h.samples++; h.samples == 2*len(h.rows) { // The count stays small for ever.
		h.samples = len(h.rows)
	}
}

// follow takes over as much of another history as fits.
func (h *history) follow(old *history) {
	if h == nil || old == nil {
		return
	}
	kept := min(old.samples, len(old.rows), len(h.rows))
	for k := range kept {
		copy(h.rows[k], old.rows[(old.samples-kept+k)%len(old.rows)])
	}
	h.samples = kept
	copy(h.now, old.now)
}
