package session

import (
	"cmp"
	"context"
	"errors"
	"time"

	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/backend"
	"deepcbridge/internal/drive/guard"
)

const (
	// probeTries is the number of exchanges before a start, at most, of each kind.
	probeTries = 3
	// periodShare is the part of the period that a cycle may fill without a warning.
	periodShare = 0.8
)

// ErrNoReadBack is the error of a shadow session on a device that cannot tell its inputs.
var ErrNoReadBack = errors.New("this device cannot read them back")

// probe reads the inputs back, for a bumpless start, and times the link. It
// leaves a failing link to the guard, which trips on it.
func (s *Session) probe() error {
	back, outcome := s.fastest(func() error { return s.guard.TryReadBack(s.ctx) })
	if err := s.announce(s.guard.Expect(outcome), outcome); err != nil {
		return err
	}
	read, _ := s.fastest(func() error { return s.guard.TryRead(s.ctx) })
	s.linkTime = cycleTime(read, back, s.rig.Safety.Heartbeat != nil)
	s.guard.SetPace(guard.Pace{Interval: s.Clock.Interval(), Simulated: s.Clock.Simulated(), LinkTime: s.linkTime})
	return nil
}

// wake sends on_start at once to an instrument that has given no reading, and
// probes it again. Any other start waits for the first cycle's trip limits.
func (s *Session) wake(ctx context.Context) error {
	reading := s.guard.Reading()
	if !s.drowsy || reading.Enable == 0 || s.ended() {
		return nil
	}
	s.drowsy = false
	for range probeTries {
		woke, err := backend.Wake(ctx, backend.Members(s.rig, s.device), reading.Outputs)
		if !woke {
			return nil
		}
		if err == nil {
			break
		}
		s.setup.Reporter.Printf("warning: %s", spell.OneLine(err))
	}
	return s.probe()
}

func (s *Session) ended() bool { return s.ctx.Err() != nil }

// announce says what follows from a read-back that does not work.
func (s *Session) announce(found guard.ReadBack, cause error) error {
	shadow := s.setup.Guard.Shadow
	switch {
	case found == guard.ReadBackWorks || s.ended():
	case shadow && found == guard.ReadBackMissing:
		return ErrNoReadBack
	case shadow, s.drowsy && found != guard.ReadBackMissing:
	case found == guard.ReadBackMissing:
		s.setup.Reporter.Printf("The device cannot tell its inputs: starting from the safe values.")
	default:
		s.setup.Reporter.Printf("warning: cannot read the inputs back; unless that passes, they start from their safe values: %s", spell.OneLine(cause))
	}
	return nil
}

// cycleTime estimates a cycle on the link. A write cannot be tried: it takes
// about as long as reading the same inputs back, or else as reading the outputs.
func cycleTime(read, readBack time.Duration, heartbeat bool) time.Duration {
	write := cmp.Or(readBack, read)
	if heartbeat {
		return read + write + min(read, write)
	}
	return read + write
}

// fastest returns the shortest time of a few exchanges, or the error if all fail.
// One is enough if it is far shorter than the period.
func (s *Session) fastest(exchange func() error) (best time.Duration, err error) {
	succeeded := false
	for range probeTries {
		start := time.Now()
		if err = exchange(); errors.Is(err, errors.ErrUnsupported) || err != nil && s.drowsy {
			break
		}
		if took := time.Since(start); err == nil && (!succeeded || took < best) {
			best, succeeded = took, true
		}
		if succeeded && (best < s.Clock.Interval()/10 || s.Clock.Interval() == 0) {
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
	if s.Clock.Interval() == 0 || float64(need) <= periodShare*float64(s.Clock.Interval()) {
		return
	}
	who, cure := "link", "raise the baud rate, or put the registers side by side"
	if solve > s.linkTime {
		who, cure = "solver", "shorten the horizon, or set max_iterations"
	}
	s.setup.Reporter.Printf("warning: the %s cannot keep the period: a cycle may take %s (link %s, solver %s) of %s, "+
		"and missed deadlines become gaps; lengthen the period, %s",
		who, spell.Duration(need), spell.Duration(s.linkTime), spell.Duration(solve), spell.Duration(s.Clock.Interval()), cure)
}
