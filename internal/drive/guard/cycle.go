package guard

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/clock"
)

// Cycle is what is known about one period. The session reuses its memory.
type Cycle struct {
	clock.Tick
	// Outputs are the readings that passed the guard; the others are NaN.
	Outputs []float64
	// Disturbances are the measured ones, NaN while their sensor fails.
	Disturbances []float64
	// Held are the inputs that the plant was last known to have. For a relay that
	// is the mean of what was switched in the last period.
	Held []float64
	// Asked is what the policy last asked for, once limited: for a relay its share
	// of time, and for any other input Held, give or take rounding and min_change. To
	// ask for it again holds the inputs. Lo..Hi is what limits and max_move allow it to be next.
	Asked, Lo, Hi []float64
	// InCharge is false in shadow mode and while the enable register is zero.
	// Then nothing is written, and Held follows the device.
	InCharge bool
	// Inputs are what the plant got after this reading, or NaN if that is unknown.
	Inputs []float64
	// Setpoints are the readings of the setpoint registers.
	Setpoints []float64

	// Stale is set if the computer has slept since the reading. The inputs then hold.
	Stale bool

	// Link is the time that was spent on the device.
	Link time.Duration
	// Fault is the first thing that went wrong with reading or writing.
	Fault                   string
	MissedRead, MissedWrite bool
	Events                  []Event
}

// Event is something that the log and the terminal should mention.
type Event struct{ Kind, Text string }

func (e Event) String() string { return e.Kind + ": " + e.Text }

// Begin clears the cycle for the next tick.
func (c *Cycle) Begin(tick clock.Tick) {
	c.Tick, c.Link, c.Events = tick, 0, c.Events[:0]
	c.Fault, c.MissedRead, c.MissedWrite = "", false, false
	c.Stale = false
	num.Fill(c.Outputs, math.NaN())
	num.Fill(c.Disturbances, math.NaN())
	num.Fill(c.Inputs, math.NaN())
	if tick.Slept > 0 {
		c.Note("suspend", "the computer slept for %s", spell.Duration(tick.Slept))
	}
	if tick.Skipped > 0 {
		c.Note("overrun", "%s skipped", spell.Count(tick.Skipped, "deadline"))
	}
}

// Note adds an event.
func (c *Cycle) Note(kind, format string, args ...any) {
	c.Events = append(c.Events, Event{kind, fmt.Sprintf(format, args...)})
}

// noteOnce is for events that one dead link causes in every channel alike.
func (c *Cycle) noteOnce(e Event) {
	if !slices.Contains(c.Events, e) {
		c.Events = append(c.Events, e)
	}
}

// noteFault records a failed "read" or "write".
func (c *Cycle) noteFault(kind string, err error) {
	e := Event{kind, spell.OneLine(err)}
	c.noteOnce(e)
	if c.Fault == "" {
		c.Fault = e.String()
	}
}
