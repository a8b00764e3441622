package run

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/drive/guard"
	"deepcbridge/internal/drive/panel"
	"deepcbridge/internal/drive/session"
)

// Summary is the result of a run.
type Summary struct {
	panel.Totals
	session.Ending
	warn.Report
	// Duration is the plant's time, in seconds.
	Duration float64 `json:"duration_s"`
	// Step is the time of filter and QP, Late that from a deadline to the
	// wake-up, and Link that of reading and writing.
	Step Percentiles `json:"step_us"`
	Late Percentiles `json:"late_us"`
	Link Percentiles `json:"link_us"`
	// Outputs holds those that have a setpoint and were read.
	Outputs map[string]Tracking `json:"outputs"`
	// Margin and Health are those of the last cycle, or nil if the controller tells none.
	Margin *panel.Margin `json:"margin"`
	Health *panel.Health `json:"health"`
	// Models are the paths of those that were learned and stored.
	Models []string `json:"models"`
	// Log is the path of the log, and DroppedRows what a stalled disk kept out of it.
	Log         string `json:"log"`
	DroppedRows int    `json:"dropped_rows"`

	rig *config.Rig
}

// Tracking says how well one output followed its setpoint.
type Tracking struct {
	// RMSE is over the cycles whose mode is scored, as in a report. It is NaN if there were none.
	RMSE nullable.Float `json:"rmse"`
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
			rms := "never in automatic"
			if num.Finite(t.RMSE) {
				rms = fmt.Sprintf("rms error %.3g", t.RMSE)
			}
			line(out.Name, "%s at the end, setpoint %.4g, %s", strings.TrimSpace(fmt.Sprintf("%.4g %s", t.Last, out.Unit)), t.Setpoint, rms)
		}
	}
	if s.Margin != nil {
		line("margin", "%s", s.Margin)
	}
	if s.Health != nil {
		line("health", "%s", s.Health)
	}
	if n := len(s.Models); n > 0 {
		line("learned", "%s; the last is %s", spell.Count(s.Learned, "model"), s.Models[n-1])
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
	for _, warning := range s.Warnings {
		fmt.Fprintln(&b, "Warning:", warning)
	}
	return b.String()
}

// score sums a run up, in fixed memory.
type score struct {
	panel.Totals
	step, late, link histogram
	previous         []float64 // u_{k−1}
	outputs          []tracker
	periods          int64
}

type tracker struct {
	Tracking
	read           bool
	squares, count float64
}

func newScore(rig *config.Rig, held []float64) *score {
	return &score{previous: slices.Clone(held), outputs: make([]tracker, len(rig.Outputs))}
}

// add counts a whole cycle, whose setpoints were r.
func (s *score) add(c *guard.Cycle, r []float64, mode panel.Mode, tuning *panel.Tuning) {
	s.Steps++
	s.periods = c.Index + 1
	s.CountFaults(c)
	s.link.add(c.Link)
	if c.Index > 0 { // The first cycle has no deadline.
		s.late.add(c.Late)
	}
	for i, y := range c.Outputs {
		if e := y - r[i]; !math.IsNaN(e) {
			t := &s.outputs[i]
			t.Last, t.Setpoint, t.read = y, r[i], true
			if mode.Scored() {
				t.squares, t.count = addSquare(t.squares, 1, e), t.count+1
			}
			s.Cost = addSquare(s.Cost, tuning.Outputs[i].Weight, e)
		}
	}
	for i, u := range c.Held {
		in := &tuning.Inputs[i]
		s.Cost = addSquare(addSquare(s.Cost, in.Weight, u), in.MoveWeight, u-s.previous[i])
		s.previous[i] = u
	}
}

// addSquare saturates, since JSON has no infinity.
func addSquare(sum, weight, v float64) float64 { return min(sum+weight*v*v, math.MaxFloat64) }

func (s *score) summary(rig *config.Rig) *Summary {
	sum := &Summary{
		Totals: s.Totals, Duration: (time.Duration(s.periods) * rig.Period).Seconds(), Outputs: map[string]Tracking{}, rig: rig,
		Step: s.step.percentiles(), Late: s.late.percentiles(), Link: s.link.percentiles(),
	}
	for i, t := range s.outputs {
		if t.read {
			t.RMSE = nullable.Float(math.Sqrt(t.squares / t.count))
			sum.Outputs[rig.Outputs[i].Name] = t.Tracking
		}
	}
	return sum
}
