//go:build !linux

package clock

import (
	"context"
	"errors"
	"time"
)

func sleepPrecise(ctx context.Context, deadline time.Time) { sleepPortable(ctx, deadline) }

func claimThread(priority int) (release func(), err error) {
	if priority > 0 {
		err = errors.New("it exists only on Linux")
	}
	return func() {}, err
}
