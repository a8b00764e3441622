package serve

import "golang.org/x/sys/unix"

func at9600(fd int) bool {
	settings, err := unix.IoctlGetTermios(fd, unix.TCGETS)
	return err == nil && settings.Cflag&unix.CBAUD == unix.B9600
}
