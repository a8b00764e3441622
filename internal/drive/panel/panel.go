// Package panel connects a running loop to its operator: snapshots go out, and
// orders come in.
package panel

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/rescue"
)

// Panel connects one run or experiment to its operator. Its orders may be given
// from any goroutine, and nothing that they do or fail to do can hold up the loop.
// A change takes effect in the next cycle, and is logged there.
type Panel struct {
	rig       *config.Rig
	mode      Mode // at the start: Automatic, Shadow or Experiment
	snapshots chan Snapshot
	orders    chan Order
	// stopped ends the run, with its cause.
	stopped context.Context
	stop    context.CancelCauseFunc
	ending  sync.Once
	run     atomic.Pointer[Run]
	// observed is an experiment's last cycle. It belongs to the loop.
	observed *Snapshot

	// retuning lets one controller be built at a time. It is taken before mu.
	retuning sync.Mutex

	// mu guards the state of the run as last ordered. The loop never takes it.
	mu sync.Mutex
	// live is the rig with the operator's changes. It is replaced, never changed.
	live *config.Rig
	// manual is the switch for all inputs, and taken holds each input's own.
	manual bool
	taken  []bool
}

// Run is what a run offers its operator, once it has begun.
type Run struct {
	// Log is the path of its log.
	Log string
	// Prepare builds the controller for a changed rig. It is called beside the
	// loop, and may take a while.
	Prepare func(*config.Rig) (*Retuning, error)
}

// New returns a panel for a run of that rig, in shadow mode or not.
func New(rig *config.Rig, shadow bool) *Panel {
	p := &Panel{
		rig: rig, live: rig, mode: Automatic, taken: make([]bool, len(rig.Inputs)),
		snapshots: make(chan Snapshot, 1024), orders: make(chan Order, 64),
	}
	if shadow {
		p.mode = Shadow
	}
	p.stopped, p.stop = context.WithCancelCause(context.Background())
	return p
}

// Kind is Automatic for a run that controls, and else Shadow or Experiment.
func (p *Panel) Kind() Mode { return p.mode }

// Begin is called by a run before its first cycle.
func (p *Panel) Begin(run Run) { p.run.Store(&run) }

// Log returns the path of the run's log, or nothing if there is none.
func (p *Panel) Log() string {
	if run := p.run.Load(); run != nil {
		return run.Log
	}
	return ""
}

// Snapshots delivers one Snapshot per cycle, for the receiver to keep. If the
// receiver falls behind, the oldest are dropped. The last one has mode Stopped,
// and then the channel is closed.
func (p *Panel) Snapshots() <-chan Snapshot { return p.snapshots }

// Stop ends the run at once, with safe values.
func (p *Panel) Stop() { p.stop(fmt.Errorf("%w by the operator", exit.ErrStopped)) }

// Go runs f in a goroutine beside the run. If f panics, the run ends with safe
// values and an error, where a bare goroutine would kill the process.
func (p *Panel) Go(f func()) { rescue.Go(f, p.stop) }

// Attach returns the context for the run, which ends with ctx or with the
// panel. So no cycle begins after Stop has returned.
func (p *Panel) Attach(ctx context.Context) (run context.Context, detach func() bool) {
	detach = context.AfterFunc(ctx, func() { p.stop(context.Cause(ctx)) })
	if ctx.Err() != nil {
		return ctx, detach
	}
	return p.stopped, detach
}

// Publish offers a copy of s to the receiver, in place of the oldest if need be.
func (p *Panel) Publish(s *Snapshot) {
	if len(p.snapshots) == cap(p.snapshots) {
		select {
		case <-p.snapshots:
		default:
		}
	}
	kept := s.clone()
	kept.Wall = time.Now()
	p.snapshots <- kept // There is room, since nobody else sends.
}

// End publishes the last snapshot and refuses further orders. Only its first call counts.
func (p *Panel) End(last *Snapshot) {
	p.ending.Do(func() {
		p.stop(nil)
		p.Publish(last)
		close(p.snapshots)
	})
}
