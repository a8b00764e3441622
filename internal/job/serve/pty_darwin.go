package serve

import "golang.org/x/sys/unix"

func at9600(fd int) bool {
	settings, err := unix.IoctlGetTermios(fd, unix.TIOCGETA)
	return err == nil && settings.Ospeed == unix.B9600
}
