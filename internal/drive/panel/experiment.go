package panel

import (
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/session"
)

// Progress says how far an experiment has come.
type Progress struct {
	// Phase is what it is doing, such as "waiting for rest" or "run 2 of 3". Each change is an event.
	Phase string
	// Share is the part that is done, from 0 to 1, or negative if that is unknown.
	Share float64
	// Left is the real time to its end, or zero if that is unknown.
	Left time.Duration
}

// NewExperiment returns a panel that shows an experiment, and takes no order but
// Stop. The job runs under the context from Attach, calls Observe in each cycle,
// and Finish on every way out, all from one goroutine at a time. Observe,
// Compute and Finish do nothing on a nil panel.
func NewExperiment(rig *config.Rig) *Panel {
	p := New(rig, false)
	p.mode, p.observed = Experiment, Blank(rig, Experiment)
	return p
}

// Observe publishes a cycle of an experiment, after its write. missed is the
// guard's count of bad cycles in a row. The time goes on from one session to the next.
func (p *Panel) Observe(c *guard.Cycle, missed int, progress Progress) {
	if p == nil {
		return
	}
	s := p.observed
	s.Take(c)
	s.CountFaults(c)
	s.Time = (time.Duration(s.Steps+s.Overruns) * p.rig.Period).Seconds()
	s.Steps++
	s.Mode, s.Missed = Experiment, missed
	if !c.InCharge {
		s.Mode = Disabled
	}
	p.advance(progress)
}

// Compute says that no cycle will come for a while, as when the model is being built.
func (p *Panel) Compute(progress Progress) {
	if p == nil {
		return
	}
	s := p.observed
	s.Mode, s.Event, s.Fault, s.Inputs = Computing, "", "", num.Gaps(len(s.Inputs))
	p.advance(progress)
}

func (p *Panel) advance(progress Progress) {
	s := p.observed
	if progress.Phase != s.Progress.Phase {
		s.Event = JoinEvents(s.Event, "phase: "+progress.Phase)
	}
	s.Progress = progress
	p.Publish(s)
}

// Finish ends an experiment, with the ending of its last session, if there was
// one, and the job's error. That ends the context from Attach too.
func (p *Panel) Finish(ending session.Ending, err error) {
	if p == nil {
		return
	}
	drove := ending.Reason != ""
	if err != nil || !drove {
		ending.Reason = session.Reason(err)
	}
	s := p.observed
	s.Mode, s.Safe, s.Inputs = Stopped, ending.Safe, num.Gaps(len(s.Inputs))
	s.Event = LastEvent(ending, exit.Code(err) == exit.CodeTripped, drove)
	s.Progress.Left = 0
	if ending.Done() {
		s.Progress.Share = 1
	}
	if ending.Safe {
		for i, in := range p.rig.Inputs {
			s.Inputs[i] = in.Safe
		}
	}
	p.End(s)
}
