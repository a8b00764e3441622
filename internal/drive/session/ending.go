package session

import (
	"errors"

	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/base/spell"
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

// Reason spells what err says of the end of a session.
func Reason(err error) string {
	switch {
	case err == nil:
		return reasonDone
	case exit.IsStop(err) && !errors.Is(err, exit.ErrStopped):
		return exit.ErrStopped.Error()
	}
	return spell.FirstLine(err) // A panic goes on with its stack.
}
