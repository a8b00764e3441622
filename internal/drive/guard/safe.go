package guard

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/link/wire"
	"deepcbridge/io"
)

const (
	// The safe values are tried at least safeAttempts times, and for at least
	// safePatience, which outlasts the restart of a gateway's connection.
	safeAttempts = 3
	safePatience = 5 * time.Second
	safePause    = 200 * time.Millisecond
	// safeHurry is the longest that the first attempt waits for the replies to earlier
	// requests. Windows ends a process about 5 s after its console is closed.
	safeHurry = time.Second
)

// MakeSafe writes the safe values and sends on_stop until each device confirms
// them. None waits for another. It takes no context: whatever ended the run must
// not end this too. If a device's first attempt fails, retrying is told why,
// perhaps in another goroutine.
func (g *Guard) MakeSafe(retrying func(error)) error {
	members := backend.Members(g.rig, g.device)
	errs := make([]error, len(members))
	var devices sync.WaitGroup
	for i, m := range members {
		if len(m.Part.Inputs)+len(m.Part.Rig.Device.OnStop) > 0 {
			way := wayOut{rig: m.Part.Rig, device: m.Device, safe: backend.Gather(nil, g.safe, m.Part.Inputs)}
			devices.Go(func() { errs[i] = rescue.Call(func() error { return way.take(g.inDoubt, retrying) }) })
		}
	}
	devices.Wait()
	return errors.Join(errs...)
}

// wayOut makes one device safe.
type wayOut struct {
	rig    *config.Rig // of that device alone
	device io.Device
	safe   []float64
}

// take repeats its attempts. An unconfirmed write may still be on its way, and
// could land after the safe values: with again set, they are written once more, a
// timeout later.
func (w wayOut) take(again bool, retrying func(error)) error {
	start, ctx := time.Now(), wire.Hurry(context.Background(), time.Now().Add(safeHurry))
	for attempt := 1; ; attempt, ctx = attempt+1, context.Background() {
		err := w.attempt(ctx)
		switch {
		case err == nil && !again:
			return nil
		case err == nil:
			again = false
			time.Sleep(min(w.rig.Device.Timeout, safePatience))
		case attempt >= safeAttempts && time.Since(start) >= safePatience:
			return fmt.Errorf("SAFE VALUES NOT CONFIRMED after %d attempts: %w\nTHE RIG MAY STILL BE ON. Set by hand: %s", attempt, err, w.byHand())
		default:
			if attempt == 1 {
				retrying(err)
			}
			time.Sleep(safePause)
		}
	}
}

// attempt sends the stop whatever has become of the safe values.
func (w wayOut) attempt(ctx context.Context) error {
	var err error
	if len(w.safe) > 0 {
		err = w.call(ctx, func(ctx context.Context) error { return w.device.Write(ctx, w.safe) })
	}
	device, ok := w.device.(io.Commanded)
	if !ok || err != nil && len(w.rig.Device.OnStop) == 0 {
		return err
	}
	return errors.Join(err, w.call(ctx, device.Stop))
}

// call gives f the time to reconnect, and for every request to time out.
func (w wayOut) call(ctx context.Context, f func(context.Context) error) error {
	d := w.rig.Device
	requests := len(w.safe) + len(d.OnStop) + 1
	ctx, cancel := context.WithTimeout(ctx, safePatience+d.ConnectPause+time.Duration(requests)*(2*d.Timeout+d.RequestGap))
	defer cancel()
	return rescue.Call(func() error { return f(ctx) })
}

func (w wayOut) byHand() string {
	var parts []string
	for _, in := range w.rig.Inputs {
		parts = append(parts, strings.TrimSpace(fmt.Sprintf("%s = %g %s", in.Name, in.Safe, in.Unit)))
	}
	if d := w.rig.Device; len(d.OnStop) > 0 {
		parts = append(parts, "stop the device at "+wire.URL(d))
	}
	return strings.Join(parts, ", ")
}
