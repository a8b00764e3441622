//go:build linux || darwin

package serve

import (
	"errors"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"syscall"
	"time"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// terminal is a pseudo-terminal that clients reach through a symbolic link.
type terminal struct {
	master *os.File
	// client is their end. It is held open, or the master would fail between clients.
	client *os.File
	link   string
}

func newPTY(link string) (io.ReadWriteCloser, error) {
	master, client, err := pty.Open()
	if err != nil {
		return nil, err
	}
	t := &terminal{client: client}
	if t.master, err = pollable(master); err == nil {
		_, err = term.MakeRaw(int(client.Fd())) // or it would echo our lines back to us
	}
	if err == nil {
		err = t.linkAt(link)
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// pollable exchanges f for a file that has deadlines, and whose Close ends a Read.
func pollable(f *os.File) (*os.File, error) {
	fd, err := unix.FcntlInt(f.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err = errors.Join(err, f.Close()); err != nil {
		return nil, err
	}
	err = syscall.SetNonblock(fd, true)
	return os.NewFile(uintptr(fd), f.Name()), err
}

// linkAt makes the link, in place of one that leads nowhere.
func (t *terminal) linkAt(link string) error {
	target := t.client.Name()
	if runtime.GOOS == "linux" {
		// If we are killed this leads nowhere, while the name in /dev/pts would
		// soon be somebody's terminal.
		target = fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), t.client.Fd())
	}
	if _, err := os.Readlink(link); err == nil {
		_ = os.Remove(link) // Symlink reports what is wrong
	}
	if err := os.Symlink(target, link); err != nil {
		return fmt.Errorf("cannot make the port: %w; name a path that you may write, such as ./port, in url or --listen", errors.Unwrap(err))
	}
	t.link = link
	return nil
}

// servedAlready reports whether path is the link of an emulator that is running.
func servedAlready(path string) bool {
	target, _ := os.Readlink(path)
	return strings.HasPrefix(target, "/proc/")
}

func (t *terminal) Read(b []byte) (int, error) {
	for {
		// A client that is killed leaves the terminal marked as its own.
		t.control(func(fd int) { _ = unix.IoctlSetInt(fd, unix.TIOCNXCL, 0) })
		_ = t.master.SetReadDeadline(time.Now().Add(100 * time.Millisecond)) // fails only if Read does
		if n, err := t.master.Read(b); !os.IsTimeout(err) {
			return n, err
		}
	}
}

// Write loses what nobody reads, as a serial line does. It tries once and has no
// deadline, which a busy machine could miss although there is room.
func (t *terminal) Write(b []byte) (int, error) {
	raw, err := t.master.SyscallConn()
	if err != nil {
		return 0, err
	}
	return len(b), raw.Write(func(fd uintptr) (done bool) {
		for {
			if _, err := unix.Write(int(fd), b); !errors.Is(err, unix.EINTR) {
				return true // Any failure but a full line shows in Read.
			}
		}
	})
}

func (t *terminal) slow() (is bool) {
	t.control(func(fd int) { is = at9600(fd) })
	return is
}

// control calls f with the clients' end, unless that has been closed.
func (t *terminal) control(f func(fd int)) {
	if raw, err := t.client.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { f(int(fd)) })
	}
}

func (t *terminal) Close() error {
	var err error
	if t.link != "" {
		err = os.Remove(t.link)
	}
	return errors.Join(err, t.master.Close(), t.client.Close())
}
