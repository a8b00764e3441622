// Package suspend tells how long the computer has slept. Go's monotonic clock
// stands still meanwhile on Linux and macOS, while a rig goes on.
package suspend

import "time"

// least is the shortest sleep that counts, far above the error of comparing two clocks.
const least = 100 * time.Millisecond

// Watch notices the computer's sleep.
type Watch struct {
	// Total returns the time slept since the computer started.
	Total func() time.Duration
	seen  time.Duration
}

// NewWatch returns a Watch that starts now.
func NewWatch() Watch { return Watch{Total: total, seen: total()} }

// Pending returns the time slept since the last Take.
func (w *Watch) Pending() time.Duration {
	if w.Total == nil {
		return 0
	}
	slept := w.Total() - w.seen
	if slept >= least { // A thread that was held up between the two clocks sees the same, but only once.
		slept = min(slept, w.Total()-w.seen)
	}
	if slept < least {
		return 0
	}
	return slept
}

// Take is Pending, and starts anew.
func (w *Watch) Take() time.Duration {
	slept := w.Pending()
	w.seen += slept
	return slept
}
