package panel

import (
	"fmt"
	"strings"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/warn"
)

// Margin says how far a loop is from instability, on its model. A figure that
// has no bound is +Inf, and null in JSON.
type Margin struct {
	// Sensitivity is the peak of the sensitivity function, Ms.
	Sensitivity nullable.Float `json:"sensitivity_peak"`
	// Gain is the factor by which the plant's gain may grow.
	Gain nullable.Float `json:"gain_margin"`
	// Delay is the dead time that may be added, in seconds.
	Delay nullable.Float `json:"delay_margin_s"`
}

// marginFormat is also how a log holds the margin, so old logs depend on it.
const marginFormat = "sensitivity peak %.3g, gain margin %.3g, delay margin %.4g s"

func (m Margin) String() string {
	return strings.ReplaceAll(fmt.Sprintf(marginFormat, m.Sensitivity, m.Gain, m.Delay), "+Inf", "inf")
}

// ParseMargin reads what String wrote, or returns nil.
func ParseMargin(text string) *Margin {
	var m Margin
	format := strings.NewReplacer("%.3g", "%g", "%.4g", "%g").Replace(marginFormat)
	if _, err := fmt.Sscanf(text, format, &m.Sensitivity, &m.Gain, &m.Delay); err != nil {
		return nil
	}
	return &m
}

// HealthState is the verdict of a loop on itself. It is empty if there is none.
type HealthState string

// The states.
const (
	HealthOK          HealthState = "ok"
	HealthLoad        HealthState = "load"        // something else has moved the plant, which still answers as modelled
	HealthChanged     HealthState = "changed"     // the plant no longer answers as modelled
	HealthOscillating HealthState = "oscillating" // the loop swings, and does not come to rest
	HealthBackedOff   HealthState = "backed off"  // the controller has slowed down to stay calm
)

// Alarming reports whether somebody should look at the loop. A load is its daily work.
func (s HealthState) Alarming() bool { return s != "" && s != HealthOK && s != HealthLoad }

// Health is a state, with a sentence that explains it.
type Health struct {
	State HealthState `json:"state"`
	Text  string      `json:"text"`
}

// String is how a log holds the health.
func (h Health) String() string {
	if h.Text == "" {
		return string(h.State)
	}
	return string(h.State) + ": " + h.Text
}

// ParseHealth reads what String wrote.
func ParseHealth(text string) Health {
	state, sentence, _ := strings.Cut(text, ": ")
	return Health{HealthState(state), sentence}
}

// Warning is what a result says of an alarming state, which began at that time.
func (h Health) Warning(at string) warn.Warning {
	return warn.Warning{
		Code: warn.Code("loop-" + strings.ReplaceAll(string(h.State), " ", "-")),
		Text: strings.TrimSuffix(fmt.Sprintf("At %s the loop reported %s", at, h), "."),
		Cure: "look at the rig, and if it has changed for good, collect new data and build the model again",
	}
}

// Limit is one limit of one channel.
type Limit struct {
	Role    config.Role
	Channel int
	Key     LimitKey
}

// LimitKey is the key of a limit in the rig file.
type LimitKey string

// The limits.
const (
	LimitMin     LimitKey = "min"
	LimitMax     LimitKey = "max"
	LimitMaxMove LimitKey = "max_move"
)

// ChannelName returns the name of the limit's channel.
func (l Limit) ChannelName(rig *config.Rig) string {
	if l.Role == config.RoleInput {
		return rig.Inputs[l.Channel].Name
	}
	return rig.Outputs[l.Channel].Name
}

// Name spells the limit, as in "max of heater".
func (l Limit) Name(rig *config.Rig) string { return string(l.Key) + " of " + l.ChannelName(rig) }
