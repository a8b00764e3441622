package check

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"

	"deepcbridge/config"
	"deepcbridge/internal/base/nullable"
	"deepcbridge/internal/base/spell"
	"deepcbridge/internal/base/warn"
	"deepcbridge/internal/link/register"
	"deepcbridge/internal/link/wire"
)

// Report is what was found.
type Report struct {
	Rig string `json:"rig"`
	// Link is that of the first device, and Devices are the others.
	Link
	Devices []Link `json:"devices,omitempty"`
	// Ports is filled if one of the rig's own could not be opened.
	Ports []string `json:"ports,omitempty"`

	Channels []Channel `json:"channels"`
	Wear     []Wear    `json:"wear,omitempty"`
	warn.Report
	// said counts the first warnings, which were printed when the rig file was read.
	said int
}

// Link is what was found of one device.
type Link struct {
	Name      string         `json:"name,omitempty"`
	Backend   config.Backend `json:"backend"`
	URL       string         `json:"url,omitempty"`
	Connected bool           `json:"connected"`
	// Firmware and Baud are a TCLab's; Line is the text that another board sent.
	Firmware string  `json:"firmware,omitempty"`
	Baud     int     `json:"baud,omitempty"`
	Line     string  `json:"line,omitempty"`
	Timing   *Timing `json:"timing,omitempty"`
}

// Channel is one value on the device.
type Channel struct {
	Role   register.Role `json:"role"`
	Name   string        `json:"name,omitempty"`
	Device string        `json:"device,omitempty"`
	Unit   string        `json:"unit,omitempty"`
	// Value is NaN if it could not be read.
	Value nullable.Float `json:"value"`
	// Doubt says what looks wrong about it.
	Doubt string `json:"doubt,omitempty"`

	// The rest is for Modbus.
	Register *register.Entry                 `json:"register,omitempty"`
	Words    []uint16                        `json:"words,omitempty"`
	Orders   map[config.Order]nullable.Float `json:"orders,omitempty"`
	Types    map[config.Type]nullable.Float  `json:"types,omitempty"`

	entry register.Entry
}

func (r *Report) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s is valid.\n", cmp.Or(r.Rig, "The built-in rig"))
	links := append([]Link{r.Link}, r.Devices...)
	for _, l := range links {
		b.WriteString(l.greeting())
	}
	if len(r.Channels) > 0 {
		b.WriteString("\n" + r.table() + "\n")
	}
	for _, l := range links {
		if l.Timing != nil && len(links) > 1 {
			b.WriteString(l.URL + ": ")
		}
		b.WriteString(l.Timing.sentence())
	}
	for _, w := range r.Wear {
		fmt.Fprintln(&b, w)
	}
	for _, w := range r.Warnings[r.said:] {
		fmt.Fprintln(&b, "warning:", w)
	}
	if slices.ContainsFunc(links, func(l Link) bool { return l.Connected }) {
		b.WriteString("Nothing was written.\n")
	}
	return b.String()
}

func (l Link) greeting() string {
	switch {
	case l.Firmware != "":
		return fmt.Sprintf("Connected to %s at %d baud: %q.\n", l.URL, l.Baud, l.Firmware)
	case l.Line != "":
		return fmt.Sprintf("Connected to %s, which sends %s.\n", l.URL, wire.Quote(l.Line))
	case l.Connected:
		return fmt.Sprintf("Connected to %s.\n", cmp.Or(l.URL, "the emulator"))
	}
	return ""
}

func (t *Timing) sentence() string {
	switch {
	case t == nil:
		return ""
	case t.Streaming:
		return fmt.Sprintf("A line comes every %s (slowest %s); the period is %s.\n", brief(t.RoundTrip), brief(t.Slowest), brief(t.Period))
	}
	return fmt.Sprintf("The round trip of a reading takes %s (slowest %s). With its writes a cycle needs about %s of the period's %s.\n",
		brief(t.RoundTrip), brief(t.Slowest), brief(t.Cycle), brief(t.Period))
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
		label := c.entry.Label()
		if c.Device != "" {
			label += " on " + c.Device
		}
		fmt.Fprintf(table, "  %s\t%s\n", label, value)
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
			b.WriteString("\n      by type: ")
			for _, t := range allTypes {
				if v, ok := r.Channels[i].Types[t]; ok {
					fmt.Fprintf(&b, "  %s %.6g", t, v)
				}
			}
			b.WriteString("\n")
		}
	}
	return b.String()
}

// brief spells milliseconds.
func brief(ms float64) string { return spell.Seconds(ms / 1e3) }
