//go:build unix

package cli

import (
	"errors"
	"os"
	"os/signal"

	"golang.org/x/sys/unix"
)

// refuseSuspension ignores Ctrl-Z and the stop of a background job that writes
// to its terminal: either would freeze the actuators where they are.
func refuseSuspension() { signal.Ignore(unix.SIGTSTP, unix.SIGTTOU) }

func closedPipe(err error) bool { return errors.Is(err, unix.EPIPE) }

// awaitHangUp blocks until the pipe has no reader. A command that prints
// nothing for hours would not find that out by writing.
func awaitHangUp(pipe *os.File) bool {
	fds := []unix.PollFd{{Fd: int32(pipe.Fd())}}
	for {
		if _, err := unix.Poll(fds, -1); !errors.Is(err, unix.EINTR) {
			return err == nil && fds[0].Revents&(unix.POLLERR|unix.POLLHUP) != 0
		}
	}
}
