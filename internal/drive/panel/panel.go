// Package panel connects a running loop to its operator: snapshots go out, and
// orders come in.
package panel

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/rescue"
)

// Panel connects one run to its operator. Its methods may be called from any
// goroutine, and nothing that they do or fail to do can hold up the loop. A
// change takes effect in the next cycle, and is logged there.
type Panel struct {
	rig       *config.Rig
	snapshots chan Snapshot
	orders    chan Order
	// stopped ends the run, with its cause.
	stopped context.Context
	stop    context.CancelCauseFunc
	ending  sync.Once

	mu   sync.Mutex // never taken by the loop
	mode Mode       // as last ordered
}

// Order is one change by the operator.
type Order struct {
	Kind    OrderKind
	Channel int
	Value   float64
	Mode    Mode
}

// OrderKind says what an order changes.
type OrderKind int

// The kinds of order.
const (
	OrderSetpoint OrderKind = iota
	OrderMode
	OrderInput
)

// New returns a panel for a run of that rig, in shadow mode or not.
func New(rig *config.Rig, shadow bool) *Panel {
	p := &Panel{rig: rig, snapshots: make(chan Snapshot, 1024), orders: make(chan Order, 64), mode: Automatic}
	if shadow {
		p.mode = Shadow
	}
	p.stopped, p.stop = context.WithCancelCause(context.Background())
	return p
}

// Snapshots delivers one Snapshot per cycle, for the receiver to keep. If the
// receiver falls behind, the oldest are dropped. The last one has mode Stopped,
// and then the channel is closed.
func (p *Panel) Snapshots() <-chan Snapshot { return p.snapshots }

// SetSetpoint replaces the setpoint of an output for the rest of the run.
func (p *Panel) SetSetpoint(output int, value float64) error {
	if output < 0 || output >= len(p.rig.Outputs) {
		return fmt.Errorf("there is no output %d", output)
	}
	out := &p.rig.Outputs[output]
	if out.Setpoint == nil {
		return fmt.Errorf("output %q has no setpoint in the rig file, so it is only watched", out.Name)
	}
	lo, hi := setpointRange(out)
	if err := Within(value, lo, hi); err != nil {
		return fmt.Errorf("setpoint of %q: %w", out.Name, err)
	}
	return p.send(Order{Kind: OrderSetpoint, Channel: output, Value: value})
}

// SetMode switches to Manual or Automatic, without a bump: the inputs stay
// where they are, and the filter follows the plant in either mode.
func (p *Panel) SetMode(mode Mode) error {
	if mode != Manual && mode != Automatic {
		return fmt.Errorf("mode %q is neither %q nor %q", mode, Manual, Automatic)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.mode == Shadow {
		return errors.New("a shadow run never writes, so its mode cannot be changed")
	}
	if err := p.send(Order{Kind: OrderMode, Mode: mode}); err != nil {
		return err
	}
	p.mode = mode
	return nil
}

// SetInput sets an input in manual mode. It gets there at max_move per period.
func (p *Panel) SetInput(input int, value float64) error {
	if input < 0 || input >= len(p.rig.Inputs) {
		return fmt.Errorf("there is no input %d", input)
	}
	in := &p.rig.Inputs[input]
	if err := Within(value, in.Min, in.Max); err != nil {
		return fmt.Errorf("input %q: %w", in.Name, err)
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.mode != Manual {
		return fmt.Errorf("input %q can only be set in manual mode", in.Name)
	}
	return p.send(Order{Kind: OrderInput, Channel: input, Value: value})
}

// Stop ends the run at once, with safe values.
func (p *Panel) Stop() { p.stop(fmt.Errorf("%w by the operator", exit.ErrStopped)) }

// Go runs f in a goroutine beside the run. If f panics, the run ends with safe
// values and an error, where a bare goroutine would kill the process.
func (p *Panel) Go(f func()) { rescue.Go(f, p.stop) }

func (p *Panel) send(o Order) error {
	if p.stopped.Err() != nil {
		return errors.New("the run has ended")
	}
	select {
	case p.orders <- o:
		return nil
	default:
		return errors.New("too many changes in one period; try again after the next cycle")
	}
}

// Orders yields the orders that have come in. It is for the loop, and never waits.
func (p *Panel) Orders(yield func(Order) bool) {
	for range len(p.orders) {
		if !yield(<-p.orders) {
			return
		}
	}
}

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
	p.snapshots <- s.clone() // There is room, since nobody else sends.
}

// End publishes the last snapshot and refuses further orders. Only its first call counts.
func (p *Panel) End(last *Snapshot) {
	p.ending.Do(func() {
		p.stop(nil)
		p.Publish(last)
		close(p.snapshots)
	})
}

// setpointRange returns the setpoints that an output may be given while running.
func setpointRange(out *config.Output) (lo, hi float64) {
	return max(out.Min, out.TripMin), min(out.Max, out.TripMax)
}

// Within returns an error unless value is a number within lo..hi.
func Within(value, lo, hi float64) error {
	switch {
	case !num.Finite(value):
		return fmt.Errorf("%g is not a finite number", value)
	case value < lo:
		return fmt.Errorf("%g is below the limit of %g", value, lo)
	case value > hi:
		return fmt.Errorf("%g is above the limit of %g", value, hi)
	}
	return nil
}
