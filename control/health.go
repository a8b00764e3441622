package control

import (
	"fmt"

	"deepcbridge/internal/base/num"
)

// Watch says what a controller does about the health of its loop. Each does all that the one before does.
type Watch int

const (
	// Unwatched does nothing.
	Unwatched Watch = iota
	// Reported gives a verdict in [Plan.Health].
	Reported
	// Guarded lowers the loop's gain when the plant has grown stronger or the loop
	// oscillates. It goes back once a change of setpoint shows that to be safe.
	Guarded
	// Learning keeps the stretches from which a changed plant can be learned: see [Controller.Lesson].
	Learning
)

// Health is a loop's verdict on itself.
type Health struct {
	Verdict Verdict
	// Gain is the plant's gain over the model's, for the input in which they differ
	// most. It is NaN unless that explains an alarm.
	Gain float64
	// BackOff is the most that the gain of the loop has been divided by, or 1.
	BackOff float64
}

// Verdict is the state of a loop. From Changed on, it is an alarm.
type Verdict int

const (
	// Unjudged is that of a loop that is not watched.
	Unjudged Verdict = iota
	// Healthy says that the plant answers as modelled.
	Healthy
	// Loaded says that something else has moved the plant of late.
	Loaded
	// OutOfReach says that an output stays far from its setpoint while an input is at a limit.
	OutOfReach
	// Changed says that the plant's gain is no longer the model's.
	Changed
	// Unresponsive says that an output ignores the inputs, or answers them the wrong way round.
	Unresponsive
	// Oscillating says that the loop swings by itself.
	Oscillating
	// BackedOff says that the loop has been slowed down, for a changed gain or an oscillation.
	BackedOff
)

// String explains the verdict in a sentence.
func (h Health) String() string {
	cause := "the loop oscillates"
	if num.Finite(h.Gain) {
		cause = fmt.Sprintf("the plant has about %.2g times the gain of the model", h.Gain)
	} else if h.Verdict == BackedOff {
		cause = "the loop oscillated"
	}
	switch h.Verdict {
	case Healthy:
		return "the plant answers as modelled"
	case Loaded:
		return "a load has moved the plant"
	case OutOfReach:
		return "an input is at its limit, and a setpoint stays out of reach"
	case Changed:
		return cause
	case Unresponsive:
		return "an output does not follow the inputs, as with a dead actuator or sensor, a reversed sign or a wrong model"
	case Oscillating:
		return "the loop oscillates and does not come to rest"
	case BackedOff:
		return fmt.Sprintf("%s, so the gain of the loop was divided by %.2g", cause, h.BackOff)
	default:
		return "the loop is not watched"
	}
}
