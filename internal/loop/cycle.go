package loop

import (
	"fmt"
	"math"
	"slices"
	"time"

	"deepcbridge/internal/spell"
)

// Cycle is what is known about one period. The session reuses its memory.
type Cycle struct {
	Tick
	// Outputs are the readings that passed the guard; the others are NaN.
	Outputs []float64
	// Held are the inputs that the plant was last known to have, and Lo..Hi what
	// limits and max_move allow next.
	Held, Lo, Hi []float64
	// InCharge is false in shadow mode and while the enable register is zero.
	// Then nothing is written, and Held follows the device.
	InCharge bool
	// Inputs are what the plant got after this reading, or NaN if that is unknown.
	Inputs []float64

	setpoints []float64     // from registers
	link      time.Duration // spent on the device
	// fault is the first thing that went wrong with reading or writing.
	fault                   string
	missedRead, missedWrite bool
	events                  []event
}

// event is something that the log and the terminal should mention.
type event struct{ kind, text string }

func (e event) String() string { return e.kind + ": " + e.text }

func (c *Cycle) begin(tick Tick) {
	c.Tick, c.link, c.events = tick, 0, c.events[:0]
	c.fault, c.missedRead, c.missedWrite = "", false, false
	fill(c.Outputs, math.NaN())
	fill(c.Inputs, math.NaN())
	if tick.Skipped > 0 {
		c.note("overrun", "%s skipped", spell.Count(tick.Skipped, "deadline"))
	}
}

func (c *Cycle) note(kind, format string, args ...any) {
	c.events = append(c.events, event{kind, fmt.Sprintf(format, args...)})
}

// noteOnce is for events that one dead link causes in every channel alike.
func (c *Cycle) noteOnce(e event) {
	if !slices.Contains(c.events, e) {
		c.events = append(c.events, e)
	}
}

// noteFault records a failed "read" or "write".
func (c *Cycle) noteFault(kind string, err error) {
	e := event{kind, oneLine(err)}
	c.noteOnce(e)
	if c.fault == "" {
		c.fault = e.String()
	}
}

func gaps(n int) []float64 { return fill(make([]float64, n), math.NaN()) }

func fill(x []float64, v float64) []float64 {
	for i := range x {
		x[i] = v
	}
	return x
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func clamp(v, lo, hi float64) float64 { return min(max(v, lo), hi) }
