package session

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

// exchangeGrace is how long an exchange with the device may go on after a stop.
// To cut it short costs a reconnect, and leaves a write that may yet arrive.
const exchangeGrace = time.Second

// Policy decides the inputs of a session.
type Policy interface {
	// Decide returns the inputs that it wants after the cycle's reading.
	Decide(c *guard.Cycle) ([]float64, error)
	// Record takes note of what was written, and reports whether the job is done.
	Record(c *guard.Cycle) (done bool)
}

// Reporter is told what a session has to say. Its methods must never wait.
type Reporter interface {
	// Printf takes a message.
	Printf(format string, args ...any)
	// Events takes those of a cycle, once it is over.
	Events(c *guard.Cycle)
}

// Setup says how to open a session.
type Setup struct {
	Pace  clock.Pace
	Guard guard.Options
	// Priority, if above zero, is the loop's real-time priority.
	Priority int
	// Device, if not nil, is used in place of the rig's backend, and is left open.
	Device   io.Device
	Reporter Reporter
}

// Session is one use of a rig: connect, drive, make safe, close.
type Session struct {
	Clock *clock.Clock

	rig    *config.Rig
	setup  Setup
	device io.Device
	guard  *guard.Guard
	// ctx ends the session. Its cause tells a stop from a failure.
	ctx  context.Context
	fail context.CancelCauseFunc
	// linkTime estimates one cycle's reading and writing.
	linkTime time.Duration
	// drowsy is set while a device may answer nothing, since it waits for its on_start.
	drowsy bool
}

// Connect opens the rig's device and reads from it. It writes nothing.
func Connect(ctx context.Context, rig *config.Rig, setup Setup) (s *Session, err error) {
	device := setup.Device
	if device == nil {
		if device, err = backend.Open(ctx, rig); err != nil {
			return nil, err
		}
	}
	s = &Session{rig: rig, setup: setup, device: device, Clock: clock.New(rig, device, setup.Pace)}
	s.ctx, s.fail = context.WithCancelCause(ctx)
	if s.guard, err = guard.New(rig, device, setup.Guard); err == nil {
		s.drowsy = !setup.Guard.Shadow && slices.ContainsFunc(backend.Parts(rig), backend.Part.MayNeedWaking)
		err = s.probe()
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// Drive runs the loop until the policy is done, the rig trips, something fails
// or the session is stopped. On each of these ways out it makes the rig safe.
// A stop is no error.
func (s *Session) Drive(policy Policy) (ending Ending, err error) {
	defer rescue.Protect()()
	defer func() {
		ending.Reason = Reason(err)
		if exit.IsStop(err) {
			err = nil
		}
		if !s.setup.Guard.Shadow {
			unsafe := s.makeSafe()
			ending.Safe, err = unsafe == nil, errors.Join(err, unsafe)
		}
	}()
	return ending, rescue.Call(func() error { return s.cycles(policy) })
}

func (s *Session) makeSafe() error {
	err := s.guard.MakeSafe(func(err error) {
		s.setup.Reporter.Printf("warning: the safe values are not confirmed yet; trying again: %s", spell.OneLine(err))
	})
	for _, part := range backend.Parts(s.rig) {
		if err == nil && !part.Confirms() {
			s.setup.Reporter.Printf("warning: %s has neither ack nor read_back, so its safe values were sent, but it cannot say that it took them",
				wire.URL(part.Rig.Device))
		}
	}
	return err
}

func (s *Session) cycles(policy Policy) error {
	release, err := s.Clock.Claim(s.setup.Priority)
	defer release()
	if err != nil {
		s.setup.Reporter.Printf("warning: running without real-time priority: %v", err)
	}
	link, cancel := lingering(s.ctx)
	defer cancel()

	if err := s.wake(link); err != nil {
		return err
	}
	cycle := s.guard.Cycle()
	for tick := range s.Clock.Ticks(s.ctx) {
		if err := s.guard.Read(link, tick); err != nil {
			return cmp.Or(context.Cause(link), err) // An exchange that we cut short is no trip.
		}
		u, err := policy.Decide(cycle)
		if err = cmp.Or(err, context.Cause(s.ctx)); err != nil {
			return err
		}
		cycle.Stale = s.Clock.Slept()
		if err = s.guard.Write(link, u); err == nil {
			err = s.guard.Switch(s.ctx, link)
		}
		if err != nil {
			return cmp.Or(context.Cause(link), err)
		}
		done := policy.Record(cycle)
		s.setup.Reporter.Events(cycle)
		if done {
			return nil
		}
	}
	return context.Cause(s.ctx)
}

// lingering returns a context that ends exchangeGrace after ctx.
func lingering(ctx context.Context) (context.Context, context.CancelFunc) {
	late, cancel := context.WithCancelCause(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, func() {
		time.AfterFunc(exchangeGrace, func() { cancel(context.Cause(ctx)) })
	})
	return late, func() {
		stop()
		cancel(nil)
	}
}

// Go runs f beside the loop, and returns a function that waits for its result.
// If f fails or panics, the session ends with safe values.
func (s *Session) Go(f func() error) (wait func() error) {
	done := make(chan struct{})
	var err error
	go func() {
		defer close(done)
		if err = rescue.Call(f); err != nil {
			s.fail(err)
		}
	}()
	return func() error {
		<-done
		return err
	}
}

// Held returns the inputs that the plant was last known to have.
func (s *Session) Held() []float64 { return s.guard.Cycle().Held }

// Asked returns what the policy last asked for: at first, where the inputs were found.
func (s *Session) Asked() []float64 { return s.guard.Cycle().Asked }

// Guard returns the guard, for what it knows. Only the session reads and writes through it.
func (s *Session) Guard() *guard.Guard { return s.guard }

// Done is closed when the session has been stopped or has failed.
func (s *Session) Done() <-chan struct{} { return s.ctx.Done() }

// LinkTime estimates the reading and writing of one cycle.
func (s *Session) LinkTime() time.Duration { return s.linkTime }

// Close releases the device.
func (s *Session) Close() {
	if s.setup.Device == nil {
		if err := s.device.Close(); err != nil {
			s.setup.Reporter.Printf("warning: close the device: %v", err)
		}
	}
	s.fail(nil)
}
