package loop

import (
	"errors"
	"time"

	"deepcbridge/internal/cli"
	"deepcbridge/internal/spell"
)

const (
	// probeTries is the number of exchanges before a start, at most, of each kind.
	probeTries = 3
	// periodShare is the part of the period that a cycle may fill without a warning.
	periodShare = 0.8
)

// probe reads the inputs back, for a bumpless start, and times the link. It
// leaves a failing link to the guard, which trips on it.
func (s *Session) probe() error {
	g := s.guard
	back, err := s.fastest(func() error { return g.readBack(s.ctx) })
	unsupported := errors.Is(err, errors.ErrUnsupported)
	// After a failure of the link, the first good cycle tries again.
	g.readsBack, g.stale = !unsupported && (g.shadow || !errors.Is(err, errNoNumber)), err != nil
	switch {
	case err == nil || s.ctx.Err() != nil:
	case g.shadow && unsupported:
		return cli.Usagef("--shadow needs the inputs that the other controller applies, and this device cannot read them back")
	case g.shadow:
	case unsupported:
		s.Console.Printf("The device cannot tell its inputs: starting from the safe values.")
	default:
		s.Console.Printf("warning: cannot read the inputs back; unless that passes, they start from their safe values: %s", oneLine(err))
	}

	read, _ := s.fastest(func() error { return g.device.Read(s.ctx, g.reading) })
	// A write cannot be tried. It takes about as long as reading the same inputs.
	write := back
	if write == 0 {
		write = read
	}
	s.linkTime = read + write
	if s.rig.Safety.Heartbeat != nil {
		s.linkTime += min(read, write)
	}
	if s.clock.plant == nil && s.clock.interval != s.clock.period {
		s.Console.Printf("Not keeping real time: --speed %g is for an emulated plant only.", s.setup.Speed)
	}
	return nil
}

// fastest returns the shortest time of a few exchanges, or the error if all fail.
// One is enough if it is far shorter than the period.
func (s *Session) fastest(exchange func() error) (best time.Duration, err error) {
	succeeded := false
	for range probeTries {
		start := time.Now()
		if err = exchange(); errors.Is(err, errors.ErrUnsupported) {
			break
		}
		if took := time.Since(start); err == nil && (!succeeded || took < best) {
			best, succeeded = took, true
		}
		if succeeded && (best < s.clock.interval/10 || s.clock.interval == 0) {
			break
		}
	}
	if succeeded {
		return best, nil
	}
	return 0, err
}

// CheckPeriod warns if the link and a solve of that length would not fit into a period.
func (s *Session) CheckPeriod(solve time.Duration) {
	need := s.linkTime + solve
	if s.clock.interval == 0 || float64(need) <= periodShare*float64(s.clock.interval) {
		return
	}
	who, cure := "link", "raise the baud rate, or put the registers side by side"
	if solve > s.linkTime {
		who, cure = "solver", "shorten the horizon, or set max_iterations"
	}
	s.Console.Printf("warning: the %s cannot keep the period: a cycle may take %s (link %s, solver %s) of %s, "+
		"and missed deadlines become gaps; lengthen the period, %s",
		who, spell.Duration(need), spell.Duration(s.linkTime), spell.Duration(solve), spell.Duration(s.clock.interval), cure)
}
