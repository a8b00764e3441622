package wire

import (
	"context"
	"time"
)

type hurryKey struct{}

// Hurry returns a context under which no request waits beyond by for the replies
// to earlier ones. It is for the safe values, when the process may soon be ended.
func Hurry(ctx context.Context, by time.Time) context.Context {
	return context.WithValue(ctx, hurryKey{}, by)
}

// Patience returns how long to wait for an earlier reply that may come until t.
func Patience(ctx context.Context, t time.Time) time.Time {
	if by, ok := ctx.Value(hurryKey{}).(time.Time); ok && by.Before(t) {
		return by
	}
	return t
}

// Rest spares the loop a request that it can do without, while that only times out.
type Rest struct {
	pause time.Duration
	until time.Time
}

// longestRest is in timeouts.
const longestRest = 8

// Resting reports whether the request should be left out now.
func (r *Rest) Resting() bool { return r.pause > 0 && time.Now().Before(r.until) }

// Note takes the outcome of the request. Each timeout in a row doubles the rest.
func (r *Rest) Note(timedOut bool, timeout time.Duration) {
	if !timedOut {
		r.pause = 0
		return
	}
	r.pause = min(max(2*r.pause, timeout), longestRest*timeout)
	r.until = time.Now().Add(r.pause)
}
