package build

import (
	"fmt"
	"strings"
	"text/tabwriter"

	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/num"
)

// Margins are those of [control.Margins]. One that is infinite or unknown is null in JSON.
type Margins struct {
	Stable      bool           `json:"stable"`
	Sensitivity nullable.Float `json:"sensitivity_peak"`
	HeldOut     nullable.Float `json:"held_out_sensitivity_peak"`
	Gain        float64        `json:"gain_margin"`
	Delay       float64        `json:"delay_margin_s"`
	// InputNoise is keyed by the inputs' names.
	InputNoise map[string]nullable.Float `json:"input_noise"`
}

// Tuning is what was chosen for the margin, in the rig file's units, by input.
type Tuning struct {
	MaxSensitivity float64            `json:"max_sensitivity"`
	MoveWeight     map[string]float64 `json:"move_weight"`
	LoadNoise      map[string]float64 `json:"load_noise"`
	InputJitter    map[string]float64 `json:"input_jitter"`
}

func (b *built) margins() *Margins {
	m := b.diagnosis.Margins
	if m == nil {
		return nil
	}
	s := &Margins{
		Stable: num.Finite(m.Sensitivity), Sensitivity: nullable.Float(m.Sensitivity), HeldOut: nullable.Float(m.HeldOut),
		Gain: m.Gain, Delay: m.Delay * b.rig.Period.Seconds(), InputNoise: map[string]nullable.Float{},
	}
	for j, sigma := range m.InputNoise {
		s.InputNoise[b.rig.Inputs[j].Name] = nullable.Float(sigma)
	}
	return s
}

func (b *built) tuning() *Tuning {
	s, m, names := b.diagnosis.Settings, b.diagnosis.Margins, b.rig.InputNames()
	if s.Robust == nil || !num.Finite(s.Robust.MaxSensitivity) {
		return nil
	}
	var moves []float64
	for _, in := range s.Inputs {
		moves = append(moves, in.MoveWeight)
	}
	return &Tuning{
		MaxSensitivity: s.Robust.MaxSensitivity, MoveWeight: byName(names, moves),
		LoadNoise: byName(names, m.LoadNoise), InputJitter: byName(names, m.InputJitter),
	}
}

func (s *Summary) writeTuning(text *strings.Builder) {
	t := s.Tuning
	if t == nil {
		return
	}
	fmt.Fprintf(text, "\nTuned for max_sensitivity = %g:\n", t.MaxSensitivity)
	table := tabwriter.NewWriter(text, 0, 0, 3, ' ', 0)
	fmt.Fprintln(table, "input\tmove_weight\tnoise on it\tload expected per period")
	for _, in := range s.of.rig.Inputs {
		given := ""
		if in.MoveWeight != nil {
			given = " (given)"
		}
		fmt.Fprintf(table, "%s\t%.3g%s\t%s\t%s\n", in.Name, t.MoveWeight[in.Name], given,
			withUnit(float64(s.Margins.InputNoise[in.Name]), in.Unit), withUnit(t.LoadNoise[in.Name], in.Unit))
	}
	_ = table.Flush() // a strings.Builder cannot fail
}

func (s *Summary) writeMargins(text *strings.Builder) {
	switch m := s.Margins; {
	case m == nil:
	case !m.Stable:
		text.WriteString("\nThe loop is unstable on the model.\n")
	default:
		fmt.Fprintf(text, "\nSensitivity peak Ms = %.2f", m.Sensitivity)
		if num.Finite(m.HeldOut) {
			fmt.Fprintf(text, " (up to %.2f on the held-out models)", m.HeldOut)
		}
		fmt.Fprintf(text, ", gain margin %.3g, delay margin %.3g s.\n", m.Gain, m.Delay)
	}
}

func withUnit(v float64, unit string) string {
	return strings.TrimSpace(fmt.Sprintf("%.3g %s", v, unit))
}
