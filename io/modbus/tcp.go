package modbus

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"slices"
	"sync/atomic"
	"time"

	library "github.com/simonvetter/modbus"

	"deepcbridge/config"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/link/frame"
	"deepcbridge/internal/link/wire"
)

// tcp is the transport for Modbus TCP, and the only code that knows the library.
//
// The library's calls cannot be interrupted. One that might outlast its context
// runs in a goroutine, which then owns the client until it ends. The next call
// waits for that, so a write that was given up never lands after a newer one.
type tcp struct {
	device config.Device
	busy   chan error // the call that runs in a goroutine, if any
	// opened is set by the first connect, and replaced by every later one.
	opened, replaced atomic.Bool

	client   *library.ModbusClient // nil while there is no connection
	silences int
	readyAt  time.Time // nothing is sent before
}

func (t *tcp) connect(ctx context.Context) error {
	if t.busy != nil {
		// How that call went is of no interest now, only that it is over.
		if err := t.await(ctx); t.busy != nil {
			return err
		}
	}
	if t.client == nil && ctx.Err() == nil {
		if err := t.aside(ctx, t.dial); err != nil {
			return err
		}
	}
	return wire.SleepUntil(ctx, t.readyAt)
}

func (t *tcp) dial() error {
	client, err := library.NewClient(&library.ClientConfiguration{
		URL:     "tcp://" + t.device.Address,
		Timeout: t.device.Timeout,
		Logger:  log.New(io.Discard, "", 0), // it would write to standard output
	})
	if err != nil {
		return err
	}
	if err := client.Open(); err != nil {
		return wire.ExplainDial(err)
	}
	t.client, t.silences = client, 0
	t.replaced.Store(t.opened.Swap(true))
	t.readyAt = time.Now().Add(t.device.ConnectPause)
	return nil
}

func (t *tcp) reopened() bool { return t.replaced.Swap(false) }

func (t *tcp) do(ctx context.Context, r frame.Request) error {
	if deadline, ok := ctx.Deadline(); !ok || time.Until(deadline) > t.device.Timeout {
		return t.call(r) // the library's own timeout comes first
	}
	own := r
	own.Words = slices.Clone(r.Words)
	err := t.aside(ctx, func() error { return t.call(own) })
	if err == nil {
		copy(r.Words, own.Words)
	}
	return err
}

func (t *tcp) call(r frame.Request) error {
	_ = t.client.SetUnitId(r.Unit) // never fails
	var words []uint16
	var err error
	switch r.Function {
	case frame.ReadHolding:
		words, err = t.client.ReadRegisters(r.Address, uint16(len(r.Words)), library.HOLDING_REGISTER)
	case frame.ReadInput:
		words, err = t.client.ReadRegisters(r.Address, uint16(len(r.Words)), library.INPUT_REGISTER)
	case frame.WriteSingle:
		err = t.client.WriteRegister(r.Address, r.Words[0])
	case frame.WriteMultiple:
		err = t.client.WriteRegisters(r.Address, r.Words)
	}
	copy(r.Words, words)
	t.readyAt = time.Now().Add(t.device.RequestGap)
	return t.translate(err)
}

var exceptions = map[library.Error]frame.Exception{
	library.ErrIllegalFunction:         frame.IllegalFunction,
	library.ErrIllegalDataAddress:      frame.IllegalAddress,
	library.ErrIllegalDataValue:        frame.IllegalValue,
	library.ErrServerDeviceFailure:     frame.DeviceFailure,
	library.ErrAcknowledge:             frame.Acknowledge,
	library.ErrServerDeviceBusy:        frame.DeviceBusy,
	library.ErrMemoryParityError:       frame.MemoryParity,
	library.ErrGWPathUnavailable:       frame.GatewayPath,
	library.ErrGWTargetFailedToRespond: frame.GatewayTarget,
}

// translate turns the library's errors into ours, and hangs up if the stream can
// no longer be trusted. A late reply does no harm: its transaction id is old.
func (t *tcp) translate(err error) error {
	known, _ := errors.AsType[library.Error](err)
	if known == library.ErrRequestTimedOut {
		if t.silences++; t.silences >= wire.SilencesPerConnection {
			_ = t.hangUp() // the timeout is the news
		}
		return fmt.Errorf("%w within %v", wire.ErrNoReply, t.device.Timeout)
	}
	t.silences = 0
	if err == nil {
		return nil
	}
	if e, ok := exceptions[known]; ok {
		return e
	}
	var code frame.Exception // the library has only words for the other codes
	if n, _ := fmt.Sscanf(err.Error(), "unknown exception code (%d)", &code); n == 1 {
		return code
	}
	_ = t.hangUp() // err is the news
	return fmt.Errorf("%w (%w)", wire.ErrLost, err)
}

// aside runs f in a goroutine, and waits for it as long as it may.
func (t *tcp) aside(ctx context.Context, f func() error) error {
	done := make(chan error, 1)
	t.busy = done
	go func() { done <- rescue.Call(f) }()
	return t.await(ctx)
}

func (t *tcp) await(ctx context.Context) error {
	// Only a dial can take this long: the library allows it five seconds.
	patience := 2 * t.device.Timeout
	if !t.opened.Load() {
		patience = max(patience, wire.FirstConnect)
	}
	timer := time.NewTimer(patience)
	defer timer.Stop()
	select {
	case err := <-t.busy:
		t.busy = nil
		return err
	case <-timer.C:
		return wire.ExplainDial(os.ErrDeadlineExceeded)
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (t *tcp) hangUp() error {
	if t.client == nil {
		return nil
	}
	client := t.client
	t.client = nil
	return client.Close()
}

// close leaves the hanging up to a call that is still under way.
func (t *tcp) close() error {
	busy := t.busy
	if busy == nil {
		return t.hangUp()
	}
	t.busy = make(chan error, 1)
	go func(done chan<- error) { done <- errors.Join(<-busy, t.hangUp()) }(t.busy)
	return nil
}
