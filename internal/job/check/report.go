package check

import (
	"cmp"
	"fmt"
	"math"
	"strings"
	"text/tabwriter"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/link/register"
)

// Report is what was found.
type Report struct {
	Rig       string         `json:"rig"`
	Backend   config.Backend `json:"backend"`
	URL       string         `json:"url,omitempty"`
	Connected bool           `json:"connected"`
	// Ports is filled if the rig's own could not be opened.
	Ports []string `json:"ports,omitempty"`
	// Firmware and Baud are a TCLab's; Line is the text that another board sent.
	Firmware string `json:"firmware,omitempty"`
	Baud     int    `json:"baud,omitempty"`
	Line     string `json:"line,omitempty"`

	Channels []Channel `json:"channels"`
	Timing   *Timing   `json:"timing,omitempty"`
	Warnings []string  `json:"warnings"`
}

// Channel is one value on the device.
type Channel struct {
	Role register.Role `json:"role"`
	Name string        `json:"name,omitempty"`
	Unit string        `json:"unit,omitempty"`
	// Value is NaN if it could not be read.
	Value nullable.Float `json:"value"`
	// Doubt says what looks wrong about it.
	Doubt string `json:"doubt,omitempty"`

	// The rest is for Modbus.
	Register *register.Entry                 `json:"register,omitempty"`
	Words    []uint16                        `json:"words,omitempty"`
	Orders   map[config.Order]nullable.Float `json:"orders,omitempty"`

	entry register.Entry
}

func newChannel(rig *config.Rig, e register.Entry) Channel {
	c := Channel{Role: e.Role, Name: e.Name, Value: nullable.Float(math.NaN()), entry: e}
	switch e.Role {
	case register.Input:
		c.Unit = rig.Inputs[e.Index].Unit
	case register.Output, register.Setpoint:
		c.Unit = rig.Outputs[e.Index].Unit
	}
	return c
}

func (c *Channel) setWords(words []uint16) {
	c.Words, c.Value = words, nullable.Float(register.Decode(c.entry.Register, words))
}

func (r *Report) warn(format string, args ...any) {
	r.Warnings = append(r.Warnings, fmt.Sprintf(format, args...))
}

func (r *Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s is valid.\n", cmp.Or(r.Rig, "The built-in rig"))
	switch {
	case r.Firmware != "":
		fmt.Fprintf(&b, "Connected to %s at %d baud: %q.\n", r.URL, r.Baud, r.Firmware)
	case r.Line != "":
		fmt.Fprintf(&b, "Connected to %s, which sends %q.\n", r.URL, r.Line)
	case r.Connected:
		fmt.Fprintf(&b, "Connected to %s.\n", cmp.Or(r.URL, "the emulator"))
	}
	if len(r.Channels) > 0 {
		b.WriteString("\n" + r.table() + "\n")
	}
	if t := r.Timing; t != nil && t.Streaming {
		fmt.Fprintf(&b, "A line comes every %s (slowest %s); the period is %s.\n", brief(t.RoundTrip), brief(t.Slowest), brief(t.Period))
	} else if t != nil {
		fmt.Fprintf(&b, "The round trip of a reading takes %s (slowest %s). With its writes a cycle needs about %s of the period's %s.\n",
			brief(t.RoundTrip), brief(t.Slowest), brief(t.Cycle), brief(t.Period))
	}
	for _, w := range r.Warnings {
		fmt.Fprintln(&b, "warning:", w)
	}
	if r.Connected {
		b.WriteString("Nothing was written.\n")
	}
	return b.String()
}

func (r *Report) table() string {
	var aligned, b strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, c := range r.Channels {
		value := "unknown"
		if c.Words != nil || !math.IsNaN(float64(c.Value)) {
			value = strings.TrimSpace(fmt.Sprintf("%.6g %s", c.Value, c.Unit))
		}
		if c.Register != nil {
			words := strings.Trim(fmt.Sprintf("%04X", c.Words), "[]")
			value = strings.Join([]string{c.entry.Place(), c.entry.Format(), words, value}, "\t")
		}
		fmt.Fprintf(table, "  %s\t%s\n", c.entry.Label(), value)
	}
	_ = table.Flush() // into memory
	// The orders go in afterwards, since a line without cells would end the columns.
	for i, row := range strings.SplitAfterN(aligned.String(), "\n", len(r.Channels)) {
		b.WriteString(row)
		if orders := r.Channels[i].Orders; orders != nil {
			b.WriteString("      by order:")
			for _, o := range allOrders {
				fmt.Fprintf(&b, "  %s %.6g", o, orders[o])
			}
			b.WriteString("\n")
		}
	}
	return b.String()
}

// brief spells milliseconds.
func brief(ms float64) string { return spell.Seconds(ms / 1e3) }
