//go:build unix

package rescue

import (
	"os/signal"

	"golang.org/x/sys/unix"
)

// refuseSuspension ignores Ctrl-Z and the stop of a background job that writes
// to its terminal: either would freeze the actuators where they are.
func refuseSuspension() { signal.Ignore(unix.SIGTSTP, unix.SIGTTOU) }
