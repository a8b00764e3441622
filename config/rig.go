package config

import (
	"slices"
	"time"

	"deepcbridge/internal/base/warn"
)

// Rig is a validated rig file with its defaults filled in. Values are in
// engineering units. A limit that the file leaves out is infinite; any other
// number without a default is a nil pointer.
type Rig struct {
	// Path is the file that was read, or empty for a built-in rig.
	Path   string
	Period time.Duration
	// DataDir holds runs, model and logs. Like every path in a Rig, it has
	// been joined to the folder of the file.
	DataDir string
	Device  Device
	// Devices are the further ones, each with the keys of Device. A channel names its own.
	Devices []Device
	Inputs  []Input
	Outputs []Output
	// Disturbances are read like outputs. They have no setpoint, weight or soft limit.
	Disturbances []Output
	Collect      Collect
	Control      Control
	Safety       Safety
	// Warnings name, each with its line, what the file may say but hardly means.
	Warnings []string
	// Doubts are the same warnings, with their codes.
	Doubts []Warning
}

// Warning is a doubt, with its code, the channel that it concerns and its cure.
type Warning = warn.Warning

// Measured returns the channels that a device reads: outputs, then disturbances.
func (r *Rig) Measured() []Output { return slices.Concat(r.Outputs, r.Disturbances) }

// Channels returns all channels in the order in which they are stored: inputs,
// outputs, disturbances.
func (r *Rig) Channels() []Channel {
	var channels []Channel
	add := func(c Channel, role Role) {
		c.Role = role // A Rig that a program made may have left it out.
		channels = append(channels, c)
	}
	for _, in := range r.Inputs {
		add(in.Channel, RoleInput)
	}
	for _, out := range r.Outputs {
		add(out.Channel, RoleOutput)
	}
	for _, d := range r.Disturbances {
		add(d.Channel, RoleDisturbance)
	}
	return channels
}

// InputNames returns the names of the inputs, in order.
func (r *Rig) InputNames() []string { return names(r.Inputs) }

// OutputNames returns the names of the outputs, in order.
func (r *Rig) OutputNames() []string { return names(r.Outputs) }

// DisturbanceNames returns the names of the disturbances, in order.
func (r *Rig) DisturbanceNames() []string { return names(r.Disturbances) }

func (c Channel) name() string { return c.Name }

func names[C interface{ name() string }](channels []C) []string {
	list := make([]string, len(channels))
	for i, c := range channels {
		list[i] = c.name()
	}
	return list
}
