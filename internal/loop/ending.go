package loop

import (
	"context"
	"errors"

	"deepcbridge/internal/cli"
)

// Ending says how a session ended.
type Ending struct {
	// Reason is "done", or what stopped, tripped or broke it.
	Reason string `json:"ended"`
	// Safe reports that the device confirmed the safe values.
	Safe bool `json:"safe_confirmed"`
}

const reasonDone = "done"

// Done reports whether the job reached its planned end.
func (e Ending) Done() bool { return e.Reason == reasonDone }

func (e Ending) String() string {
	if e.Safe {
		return e.Reason + ", safe values confirmed"
	}
	return e.Reason
}

// isStop reports whether err only says that the job was stopped on purpose.
func isStop(err error) bool {
	return cli.ExitCode(err) == cli.ExitFailed && (errors.Is(err, cli.ErrStopped) || errors.Is(err, context.Canceled))
}

// Also adds a helper's failure to err, unless that is what ended the session.
func Also(err, failure error) error {
	if failure == nil || errors.Is(err, failure) {
		return err
	}
	return errors.Join(err, failure)
}

func reason(err error) string {
	switch {
	case err == nil:
		return reasonDone
	case isStop(err) && !errors.Is(err, cli.ErrStopped):
		return cli.ErrStopped.Error()
	}
	return firstLine(err) // A panic goes on with its stack.
}

// UnlessStopped returns err, or nil if it only shows that ctx was stopped
// before the start. Nothing has been written then.
func UnlessStopped(ctx context.Context, err error) error {
	if isStop(context.Cause(ctx)) && cli.ExitCode(err) != cli.ExitUsage {
		return nil
	}
	return err
}
