package wire

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/gofrs/flock"
	"go.bug.st/serial"

	"deepcbridge/config"
)

// Dialer opens a byte stream.
type Dialer func(context.Context) (io.ReadWriteCloser, error)

// URL returns the device's place as the rig file spells it, for messages.
func URL(d config.Device) string {
	if d.Link == config.LinkSerial {
		return d.Address
	}
	return string(d.Link) + "://" + d.Address
}

// IsPort reports whether the device is reached through a serial port.
func IsPort(d config.Device) bool {
	return d.Link == config.LinkRTU || d.Link == config.LinkASCII || d.Link == config.LinkSerial
}

// CharTime returns how long a byte takes on the device's serial line: a start
// bit, eight data bits, and at most two more. It is zero on a network.
func CharTime(d config.Device) time.Duration {
	if !IsPort(d) {
		return 0
	}
	return 11 * time.Second / time.Duration(d.Baud)
}

// FirstConnect is the least time that the first TCP connect is given. Looking up
// a host can take far longer than a timeout that suits a fast loop.
const FirstConnect = 5 * time.Second

type linesKey struct{}

// WithLines returns a context under which devices are opened on the streams that
// lines gives, and not on ports or sockets. A whole rig can then run in memory, in
// simulated time.
func WithLines(ctx context.Context, lines func(config.Device) Dialer) context.Context {
	return context.WithValue(ctx, linesKey{}, lines)
}

// Dial returns the Dialer for the device's port or network address.
func Dial(ctx context.Context, d config.Device) Dialer {
	if lines, ok := ctx.Value(linesKey{}).(func(config.Device) Dialer); ok {
		return lines(d)
	}
	dialer := net.Dialer{Timeout: max(d.Timeout, FirstConnect)}
	return func(ctx context.Context) (io.ReadWriteCloser, error) {
		if IsPort(d) {
			return OpenPort(d)
		}
		conn, err := dialer.DialContext(ctx, "tcp", d.Address)
		dialer.Timeout = d.Timeout // From now on a loop is waiting.
		if err != nil {
			return nil, explainDial(err)
		}
		return conn, nil
	}
}

// explainDial words the failure of a TCP connect for the user.
func explainDial(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err // the rest repeats the address
	}
	return fmt.Errorf("%w; check the url, and that the device is on and reachable", err)
}

// ErrNoPort marks a serial port that is missing or may not be opened.
var ErrNoPort = errors.New("cannot open the port")

var errBusy = errors.New("the port is busy; end the program that holds it, such as a serial monitor or another run")

// OpenPort opens the device's serial port, with nothing left in it from before.
func OpenPort(d config.Device) (io.ReadWriteCloser, error) {
	mode := &serial.Mode{BaudRate: d.Baud, DataBits: 8}
	if d.DataBits == 7 {
		mode.DataBits = 7
	}
	switch d.Parity {
	case config.ParityEven:
		mode.Parity = serial.EvenParity
	case config.ParityOdd:
		mode.Parity = serial.OddParity
	}
	if d.StopBits == 2 {
		mode.StopBits = serial.TwoStopBits
	}
	// The library's claim to a port does not keep root out, and two readers of one
	// port get each other's replies. Windows never shares a port.
	p := lockedPort{lock: flock.New(d.Address, flock.SetFlag(os.O_RDONLY|syscall.O_NONBLOCK|syscall.O_NOCTTY))}
	if runtime.GOOS != "windows" {
		if locked, err := p.lock.TryLock(); !locked && err == nil { // Open explains any other failure
			return nil, errBusy
		}
	}
	var err error
	if p.Port, err = serial.Open(d.Address, mode); err != nil {
		return nil, errors.Join(explainOpen(err), p.lock.Unlock())
	}
	if err := p.ResetInputBuffer(); err != nil {
		return nil, errors.Join(err, p.Close())
	}
	p.others = otherUsers(d.Address)
	return p, nil
}

type lockedPort struct {
	serial.Port
	lock *flock.Flock
	// others names the programs that had it open before: no lock keeps them out.
	others string
}

func (p lockedPort) Close() error { return errors.Join(p.Port.Close(), p.lock.Unlock()) }

func explainOpen(err error) error {
	is := func(code serial.PortErrorCode) bool {
		e, ok := errors.AsType[*serial.PortError](err)
		return ok && e.Code() == code
	}
	switch {
	case errors.Is(err, fs.ErrNotExist) || is(serial.PortNotFound):
		return fmt.Errorf("%w: it does not exist; check the cable and the url", ErrNoPort)
	case errors.Is(err, fs.ErrPermission) || is(serial.PermissionDenied):
		return fmt.Errorf("%w: permission denied; on Linux, join the port's group (often dialout) and log in again", ErrNoPort)
	case is(serial.PortBusy):
		return errBusy
	}
	return fmt.Errorf("%w: %w", ErrNoPort, err)
}

// Ports lists the serial ports of this computer, without opening any.
func Ports() []string {
	if runtime.GOOS != "linux" {
		ports, _ := serial.GetPortsList() // the list is only a hint
		return ports
	}
	// Here the library would open each ttyS to see whether it is real, which
	// resets its speed and pulses DTR under whoever uses it.
	var ports []string
	devices, _ := filepath.Glob("/sys/class/tty/*/device") // the pattern is valid
	for _, device := range devices {
		dir := filepath.Dir(device)
		if uart, _ := os.ReadFile(filepath.Join(dir, "type")); string(uart) != "0\n" {
			ports = append(ports, "/dev/"+filepath.Base(dir))
		}
	}
	lasting, _ := filepath.Glob("/dev/serial/by-id/*")
	return append(ports, lasting...)
}

// UnusableError is what a device sent in place of a reply.
type UnusableError string

func (e UnusableError) Error() string { return string(e) }

// IsText reports whether it could be shown as text.
func (e UnusableError) IsText() bool { return strings.IndexAny(string(e), "\"`") == 0 }

// Unusable shows the end of what a device sent: as text if it is, else in hex.
func Unusable(b []byte) UnusableError {
	const mostText, mostBytes = 120, 48
	text := strings.ToValidUTF8(string(b[max(0, len(b)-mostText):]), "?")
	control := strings.ContainsFunc(text, func(r rune) bool { return r < ' ' && !strings.ContainsRune("\r\n\t", r) })
	if control || !utf8.Valid(b) {
		return UnusableError(fmt.Sprintf("% X", b[max(0, len(b)-mostBytes):]))
	}
	return UnusableError(Quote(strings.TrimSpace(text)))
}

// Quote puts a line in quotes. One that has double quotes, as JSON does, stays legible.
func Quote(line string) string {
	if strings.Contains(line, `"`) && strconv.CanBackquote(line) {
		return "`" + line + "`"
	}
	return strconv.Quote(line)
}

// OneDevice refuses a rig whose channels a single backend would put on the wrong device.
func OneDevice(rig *config.Rig) error {
	if len(rig.Devices) > 0 {
		return fmt.Errorf("the rig has %d devices, and a backend opens one; give it a Rig with one device and its channels", 1+len(rig.Devices))
	}
	return nil
}
