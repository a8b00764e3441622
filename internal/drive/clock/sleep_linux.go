package clock

import (
	"context"
	"fmt"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// finalApproach is the last part of a wait, which is spent in nanosleep. Go's
// timers can be cancelled but may wake a millisecond late; nanosleep is the reverse.
const finalApproach = 10 * time.Millisecond

// sleepPrecise waits until the deadline, or at most finalApproach beyond the end of ctx.
func sleepPrecise(ctx context.Context, deadline time.Time) {
	if time.Until(deadline) > finalApproach {
		sleepPortable(ctx, deadline.Add(-finalApproach))
	}
	for left := time.Until(deadline); left > 0 && ctx.Err() == nil; left = time.Until(deadline) {
		wait := unix.NsecToTimespec(int64(left))
		_ = unix.Nanosleep(&wait, nil) // If a signal cuts it short, the loop sleeps the rest.
	}
}

// claimThread ties the goroutine to its thread and tunes that for punctual
// wake-ups, with SCHED_FIFO if priority is above zero. An error concerns only
// the priority: release must be called in any case.
func claimThread(priority int) (release func(), err error) {
	runtime.LockOSThread()
	// By default the kernel may wake a thread 50 µs late, to batch timers.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0)
	var before *unix.SchedAttr
	if priority > 0 {
		if before, err = unix.SchedGetAttr(0, 0); err == nil {
			fifo := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(priority), Flags: unix.SCHED_FLAG_RESET_ON_FORK}
			err = unix.SchedSetAttr(0, &fifo, 0)
		}
		if err != nil {
			before, err = nil, fmt.Errorf("%w; it needs CAP_SYS_NICE or `ulimit -r %d`", err, priority)
		}
	}
	return func() {
		if before != nil {
			before.Flags |= unix.SCHED_FLAG_RESET_ON_FORK // Only root may clear it.
			_ = unix.SchedSetAttr(0, before, 0)
		}
		_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) // Zero restores the default.
		runtime.UnlockOSThread()
	}, err
}
