package loop

import (
	"cmp"
	"context"
	"errors"
	stdio "io"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/backend"
	"deepcbridge/internal/cli"
	"deepcbridge/internal/rescue"
	"deepcbridge/io"
	"deepcbridge/storage"
)

// exchangeGrace is how long an exchange with the device may go on after a stop.
// To cut it short costs a reconnect, and leaves a write that may yet arrive.
const exchangeGrace = time.Second

// Policy decides the inputs of a session.
type Policy interface {
	// Decide returns the inputs that it wants after the cycle's reading.
	Decide(c *Cycle) ([]float64, error)
	// Record takes note of what was written, and reports whether the job is done.
	Record(c *Cycle) (done bool)
}

// Setup says how to open a session.
type Setup struct {
	// Speed is plant time per real time, and may be +Inf. Zero leaves it to the
	// rig: real time, or for the emulator its speed key.
	Speed float64
	// Priority, if above zero, is the loop's real-time priority.
	Priority int
	// Messages takes messages and progress. Nil discards them.
	Messages stdio.Writer
	// Device, if not nil, is used in place of the rig's backend, and is left open.
	Device io.Device

	shadow, endless bool
	// portable keeps to Go's own timers, which a test can simulate.
	portable bool
}

// Session is one use of a rig: connect, drive, make safe, close.
type Session struct {
	Console *Console

	rig   *config.Rig
	setup Setup
	clock clock
	guard *guard
	// ctx ends the session. Its cause tells a stop from a failure.
	ctx  context.Context
	fail context.CancelCauseFunc
	// linkTime estimates one cycle's reading and writing.
	linkTime time.Duration
}

// Lock keeps other processes from driving the rig of that folder. A failure to
// unlock does not matter: the end of the process frees the lock too.
func Lock(folder *storage.Folder) (unlock func(), err error) {
	release, err := folder.Lock()
	return func() { _ = release() }, cli.Usage(err)
}

// Connect opens the rig's device and reads from it. It writes nothing.
func Connect(ctx context.Context, rig *config.Rig, setup Setup) (*Session, error) {
	if !(setup.Speed == 0 || setup.Speed >= minSpeed) {
		return nil, cli.Usagef("--speed %g: the speed must be at least %g", setup.Speed, minSpeed)
	}
	if setup.Priority < 0 || setup.Priority > 99 {
		return nil, cli.Usagef("--priority %d: real-time priorities go from 1 to 99", setup.Priority)
	}
	device := setup.Device
	var err error
	if device == nil {
		if device, err = backend.Open(ctx, rig); err != nil {
			if rig.Device.Backend == config.Emulator { // It can fail only by what the rig file says.
				err = cli.Usage(err)
			}
			return nil, err
		}
	}
	s := &Session{rig: rig, setup: setup, clock: newClock(rig, device, setup), guard: &guard{device: device}}
	s.ctx, s.fail = context.WithCancelCause(ctx)
	s.Console = newConsole(setup.Messages, s.fail)
	guard, err := newGuard(rig, device, setup.shadow)
	if err == nil {
		s.guard = guard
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
	defer cli.Protect()()
	defer func() {
		ending.Reason = reason(err)
		if isStop(err) {
			err = nil
		}
		if !s.setup.shadow {
			unsafe := s.guard.makeSafe(s.Console)
			ending.Safe, err = unsafe == nil, errors.Join(err, unsafe)
		}
	}()
	return ending, rescue.Call(func() error { return s.cycles(policy) })
}

func (s *Session) cycles(policy Policy) error {
	if s.clock.interval > 0 && !s.setup.portable {
		release, err := claimThread(s.setup.Priority)
		defer release()
		if err != nil {
			s.Console.Printf("warning: running without real-time priority: %v", err)
		}
	}
	link, cancel := lingering(s.ctx)
	defer cancel()

	cycle := &s.guard.cycle
	for tick := range s.clock.ticks(s.ctx) {
		if err := s.guard.read(link, tick); err != nil {
			return cmp.Or(context.Cause(link), err) // An exchange that we cut short is no trip.
		}
		u, err := policy.Decide(cycle)
		if err = cmp.Or(err, context.Cause(s.ctx)); err != nil {
			return err
		}
		if err := s.guard.write(link, u); err != nil {
			return cmp.Or(context.Cause(link), err)
		}
		done := policy.Record(cycle)
		s.Console.events(cycle)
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
func (s *Session) Held() []float64 { return s.guard.cycle.Held }

// LinkTime estimates the reading and writing of one cycle.
func (s *Session) LinkTime() time.Duration { return s.linkTime }

// Close releases the device and prints what messages are left.
func (s *Session) Close() {
	if s.setup.Device == nil {
		if err := s.guard.device.Close(); err != nil {
			s.Console.Printf("warning: close the device: %v", err)
		}
	}
	s.Console.close()
	s.fail(nil)
}
