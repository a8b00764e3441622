package control

import (
	"slices"

	"deepcbridge/control/internal/health"
	"deepcbridge/internal/base/num"
)

// Lesson is what a loop has seen of a plant that no longer fits its model.
type Lesson struct {
	// runs are informative stretches, the freshest last.
	runs []Run
}

// Lesson returns one for [Model.Relearn] when an alarm stands and there is something
// new to learn, and else nil. Only then does it allocate. It needs [Learning].
func (c *Controller) Lesson() *Lesson {
	if c.watch == nil || c.watch.lessons == nil || !c.watch.lessons.ready || c.watch.health.Verdict < Changed {
		return nil
	}
	if c.watch.swung == calmAfter { // Until the swings have ended they may be a load's, which any model can be fitted to.
		return nil
	}
	l, lesson := c.watch.lessons, &Lesson{}
	l.ready = false
	for _, rows := range l.stretches[len(l.stretches)-l.count:] {
		run := Run{Name: "the running loop"}
		for _, row := range rows {
			u, d, y := c.history.split(slices.Clone(row))
			run.U, run.D, run.Y = append(run.U, u), append(run.D, d), append(run.Y, y)
		}
		lesson.runs = append(lesson.runs, run)
	}
	return lesson
}

// lessons keeps the last informative stretches in a row that the model got wrong. Its methods accept nil.
type lessons struct {
	// stretches has the freshest last, and count says how many of them hold any.
	stretches [3][][]float64
	count     int
	// lead is the number of samples that are kept from before a stretch.
	lead  int
	ready bool
}

func lessonLead(m *Model, view int) int { return m.Smoothed.Plant().LongestDelay() + view/2 + 20 }

func newLessons(m *Model, view int) *lessons {
	l := &lessons{lead: lessonLead(m, view)}
	for i := range l.stretches {
		l.stretches[i] = num.Table(2*view+l.lead, m.Inputs+m.disturbances()+m.Outputs, 0)
	}
	return l
}

// mistaken reports whether a model has got a stretch wrong.
func mistaken(f health.Finding) bool {
	const wrong = 0.15 // of what the inputs do
	return f.Surprised && f.Missed >= wrong
}

func (l *lessons) forget() {
	if l != nil {
		l.count, l.ready = 0, false
	}
}

// offer takes the stretch of that length with which the history ends. changed says that
// the tally's gains are not the model's.
func (l *lessons) offer(h *history, length int, f health.Finding, changed bool) {
	if l == nil {
		return
	}
	if !mistaken(f) || f.Explained && !changed {
		l.forget()
		return
	}
	rows := l.stretches[0]
	rows = rows[:min(length+l.lead, cap(rows), h.samples, len(h.rows))]
	for k := range rows {
		copy(rows[k], h.rows[(h.samples-len(rows)+k)%len(h.rows)])
	}
	copy(l.stretches[:], l.stretches[1:])
	l.stretches[len(l.stretches)-1] = rows
	l.count = min(l.count+1, len(l.stretches))
	l.ready = l.count > 1
}
