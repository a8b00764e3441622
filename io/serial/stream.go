package serial

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"deepcbridge/internal/base/suspend"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
)

const (
	// longestWait bounds the wait for a sign of life from a board with a long period.
	longestWait = 3 * time.Second
	// maxEchoes bounds the lines whose echo is expected.
	maxEchoes = 8
)

var errExpired = errors.New("is too old, and the newer lines lack its label")

// stream keeps the newest value of each channel from a board that sends them
// unasked, in one line or, by label, in several.
type stream struct {
	query *lines.Query
	fresh chan struct{} // signals a line of readings

	mu     sync.Mutex
	parser *lines.Parser
	newest []sample
	sleep  suspend.Watch
	// line is the last line of readings, which came at that time. other is the last
	// line that held none, or the start of one that has not ended.
	line, other string
	at          time.Time
	echoes      []string
}

type sample struct {
	answer answer
	at     time.Time // zero if there is none
	unread bool
}

func newStream(q *lines.Query) *stream {
	return &stream{query: q, fresh: make(chan struct{}, 1), parser: q.Parser(), newest: make([]sample, len(q.Wants)), sleep: suspend.NewWatch()}
}

// tap returns the function that takes the bytes of one connection.
func (s *stream) tap() func([]byte) {
	var pending []byte
	// The port may have opened in mid-line, and "1.5" is not "21.5".
	whole := s.query.Layout.Prefix != ""
	width := math.MaxInt
	return func(chunk []byte) {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.forgetAcrossSleep() {
			pending, whole = nil, false
		}
		pending = append(pending, chunk...)
		for line, size := lines.Next(pending); size > 0; line, size = lines.Next(pending) {
			if whole && line != "" && !s.isEcho(line) {
				values := s.parser.Parse(line)
				// A line with more fields than the last may be two that ran together.
				if fields := len(lines.Split(line, s.query.Layout.Separator)); values != nil && !values[0].ByLabel() && values[0].Seen {
					if fields > width {
						values = nil
					}
					width = fields
				}
				s.keep(line, values)
			}
			pending, whole = pending[size:], true
		}
		if len(pending) > 0 && s.other == "" && s.line == "" {
			s.other = string(pending)
		}
		if len(pending) > lines.MaxLength {
			pending, whole = nil, false
		}
	}
}

// forgetAcrossSleep drops what was heard before the computer slept, whose age the clock does not show.
func (s *stream) forgetAcrossSleep() (slept bool) {
	if slept = s.sleep.Take() > 0; slept {
		clear(s.newest)
		s.at = time.Time{}
	}
	return slept
}

// expectEcho makes the next line that equals one of ours count for nothing.
func (s *stream) expectEcho(line string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.echoes = append(s.echoes[max(0, len(s.echoes)-maxEchoes):], line)
}

func (s *stream) isEcho(line string) bool {
	i := slices.Index(s.echoes, line)
	s.echoes = s.echoes[i+1:]
	return i >= 0
}

func (s *stream) keep(line string, values []lines.Value) {
	if values == nil {
		s.other = line
		return
	}
	s.line, s.at = line, time.Now()
	for k, v := range values {
		if v.Seen {
			s.newest[k] = sample{take(s.parser, k, v, line), s.at, true}
		}
	}
	select {
	case s.fresh <- struct{}{}:
	default:
	}
}

func (s *stream) foreign(k int) string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.parser.Foreign(k)
}

// next returns the newest values, or waits for them. The board's clock is not ours,
// so a line that is due is given a moment, and then the last one is used again.
// But none stands in for longer than two periods or the timeout.
func (s *stream) next(ctx context.Context, period, timeout time.Duration) ([]answer, error) {
	start, life := time.Now(), min(2*period, timeout)
	usable := func(v sample, waited bool) bool {
		age := time.Since(v.at)
		return !v.at.IsZero() && (v.unread && age <= max(period, life) || waited && age <= life)
	}
	for _, waited := range []bool{false, true} {
		deadline := start.Add(min(period/2, timeout))
		if waited {
			deadline = start.Add(timeout)
		}
		// Nothing waits for a disturbance, unless there is nothing else.
		ready := func() bool {
			for k, v := range s.newest {
				if (!s.query.Wants[k].Spare || s.query.Spare()) && !usable(v, waited) {
					return false
				}
			}
			return true
		}
		if ok, err := s.until(ctx, deadline, ready); err != nil {
			return nil, err
		} else if ok {
			break
		}
	}

	s.mu.Lock()
	defer s.mu.Unlock()
	answers, some := make([]answer, len(s.newest)), false
	for k, v := range s.newest {
		switch {
		case usable(v, true):
			answers[k], some = v.answer, true
		case v.at.IsZero():
			answers[k] = take(s.parser, k, lines.Value{}, s.line)
		default:
			answers[k] = gap(errExpired, v.answer.line)
		}
		s.newest[k].unread = false
	}
	if !some {
		return nil, s.silent(timeout)
	}
	return answers, nil
}

// await waits for a line of readings that comes from now on.
func (s *stream) await(ctx context.Context, patience time.Duration) error {
	start := time.Now()
	ok, err := s.until(ctx, start.Add(patience), func() bool { return !s.at.Before(start) })
	if ok || err != nil {
		return err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.silent(patience)
}

func (s *stream) silent(patience time.Duration) error {
	err := fmt.Errorf("waited for a line of readings: %w within %v", wire.ErrNoReply, patience)
	if other := strings.TrimSpace(s.other); other != "" {
		err = fmt.Errorf("%w; the last other line was %w", err, wire.Unusable([]byte(other)))
	}
	s.other = ""
	return err
}

// until reports whether holds, which is called under the lock, comes true by the deadline.
func (s *stream) until(ctx context.Context, deadline time.Time, holds func() bool) (bool, error) {
	timer := time.NewTimer(time.Until(deadline))
	defer timer.Stop()
	for over := false; ; {
		s.mu.Lock()
		s.forgetAcrossSleep()
		ok := holds()
		s.mu.Unlock()
		if ok || over {
			return ok, nil
		}
		select {
		case <-s.fresh:
		case <-timer.C:
			over = true
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
}
