// Package backend opens the devices that a rig file names, and makes one device
// of several.
//
// A new backend is a package that implements io.Device, its row in package trait,
// and its line in openers.
package backend

import (
	"context"
	"errors"
	"math"
	"slices"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/internal/link/lines"
	"deepcbridge/internal/link/trait"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
	"deepcbridge/io/modbus"
	"deepcbridge/io/serial"
)

type opener func(context.Context, *config.Rig) (io.Device, error)

var openers = map[config.Backend]opener{
	config.Modbus: through(modbus.Open),
	config.Serial: through(serial.Open),
	config.TCLab:  through(serial.OpenTCLab),
}

// through keeps a nil pointer from becoming a Device that is not nil.
func through[D io.Device](open func(context.Context, *config.Rig) (D, error)) opener {
	return func(ctx context.Context, rig *config.Rig) (io.Device, error) {
		d, err := open(ctx, rig)
		if err != nil {
			return nil, err
		}
		return d, nil
	}
}

// Open connects to the rig's devices, and writes nothing to them.
func Open(ctx context.Context, rig *config.Rig) (io.Device, error) {
	switch {
	case Emulated(rig):
		plant, err := emulator.Open(rig)
		if err != nil {
			return nil, exit.Usage(err) // It can fail only by what the rig file says.
		}
		return plant, nil
	case len(rig.Devices) > 0:
		return openGroup(ctx, rig)
	}
	return openers[rig.Device.Backend](ctx, rig)
}

// OpenPart connects to one of the rig's devices.
func OpenPart(ctx context.Context, rig *config.Rig, part Part) (io.Device, error) {
	if part.Trait().Physical() || Emulated(rig) {
		return Open(ctx, part.Rig)
	}
	return openStandIn(rig, part)
}

// Emulated reports whether the rig has no real device.
func Emulated(rig *config.Rig) bool {
	physical := func(d config.Device) bool { return trait.Of(d.Backend).Physical() }
	return !physical(rig.Device) && !slices.ContainsFunc(rig.Devices, physical)
}

// MayNeedWaking reports whether the device may answer nothing before its
// on_start, as an instrument that must first be put under remote control.
func (p Part) MayNeedWaking() bool { return p.Trait().Text() && len(p.Rig.Device.OnStart) > 0 }

// Confirms reports whether anything that the device sends can show that a write arrived.
func (p Part) Confirms() bool {
	return p.Trait().Speech != trait.Lines || len(p.Inputs) == 0 || p.Rig.Device.Protocol.Ack != "" || len(lines.ReadBacks(p.Rig)) > 0
}

// Wake sends on_start to those devices that may need it to give their outputs,
// and have not given them in y. It reports whether there were any.
func Wake(ctx context.Context, members []*Member, y []float64) (woke bool, err error) {
	for _, m := range members {
		unread := slices.ContainsFunc(m.Part.Outputs, func(i int) bool { return math.IsNaN(y[i]) })
		if device, ok := m.Device.(io.Commanded); ok && unread && m.Part.MayNeedWaking() {
			woke, err = true, errors.Join(err, device.Start(ctx))
		}
	}
	return woke, err
}

// Doubter is a Device that notices what is odd about its far end.
type Doubter interface {
	// Doubts returns all that it has noticed so far.
	Doubts() []config.Warning
}
