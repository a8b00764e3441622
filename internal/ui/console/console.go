// Package console shows a running job on the terminal, without ever holding it up.
package console

import (
	"fmt"
	"io"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/rescue"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/ui/cli"
)

const (
	// A terminal's progress bar is redrawn often; a file gets a line now and then.
	barInterval  = 200 * time.Millisecond
	lineInterval = 30 * time.Second
	// barColumns is the room that the bar takes beside its text.
	barColumns = 22
	// consolePatience is how long the end of a session waits for a stalled terminal.
	consolePatience = 2 * time.Second
)

// Console prints messages and progress from a goroutine of its own. Its methods
// never wait: what a stalled terminal cannot take is dropped, and counted.
type Console struct {
	out     io.Writer
	width   int // of the terminal, or zero
	queue   chan message
	dropped atomic.Int64
	done    chan struct{}

	// These belong to the loop's goroutine.
	progressDue time.Time
	lastEvent   map[string]time.Time
}

type message struct {
	text     string
	progress bool
	// share is the part of the job that is done, or negative if it has no end.
	share float64
}

// New starts a console that prints to out, or nowhere if that is nil. If its
// goroutine panics, fail is told.
func New(out io.Writer, fail func(error)) *Console {
	if out == nil {
		out = io.Discard
	}
	c := &Console{
		out: out, width: cli.TerminalWidth(out),
		queue: make(chan message, 256), done: make(chan struct{}), lastEvent: map[string]time.Time{},
	}
	c.progressDue = time.Now().Add(c.progressInterval())
	rescue.Go(c.print, fail)
	return c
}

// Printf prints a line. Any goroutine may call it until Close.
func (c *Console) Printf(format string, args ...any) {
	c.send(message{text: fmt.Sprintf(format, args...)})
}

// Progress shows the share of the job that is done, negative if unknown. It is
// cheap to call in every cycle: describe runs only when an update is due.
func (c *Console) Progress(share float64, describe func() string) {
	if now := time.Now(); now.After(c.progressDue) {
		c.progressDue = now.Add(c.progressInterval())
		c.send(message{text: describe(), progress: true, share: share})
	}
}

func (c *Console) progressInterval() time.Duration {
	if c.width > 0 {
		return barInterval
	}
	return lineInterval
}

// Events prints a cycle's events: every milestone, such as an operator's action,
// and of each other kind only those of one cycle per second.
func (c *Console) Events(cycle *guard.Cycle) {
	if len(cycle.Events) == 0 {
		return
	}
	now := time.Now()
	var due []string
	for _, e := range cycle.Events {
		kind := e.Kind
		if kind == "limit" { // One limit must not hide another, and there are only so many.
			kind = e.Text
		}
		if panel.Milestone(e.Kind) || now.Sub(c.lastEvent[kind]) >= time.Second {
			c.event(cycle, e)
			due = append(due, kind)
		}
	}
	for _, kind := range due {
		c.lastEvent[kind] = now
	}
}

// Milestones prints only those events of a cycle. It is for one that was cut
// short, whose faults are told as the reason.
func (c *Console) Milestones(cycle *guard.Cycle) {
	for _, e := range cycle.Events {
		if panel.Milestone(e.Kind) {
			c.event(cycle, e)
		}
	}
}

func (c *Console) event(cycle *guard.Cycle, e guard.Event) {
	c.Printf("at %s: %s", spell.Duration(cycle.Time), e)
}

func (c *Console) send(m message) {
	select {
	case c.queue <- m:
	default:
		if !m.progress {
			c.dropped.Add(1)
		}
	}
}

// Close prints what messages are left.
func (c *Console) Close() {
	close(c.queue)
	select {
	case <-c.done:
	case <-time.After(consolePatience):
	}
}

// print is the console's goroutine. It ignores errors: a closed pipe is noticed
// by the stream itself, and any other failure has nowhere to be reported.
func (c *Console) print() {
	defer close(c.done)
	const barSteps = 1000
	var bar *progressbar.ProgressBar
	erase := func() {
		if bar != nil {
			_ = bar.Clear()
		}
	}
	defer erase()
	for m := range c.queue {
		switch {
		case m.progress && c.width > 0:
			if bar == nil {
				bar = c.newBar(m.share >= 0, barSteps)
			}
			bar.Describe(fmt.Sprintf("%.*s", max(c.width-barColumns, 0), m.text))
			_ = bar.Set(int(num.Clamp(m.share*barSteps, 1, barSteps-1)))
		case m.progress && m.share >= 0:
			fmt.Fprintf(c.out, "%3.0f%% %s\n", 100*m.share, m.text)
		default:
			erase()
			fmt.Fprintln(c.out, m.text)
		}
		if n := c.dropped.Swap(0); n > 0 {
			fmt.Fprintf(c.out, "(%s dropped while the terminal was stalled)\n", spell.Count(int(n), "message"))
		}
	}
}

func (c *Console) newBar(hasEnd bool, steps int) *progressbar.ProgressBar {
	if !hasEnd {
		steps = -1 // A spinner.
	}
	return progressbar.NewOptions(steps,
		progressbar.OptionSetWriter(c.out), progressbar.OptionSetWidth(10),
		progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
		progressbar.OptionSetSpinnerChangeInterval(0)) // No goroutine of the bar's own.
}
