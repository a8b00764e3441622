package guard

import (
	"context"
	"fmt"
	"strings"
	"time"

	"deepcbridge/internal/base/rescue"
)

const (
	// The safe values are tried at least safeAttempts times, and for at least
	// safePatience, which outlasts the restart of a gateway's connection.
	safeAttempts = 3
	safePatience = 5 * time.Second
	safePause    = 200 * time.Millisecond
)

// MakeSafe writes the safe values until the device confirms them. It takes no
// context: whatever ended the run must not end this too. If the first attempt
// fails, retrying is told why.
func (g *Guard) MakeSafe(retrying func(error)) error {
	start := time.Now()
	// An unconfirmed write may still be on its way, and could land after the safe
	// values. They are then written once more, a timeout later.
	again := g.inDoubt
	for attempt := 1; ; attempt++ {
		err := g.writeSafe()
		switch {
		case err == nil && !again:
			return nil
		case err == nil:
			again = false
			time.Sleep(min(g.rig.Device.Timeout, safePatience))
		case attempt >= safeAttempts && time.Since(start) >= safePatience:
			return fmt.Errorf("SAFE VALUES NOT CONFIRMED after %d attempts: %w\nTHE RIG MAY STILL BE ON. Set by hand: %s",
				attempt, err, g.safeText())
		default:
			if attempt == 1 {
				retrying(err)
			}
			time.Sleep(safePause)
		}
	}
}

// writeSafe makes one attempt, with time to reconnect and for every input to time out.
func (g *Guard) writeSafe() error {
	d := g.rig.Device
	limit := safePatience + d.ConnectPause + time.Duration(len(g.safe)+1)*(2*d.Timeout+d.RequestGap)
	ctx, cancel := context.WithTimeout(context.Background(), limit)
	defer cancel()
	return rescue.Call(func() error { return g.device.Write(ctx, g.safe) })
}

func (g *Guard) safeText() string {
	parts := make([]string, len(g.safe))
	for i, in := range g.rig.Inputs {
		parts[i] = strings.TrimSpace(fmt.Sprintf("%s = %g %s", in.Name, in.Safe, in.Unit))
	}
	return strings.Join(parts, ", ")
}
