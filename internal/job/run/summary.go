package run

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/control"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/drive/session"
)

// Summary is the result of a run.
type Summary struct {
	panel.Totals
	session.Ending
	// Duration is the plant's time, in seconds.
	Duration float64 `json:"duration_s"`
	// Step is the time of filter and QP, Late that from a deadline to the
	// wake-up, and Link that of reading and writing.
	Step Percentiles `json:"step_us"`
	Late Percentiles `json:"late_us"`
	Link Percentiles `json:"link_us"`
	// Outputs holds those that have a setpoint and were read.
	Outputs map[string]Tracking `json:"outputs"`
	// Log is the path of the log, and DroppedRows what a stalled disk kept out of it.
	Log         string `json:"log"`
	DroppedRows int    `json:"dropped_rows"`

	rig *config.Rig
}

// Tracking says how well one output followed its setpoint.
type Tracking struct {
	RMSE float64 `json:"rmse"`
	// Last is the last good reading, and Setpoint the setpoint at that time.
	Last     float64 `json:"last"`
	Setpoint float64 `json:"setpoint"`
}

func (s *Summary) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s, %s of plant time: %s\n", spell.Count(s.Steps, "step"), spell.Seconds(s.Duration), s.Ending)
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "  %-9s %s\n", label, fmt.Sprintf(format, args...))
	}
	for _, out := range s.rig.Outputs {
		if t, ok := s.Outputs[out.Name]; ok {
			line(out.Name, "%s at the end, setpoint %.4g, rms error %.3g",
				strings.TrimSpace(fmt.Sprintf("%.4g %s", t.Last, out.Unit)), t.Setpoint, t.RMSE)
		}
	}
	line("cost", "%.6g", s.Cost)
	line("faults", "%s, %s, %s, %s", spell.Count(s.Overruns, "overrun"),
		spell.Count(s.MissedReads, "missed read"), spell.Count(s.MissedWrites, "missed write"), spell.Count(s.FailedSolves, "failed solve"))
	line("step", "%s", s.Step)
	if s.Late.Max > 0 { // Simulated time has neither.
		line("link", "%s", s.Link)
		line("late", "%s", s.Late)
	}
	if s.DroppedRows > 0 {
		line("dropped", "%s of the log, while the disk was stalled", spell.Count(s.DroppedRows, "row"))
	}
	line("log", "%s", s.Log)
	return b.String()
}

// score sums a run up, in fixed memory.
type score struct {
	panel.Totals
	settings         control.Settings
	step, late, link histogram
	previous         []float64 // u_{k−1}
	outputs          []tracker
	periods          int64
}

type tracker struct {
	Tracking
	squares, count float64
}

func newScore(settings control.Settings, held []float64) *score {
	return &score{settings: settings, previous: slices.Clone(held), outputs: make([]tracker, len(settings.Outputs))}
}

// add counts a whole cycle, whose setpoints were r.
func (s *score) add(c *guard.Cycle, r []float64) {
	s.Steps++
	s.periods = c.Index + 1
	s.countFaults(c)
	s.link.add(c.Link)
	if c.Index > 0 { // The first cycle has no deadline.
		s.late.add(c.Late)
	}
	for i, y := range c.Outputs {
		if e := y - r[i]; !math.IsNaN(e) {
			t := &s.outputs[i]
			t.Last, t.Setpoint = y, r[i]
			t.squares, t.count = addSquare(t.squares, 1, e), t.count+1
			s.Cost = addSquare(s.Cost, s.settings.Outputs[i].Weight, e)
		}
	}
	for i, u := range c.Held {
		in := &s.settings.Inputs[i]
		s.Cost = addSquare(addSquare(s.Cost, in.Weight, u), in.MoveWeight, u-s.previous[i])
		s.previous[i] = u
	}
}

// addSquare saturates, since JSON has no infinity.
func addSquare(sum, weight, v float64) float64 { return min(sum+weight*v*v, math.MaxFloat64) }

func (s *score) countFaults(c *guard.Cycle) {
	s.Overruns += c.Skipped
	if c.MissedRead {
		s.MissedReads++
	}
	if c.MissedWrite {
		s.MissedWrites++
	}
}

func (s *score) summary(rig *config.Rig) *Summary {
	sum := &Summary{
		Totals: s.Totals, Duration: (time.Duration(s.periods) * rig.Period).Seconds(), Outputs: map[string]Tracking{}, rig: rig,
		Step: s.step.percentiles(), Late: s.late.percentiles(), Link: s.link.percentiles(),
	}
	for i, t := range s.outputs {
		if t.count > 0 {
			t.RMSE = math.Sqrt(t.squares / t.count)
			sum.Outputs[rig.Outputs[i].Name] = t.Tracking
		}
	}
	return sum
}
