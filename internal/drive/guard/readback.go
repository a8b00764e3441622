package guard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/backend"
)

// errNoNumber comes from a register that has never been written, say.
var errNoNumber = errors.New("reads back as no number")

// unheardLimit is the number of cycles in which an input that has never been read
// back is asked for in vain. A write-only register costs a timeout each time.
const unheardLimit = 2

// checkInputs reads back what must be: all inputs if someone else may have moved
// them, and else those that are not written in every cycle. With follow set,
// that someone was in charge.
func (g *Guard) checkInputs(ctx context.Context, follow, linkWorks bool) error {
	for i, a := range g.actuators {
		g.asked[i] = !a.blind && (follow || g.stale || a.input.OnChange)
	}
	if !slices.Contains(g.asked, true) {
		return nil
	}
	err := g.readBack(ctx, follow)
	if err != nil && linkWorks && !g.shadow && g.giveUp(err) {
		err = nil
	}
	g.stale = err != nil
	return err
}

// readBack takes over the inputs in g.asked, as the device is applying them.
func (g *Guard) readBack(ctx context.Context, follow bool) (missing error) {
	err := backend.ReadSome(ctx, g.device, num.Fill(g.scratch, math.NaN()), g.asked)
	for i, v := range g.scratch {
		switch a := &g.actuators[i]; {
		case num.Finite(v):
			g.found(a, v, follow)
		case g.asked[i]:
			a.holds = math.NaN()
			missing = cmp.Or(missing, err, fmt.Errorf("input %q %w", a.input.Name, errNoNumber))
		}
	}
	return missing
}

// found records that the device holds v.
func (g *Guard) found(a *actuator, v float64, follow bool) {
	switch kept := same(v, a.sent); {
	case kept:
		v, a.mends = a.sent, 0
	case a.input.OnChange && !follow && a.holds == a.sent && a.mends == 0:
		g.cycle.Note("input", "%q was set to %g, but reads back as %g", a.input.Name, a.sent, v)
	}
	a.heard, a.holds = true, v
	if a.relay == nil || follow {
		g.settle(a.index, v)
	}
	if a.relay != nil && (follow || !g.pace.Simulated) { // A simulated one holds its mean.
		a.relay.found(v)
	}
}

// giveUp counts a failed read-back against the inputs that have never had a good
// one, and reports whether no other input is missing now.
func (g *Guard) giveUp(cause error) (settled bool) {
	settled = true
	for i := range g.actuators {
		a := &g.actuators[i]
		if !g.asked[i] || num.Finite(g.scratch[i]) {
			continue
		}
		if a.unheard++; !a.heard && a.unheard >= unheardLimit {
			a.blind = true
			g.cycle.Note("input", "%q cannot be read back, and is not asked for again: %s", a.input.Name, spell.OneLine(cause))
		}
		settled = settled && a.blind
	}
	return settled
}
