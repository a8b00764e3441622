package export

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/linear/pid"
)

// Summary is the result of an export.
type Summary struct {
	File   string `json:"file"`
	States int    `json:"states"`
	// MaxSensitivity is the bound for which the PIDs were tuned.
	MaxSensitivity float64 `json:"max_sensitivity"`
	// OurSensitivity is the peak of the rig file's controller, at its worst operating point.
	OurSensitivity nullable.Float `json:"our_sensitivity_peak"`
	Points         []Point        `json:"points"`
	warn.Report

	rig *config.Rig
}

// Point is an operating point, with its PIDs if any were found.
type Point struct {
	U0  []float64 `json:"u0"`
	Y0  []float64 `json:"y0"`
	PID *PID      `json:"pid"`
}

// PID is a set of single loops.
type PID struct {
	Loops []Loop `json:"loops"`
	// Sensitivity is their peak on the model, and WorstSensitivity on the plants that the data allow.
	Sensitivity      float64        `json:"sensitivity_peak"`
	WorstSensitivity nullable.Float `json:"worst_sensitivity_peak"`
	// Cost is their IAE after a load, over that of the rig file's controller.
	Cost nullable.Float `json:"iae_ratio"`
}

// Loop is one PID, in parallel and in standard form. Times are in seconds.
type Loop struct {
	Input  string `json:"input"`
	Output string `json:"output"`
	pid.Gains
	Ti float64 `json:"ti"`
	Td float64 `json:"td"`
	// IAE is the output's after the load, and OurIAE the same under the rig file's controller.
	IAE    float64        `json:"iae"`
	OurIAE nullable.Float `json:"our_iae"`
}

// where names an operating point in a sentence, if there are several.
func (s *Summary) where(p Point, points int) string {
	if points == 1 {
		return ""
	}
	return " at " + s.place(p)
}

func (s *Summary) place(p Point) string {
	var parts []string
	add := func(c config.Channel, v float64) {
		parts = append(parts, strings.TrimSpace(fmt.Sprintf("%s = %.4g %s", c.Name, v, c.Unit)))
	}
	for j, in := range s.rig.Inputs {
		add(in.Channel, p.U0[j])
	}
	for i, out := range s.rig.Outputs {
		add(out.Channel, p.Y0[i])
	}
	return strings.Join(parts, ", ")
}

func (s *Summary) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "Wrote %s: %s at %s, sampled every %s.\n", s.File,
		spell.Count(s.States, "state"), spell.Count(len(s.Points), "operating point"), spell.Duration(s.rig.Period))
	tuned := false
	for _, p := range s.Points {
		if fmt.Fprintf(&text, "\nAt %s:\n", s.place(p)); p.PID == nil {
			text.WriteString("No PID was found.\n")
			continue
		}
		p.PID.write(&text)
		tuned = true
	}
	if tuned {
		fmt.Fprintf(&text, "\nEach PID is Kp·(1 + 1/(Ti·s) + Td·s), or Kp + Ki/s + Kd·s, behind a filter 1/(1 + Tf·s). It acts on\n"+
			"setpoint − reading in the channels' units, runs every %s or faster, and is tuned for max_sensitivity = %g.\n"+
			"The IAE is that on the model, after a load of %g %% of each input's range in the data.", spell.Duration(s.rig.Period), s.MaxSensitivity, 100*loadShare)
		if num.Finite(s.OurSensitivity) {
			fmt.Fprintf(&text, "\nThis controller's own sensitivity peak is %.2f.", s.OurSensitivity)
		}
	}
	return text.String()
}

func (p *PID) write(text *strings.Builder) {
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "PID\tKp\tTi\tTd\tTf\tKi\tKd\tIAE\tthis controller's")
	for _, l := range p.Loops {
		fmt.Fprintf(table, "%s → %s\t%.4g\t%.4g s\t%.4g s\t%.4g s\t%.4g\t%.4g\t%.3g\t%.3g\n",
			l.Output, l.Input, l.Kp, l.Ti, l.Td, l.Filter, l.Ki, l.Kd, l.IAE, l.OurIAE)
	}
	_ = table.Flush() // a strings.Builder cannot fail
	fmt.Fprintf(text, "Sensitivity peak Ms = %.2f.", p.Sensitivity)
	if num.Finite(p.Cost) {
		fmt.Fprintf(text, " The error after a load is %.2f times this controller's.", p.Cost)
	}
	text.WriteString("\n")
}
