// Package launch is the start that all jobs on a rig share: their flags, the
// lock, and a session with a console.
package launch

import (
	"context"
	"errors"
	stdio "io"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/drive/clock"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/session"
	"deepcbridge/internal/ui/console"
	"deepcbridge/io"
	"deepcbridge/storage"
)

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

	// Guard is what the job wants of its guard; Endless and Portable are as in [clock.Pace].
	Guard             guard.Options
	Endless, Portable bool
}

// Session is a session, and the console that it reports to.
type Session struct {
	*session.Session
	Console *console.Console
}

// Lock keeps other processes from driving the rig of that folder. A failure to
// unlock does not matter: the end of the process frees the lock too.
func Lock(folder *storage.Folder) (unlock func(), err error) {
	release, err := folder.Lock()
	return func() { _ = release() }, exit.Usage(err)
}

// Connect opens the rig's device and reads from it. It writes nothing.
func Connect(ctx context.Context, rig *config.Rig, setup Setup) (*Session, error) {
	if !(setup.Speed == 0 || setup.Speed >= clock.MinSpeed) {
		return nil, exit.Usagef("--speed %g: the speed must be at least %g", setup.Speed, clock.MinSpeed)
	}
	if setup.Priority < 0 || setup.Priority > 99 {
		return nil, exit.Usagef("--priority %d: real-time priorities go from 1 to 99", setup.Priority)
	}
	ctx, fail := context.WithCancelCause(ctx)
	out := console.New(setup.Messages, fail)
	s, err := session.Connect(ctx, rig, session.Setup{
		Pace:  clock.Pace{Speed: setup.Speed, Endless: setup.Endless, Portable: setup.Portable},
		Guard: setup.Guard, Priority: setup.Priority, Device: setup.Device, Reporter: out,
	})
	if errors.Is(err, session.ErrNoReadBack) {
		err = exit.Usagef("--shadow needs the inputs that the other controller applies, and %w", err)
	}
	if err != nil {
		out.Close()
		return nil, err
	}
	if s.Clock.Outruns() {
		out.Printf("Not keeping real time: --speed %g is for an emulated plant only.", setup.Speed)
	}
	return &Session{s, out}, nil
}

// Close releases the device, and prints what messages are left.
func (s *Session) Close() {
	s.Session.Close()
	s.Console.Close()
}
