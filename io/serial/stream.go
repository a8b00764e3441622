package serial

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/wire"
)

// stream keeps the newest whole line of readings from a board that sends them unasked.
type stream struct {
	protocol config.Protocol
	fresh    chan struct{} // signals a line that has not been read

	mu     sync.Mutex
	newest string
	at     time.Time
	other  string // the last line that held no readings
}

// tap returns the function that takes the bytes of one connection.
func (s *stream) tap() func([]byte) {
	var pending []byte
	values := make([]float64, len(s.protocol.Fields))
	// The port may have opened in mid-line, and "1.5" is not "21.5".
	whole := s.protocol.Prefix != ""
	width := math.MaxInt
	return func(chunk []byte) {
		pending = append(pending, chunk...)
		for line, size := lines.Next(pending); size > 0; line, size = lines.Next(pending) {
			if whole && line != "" {
				good := lines.Readings(values, s.protocol, line)
				if good { // but one with more fields than the last may be two that ran together
					fields := len(lines.Split(line, s.protocol.Separator))
					good, width = fields <= width, fields
				}
				s.keep(line, good)
			}
			pending, whole = pending[size:], true
		}
		if len(pending) > lines.MaxLength {
			pending, whole = nil, false
		}
	}
}

func (s *stream) keep(line string, readings bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !readings {
		s.other = line
		return
	}
	s.newest, s.at = line, time.Now()
	select {
	case s.fresh <- struct{}{}:
	default:
	}
}

// next returns the newest line, or waits for one. The board's clock is not ours,
// so a line that is due is given a moment, and then the last one is used again.
// But none stands in for longer than two periods or the timeout.
func (s *stream) next(ctx context.Context, period, timeout time.Duration) (string, error) {
	start, life := time.Now(), min(2*period, timeout)
	for _, patience := range []time.Duration{0, min(period/2, timeout), timeout} {
		unread, err := s.wait(ctx, start.Add(patience))
		if err != nil {
			return "", err
		}
		s.mu.Lock()
		line, age := s.newest, time.Since(s.at)
		s.mu.Unlock()
		if unread && age <= max(period, life) || patience > 0 && age <= life {
			return line, nil
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	err := fmt.Errorf("waited for a line of readings: %w within %v", wire.ErrNoReply, timeout)
	if s.other != "" {
		err = fmt.Errorf("%w; the last other line was %.60q", err, s.other)
	}
	return "", err
}

// wait reports whether an unread line is there by the deadline.
func (s *stream) wait(ctx context.Context, deadline time.Time) (bool, error) {
	if len(s.fresh) == 0 {
		timer := time.NewTimer(time.Until(deadline))
		defer timer.Stop()
		select {
		case <-s.fresh:
			return true, nil
		case <-timer.C:
			return false, nil
		case <-ctx.Done():
			return false, ctx.Err()
		}
	}
	<-s.fresh
	return true, nil
}
