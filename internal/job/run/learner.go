package run

import (
	"context"
	"errors"
	"fmt"

	"deepcbridge/control"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
)

// relearn returns the controller for a model that a lesson has improved, and that model.
type relearn func(context.Context, *control.Lesson) (controller, *control.Model, error)

// learner learns new models beside the loop, one at a time. Its methods are for the loop.
type learner struct {
	relearn relearn
	// keep stores a model and returns its path. It is nil if nothing is to be stored.
	keep func(*control.Model) (string, error)
	// patient makes the loop wait for each outcome, so that a run in simulated time repeats.
	patient bool

	ctx    context.Context
	cancel func()
	// pending is nil unless a lesson is being learned.
	pending chan outcome
	// stored are the paths of the models that have taken over.
	stored []string
}

// outcome is what came of a lesson. The controller is nil if the model stays.
type outcome struct {
	controller controller
	path       string
	err        error
}

func newLearner(ctx context.Context, p parts, patient bool) *learner {
	l := &learner{relearn: p.relearn, keep: p.keepModel, patient: patient, stored: []string{}}
	l.ctx, l.cancel = context.WithCancel(ctx)
	return l
}

// begin starts on the controller's lesson, if it has one and no other is under way.
func (l *learner) begin(c controller) {
	if l.pending != nil {
		return
	}
	if lesson := c.Lesson(); lesson != nil {
		l.pending = make(chan outcome, 1)
		go l.learn(lesson, l.pending)
	}
}

// learn is the learner's goroutine. No failure in it, not even a panic, ends the run.
func (l *learner) learn(lesson *control.Lesson, result chan<- outcome) {
	var o outcome
	o.err = rescue.Call(func() error {
		next, model, err := l.relearn(l.ctx, lesson)
		if err != nil {
			return err
		}
		if o.controller = next; l.keep != nil {
			o.path, err = l.keep(model)
		}
		return err
	})
	result <- o
}

// harvest notes what came of the lesson, once that is known. It returns the
// controller that is to take over, or nil.
func (l *learner) harvest(c *guard.Cycle) controller {
	if l.pending == nil || !l.patient && len(l.pending) == 0 {
		return nil
	}
	var o outcome
	select {
	case o = <-l.pending:
	case <-l.ctx.Done():
		return nil
	}
	l.pending = nil
	if o.controller == nil {
		if !errors.Is(o.err, control.ErrNotBetter) {
			o.err = fmt.Errorf("learning failed: %s", spell.FirstLine(o.err))
		}
		c.Note("learning", "%v, so the model stays", o.err)
		return nil
	}
	where := "it is not stored"
	if o.err != nil {
		where = "it could not be stored: " + spell.FirstLine(o.err)
	} else if o.path != "" {
		where, l.stored = "it is stored as "+o.path, append(l.stored, o.path)
	}
	c.Note("model", "a new one predicts fresh data better, and has taken over; %s", where)
	return o.controller
}

// close abandons the lesson under way, and waits until nothing more can be stored.
func (l *learner) close() {
	if l.cancel(); l.pending != nil {
		<-l.pending
	}
}
