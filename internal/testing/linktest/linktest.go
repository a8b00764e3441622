// Package linktest has the far ends that the tests of several links share: a
// scripted device in memory, and a pymodbus server.
package linktest

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"

	"deepcbridge/config"
	"deepcbridge/internal/link/wire"
)

// Rig parses a rig file that is given as a format and its arguments.
func Rig(tb testing.TB, format string, args ...any) *config.Rig {
	tb.Helper()
	rig, err := config.Parse(fmt.Appendf(nil, format, args...), "rig.toml", config.NeedDevice)
	if err != nil {
		tb.Fatal(err)
	}
	return rig
}

// WantError fails the test unless err says all of parts.
func WantError(tb testing.TB, err error, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if err == nil || !strings.Contains(err.Error(), part) {
			tb.Errorf("got the error %v, want one with %q", err, part)
		}
	}
}

// Device is a scripted device on a line in memory, so it works in simulated time.
// Like a real one it takes its requests in order, however long each lasts.
type Device struct {
	// Split finds the requests, and Answer handles one.
	Split  bufio.SplitFunc
	Answer func(line net.Conn, request []byte)
	// Start, if set, runs beside them for each connection.
	Start func(line net.Conn)
	// Forgetful keeps nothing for Heard, for a long test.
	Forgetful bool

	mu          sync.Mutex
	heard       []byte
	dials, open int
}

// Dialer connects to the device. The test must close what it opens.
func (d *Device) Dialer(tb testing.TB) wire.Dialer {
	tb.Helper()
	var tasks sync.WaitGroup
	tb.Cleanup(tasks.Wait)
	return func(context.Context) (io.ReadWriteCloser, error) {
		near, far := net.Pipe()
		d.update(func() { d.dials++; d.open++ })
		queue := make(chan []byte, 1000)
		tasks.Go(func() {
			defer close(queue)
			requests := bufio.NewScanner(io.TeeReader(far, d))
			requests.Split(d.Split)
			for requests.Scan() {
				queue <- bytes.Clone(requests.Bytes())
			}
			d.update(func() { d.open-- })
		})
		tasks.Go(func() {
			for request := range queue {
				d.Answer(far, request)
			}
		})
		if d.Start != nil {
			tasks.Go(func() { d.Start(far) })
		}
		return near, nil
	}
}

// Write records what the device hears.
func (d *Device) Write(b []byte) (int, error) {
	if !d.Forgetful {
		d.update(func() { d.heard = append(d.heard, b...) })
	}
	return len(b), nil
}

// Heard returns all bytes that were sent to the device.
func (d *Device) Heard() (all string) {
	d.update(func() { all = string(d.heard) })
	return all
}

// Connections returns how many were made, and how many are still open.
func (d *Device) Connections() (made, open int) {
	d.update(func() { made, open = d.dials, d.open })
	return made, open
}

func (d *Device) update(f func()) {
	d.mu.Lock()
	defer d.mu.Unlock()
	f()
}
