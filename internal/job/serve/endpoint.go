package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"

	"deepcbridge/config"
	"deepcbridge/internal/link/trait"
	"deepcbridge/internal/link/wire"
)

// defaultAddress is where a rig without a url is served.
const defaultAddress = "127.0.0.1:5020"

// place returns the device with the link and address to serve. Only --listen can
// take a network server beyond loopback.
func place(d config.Device, o Options) (config.Device, error) {
	backend := trait.Of(d.Backend)
	links := backend.Links
	if backend.Text() {
		d.Link = cmp.Or(d.Link, config.LinkSerial)
	} else if links = trait.Of(config.Modbus).Links; !slices.Contains(links, string(d.Link)) {
		d.Link, d.Address = config.LinkTCP, defaultAddress
	}
	if scheme, address, found := strings.Cut(o.Listen, "://"); found {
		if d.Link, d.Address = config.Link(strings.ToLower(scheme)), address; !slices.Contains(links, string(d.Link)) {
			return d, fmt.Errorf("--listen %s: the %s backend cannot be served that way", o.Listen, d.Backend)
		}
	} else if o.Listen != "" {
		d.Address = o.Listen
	}
	if wire.IsPort(d) {
		if d.Address == "" {
			return d, errors.New("name the port to serve, with url or --listen")
		}
		return d, nil
	}
	host, port, err := net.SplitHostPort(d.Address)
	if err != nil {
		return d, fmt.Errorf("--listen %s: write it like %s, or like rtu://./port for a serial port", o.Listen, defaultAddress)
	}
	if loopback := host == "localhost" || net.ParseIP(host).IsLoopback(); host == "" || o.Listen == "" && !loopback {
		if host != "" {
			fmt.Fprintf(o.Messages, "The rig is at %s, but the emulator stays on this computer: point url at it, or give --listen.\n", host)
		}
		d.Address = net.JoinHostPort("127.0.0.1", port)
	}
	return d, nil
}

// conversation serves one connection, and closes it.
type conversation func(context.Context, io.ReadWriteCloser) error

// endpoint is where clients come in.
type endpoint interface {
	// serve holds conversations until ctx ends, and then releases the endpoint.
	serve(ctx context.Context, converse conversation) error
	// slow reports whether the client's end runs at 9600 baud.
	slow() bool
}

// socket serves any number of TCP clients.
type socket struct{ net.Listener }

// listen binds *address, and replaces it by what was bound.
func listen(address *string) (socket, error) {
	l, err := net.Listen("tcp", *address)
	if err != nil {
		return socket{}, fmt.Errorf("%w; choose another address with --listen, where port 0 takes any free one", err)
	}
	*address = l.Addr().String()
	return socket{l}, nil
}

func (socket) slow() bool { return false }

func (s socket) serve(ctx context.Context, converse conversation) error {
	var clients sync.WaitGroup
	defer clients.Wait()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { _ = s.Close() })
	for {
		conn, err := s.Accept()
		if err != nil {
			return unlessEnded(ctx, err)
		}
		clients.Go(func() { _ = converse(ctx, conn) }) // one client's end is not the server's
	}
}

func unlessEnded(ctx context.Context, err error) error {
	select {
	case <-ctx.Done():
		return nil
	default:
		return err
	}
}

// port serves a serial port that exists, or else a pseudo-terminal in its place.
type port struct {
	device config.Device
	conn   io.ReadWriteCloser
}

func openPort(d config.Device) (*port, error) {
	p := &port{device: d}
	return p, p.open()
}

func (p *port) open() (err error) {
	path := p.device.Address
	switch _, missing := os.Stat(path); {
	case runtime.GOOS != "windows" && errors.Is(missing, fs.ErrNotExist):
		p.conn, err = newPTY(path)
	case servedAlready(path):
		err = errors.New("another emulator serves this port")
	default:
		p.conn, err = wire.OpenPort(p.device)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (p *port) slow() bool {
	if pty, ok := p.conn.(interface{ slow() bool }); ok {
		return pty.slow()
	}
	return p.device.Baud == 9600
}

func (p *port) serve(ctx context.Context, converse conversation) error {
	for {
		if err := converse(ctx, p.conn); !errors.Is(err, errHangUp) {
			return unlessEnded(ctx, fmt.Errorf("%s: %w", p.device.Address, err))
		}
		// To the client, a new pseudo-terminal is a cable pulled and plugged in again.
		if err := p.open(); err != nil {
			return err
		}
	}
}
