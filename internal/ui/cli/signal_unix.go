//go:build unix

package cli

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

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
