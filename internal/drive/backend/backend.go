// Package backend opens the device that a rig file names.
package backend

import (
	"context"

	"deepcbridge/config"
	"deepcbridge/internal/base/exit"
	"deepcbridge/io"
	"deepcbridge/io/emulator"
	"deepcbridge/io/modbus"
	"deepcbridge/io/serial"
)

// Open connects to the rig's device, and writes nothing to it.
func Open(ctx context.Context, rig *config.Rig) (io.Device, error) {
	switch rig.Device.Backend {
	case config.Modbus:
		return opened(modbus.Open(ctx, rig))
	case config.Serial:
		return opened(serial.Open(ctx, rig))
	case config.TCLab:
		return opened(serial.OpenTCLab(ctx, rig))
	default:
		device, err := opened(emulator.Open(rig))
		return device, exit.Usage(err) // It can fail only by what the rig file says.
	}
}

// opened keeps a nil pointer from becoming a Device that is not nil.
func opened(d io.Device, err error) (io.Device, error) {
	if err != nil {
		return nil, err
	}
	return d, nil
}
