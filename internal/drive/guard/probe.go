package guard

import (
	"context"
	"errors"

	"deepcbridge/io"
)

// ReadBack says what is known of a device's ability to tell its inputs.
type ReadBack int

// The cases.
const (
	// ReadBackWorks: the inputs are known, and the start is bumpless.
	ReadBackWorks ReadBack = iota
	// ReadBackMissing: the device has no way to tell them.
	ReadBackMissing
	// ReadBackBlank: it answers, but with no number, as a register may that was never written.
	ReadBackBlank
	// ReadBackUnknown: the link failed. The first good cycle asks again.
	ReadBackUnknown
)

func classify(err error) ReadBack {
	switch {
	case err == nil:
		return ReadBackWorks
	case errors.Is(err, errors.ErrUnsupported):
		return ReadBackMissing
	case errors.Is(err, errNoNumber):
		return ReadBackBlank
	}
	return ReadBackUnknown
}

// TryReadBack takes over the inputs that the device is applying, before the first cycle.
func (g *Guard) TryReadBack(ctx context.Context) error {
	for i := range g.asked {
		g.asked[i] = true
	}
	return g.readBack(ctx, true)
}

// Expect takes the outcome of TryReadBack for what the cycles can expect.
func (g *Guard) Expect(outcome error) ReadBack {
	found := classify(outcome)
	// A shadow waits for the other controller to fill a blank register.
	hopeless := found == ReadBackMissing || found == ReadBackBlank && !g.shadow
	for i := range g.actuators {
		a := &g.actuators[i]
		a.blind = hopeless && !a.heard
	}
	g.stale = found != ReadBackWorks
	return found
}

// TryRead reads the device once, outside a cycle, and judges nothing.
func (g *Guard) TryRead(ctx context.Context) error { return g.device.Read(ctx, g.reading) }

// Reading returns what the device last said, unjudged.
func (g *Guard) Reading() *io.Reading { return g.reading }
