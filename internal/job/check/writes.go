package check

import (
	"fmt"
	"math"
	"time"

	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/drive/relay"
)

// eepromLife is the number of writes that a usual EEPROM is good for.
const eepromLife = 100_000

// Wear estimates how hard a day of control works one input.
type Wear struct {
	Name string `json:"name"`
	// WritesPerDay is exact for an input that is written in every cycle. For one
	// that is written on a change, it is the most that can come about.
	WritesPerDay float64 `json:"writes_per_day"`
	OnChange     bool    `json:"on_change"`
	// PulsesPerDay is the most for a relay.
	PulsesPerDay float64 `json:"pulses_per_day,omitempty"`
}

func perDay(every time.Duration) float64 { return math.Round(24 * float64(time.Hour) / float64(every)) }

// judgeWrites estimates the wear of each input, and says where nothing could show a lost write.
func (v *visit) judgeWrites() {
	period := v.rig.Period
	for _, in := range v.rig.Inputs {
		w := Wear{Name: in.Name, WritesPerDay: perDay(period), OnChange: in.OnChange}
		if in.Relay != nil {
			w.PulsesPerDay = perDay(relay.ShortestCycle(in.Relay, period))
			if edges := 2 * w.PulsesPerDay; in.OnChange {
				w.WritesPerDay = edges
			} else if relay.Slots(in.Relay, period) > 1 {
				w.WritesPerDay += edges
			}
		}
		v.report.Wear = append(v.report.Wear, w)
		if in.OnChange && in.MinChange == 0 && in.Relay == nil {
			v.warn("no-min-change", in.Name, fmt.Sprintf("input %q is written on every change, and noise changes it in nearly every cycle", in.Name), "give it a min_change")
		}
		if in.OnChange && v.blind {
			v.warn("on-change-unchecked", in.Name, fmt.Sprintf("input %q is written only on a change and may not be read back, "+
				"so a restart that the link does not show is mended only within ten minutes", in.Name), "")
		}
	}
	if !v.part.Confirms() {
		v.warn("unconfirmed-writes", "", "nothing confirms a write, so the safe values count as confirmed once they are sent and the board still gives its readings",
			"give ack or read_back if the board has them")
	}
}

func (w Wear) String() string {
	text := fmt.Sprintf("Input %q takes %.0f writes a day", w.Name, w.WritesPerDay)
	if w.OnChange || w.PulsesPerDay > 0 {
		text = fmt.Sprintf("Input %q takes at most %.0f writes a day", w.Name, w.WritesPerDay)
	}
	if w.PulsesPerDay > 0 {
		return fmt.Sprintf("%s, and its relay at most %.0f pulses; a longer min_on and min_off spare the contacts.", text, w.PulsesPerDay)
	}
	if w.OnChange {
		return text + ", and far fewer while it stays within min_change."
	}
	life := time.Duration(min(eepromLife/w.WritesPerDay*24, 1e6) * float64(time.Hour))
	if life > time.Hour {
		life = life.Round(time.Hour)
	}
	return fmt.Sprintf(`%s. A device that keeps it in EEPROM, good for %d, would last %s; for one, set write = "on-change" and min_change.`,
		text, eepromLife, spell.Duration(life))
}
