package exit

import (
	"context"
	"errors"
)

// ErrStopped is the cause of a context that was cancelled on purpose: by a
// signal, a closed pipe or an operator.
var ErrStopped = errors.New("stopped")

// IsStop reports whether err only says that the job was stopped on purpose.
func IsStop(err error) bool {
	return Code(err) == CodeFailed && (errors.Is(err, ErrStopped) || errors.Is(err, context.Canceled))
}

// Also adds a helper's failure to err, unless that is what ended the session.
func Also(err, failure error) error {
	if failure == nil || errors.Is(err, failure) {
		return err
	}
	return errors.Join(err, failure)
}

// UnlessStopped returns err, or nil if it only shows that ctx was stopped
// before the start. Nothing has been written then.
func UnlessStopped(ctx context.Context, err error) error {
	if IsStop(context.Cause(ctx)) && Code(err) != CodeUsage {
		return nil
	}
	return err
}
