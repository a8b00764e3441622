package cli

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/rescue"

	"golang.org/x/term"
)

// grace is the time that a command gets to end by itself after a second signal.
const grace = 3 * time.Second

// watchSignals turns the first signal into a cancellation. The second one ends
// a command that is stuck, but not before its rig is safe.
func watchSignals(cancel context.CancelCauseFunc) {
	// A broken socket raises SIGPIPE too, so closed pipes are found by watchPipe.
	signal.Ignore(syscall.SIGPIPE)
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT, syscall.SIGABRT)
	if !signal.Ignored(syscall.SIGHUP) { // It is ignored under nohup.
		signal.Notify(signals, syscall.SIGHUP)
	}
	go func() {
		cancel(fmt.Errorf("%w by a signal (%v)", exit.ErrStopped, <-signals))
		<-signals
		rescue.AwaitSafe()
		time.Sleep(grace)
		os.Exit(exit.CodeFailed)
	}()
}

// stream is standard output or standard error.
type stream struct {
	file   *os.File
	closed func()
}

// watchPipe returns a writer to file, and cancels when its reader goes away.
func watchPipe(file *os.File, cancel context.CancelCauseFunc) io.Writer {
	s := stream{file, func() { cancel(fmt.Errorf("%w by a closed output pipe", exit.ErrStopped)) }}
	if info, err := file.Stat(); err == nil && info.Mode()&os.ModeNamedPipe != 0 {
		go func() {
			if awaitHangUp(file) {
				s.closed()
			}
		}()
	}
	return s
}

func (s stream) Write(p []byte) (int, error) {
	n, err := s.file.Write(p)
	if closedPipe(err) {
		s.closed()
	}
	return n, err
}

// TerminalWidth returns the columns of the terminal behind an Env's stream, or
// zero if w leads anywhere else.
func TerminalWidth(w io.Writer) int {
	s, ok := w.(stream)
	if !ok || !term.IsTerminal(int(s.file.Fd())) {
		return 0
	}
	if width, _, err := term.GetSize(int(s.file.Fd())); err == nil && width > 0 {
		return width
	}
	return 80 // A serial console does not know its size.
}
