package wire

import (
	"errors"
	"fmt"

	"deepcbridge/config"
)

// Script sends a device's on_start and on_stop.
type Script struct {
	// started counts the commands of on_start that have been confirmed.
	started int
}

// Start sends what is left of on_start, in order, up to the first failure.
func (s *Script) Start(d *config.Device, send func(config.Command) error) error {
	for s.started < len(d.OnStart) {
		if err := send(d.OnStart[s.started]); err != nil {
			return fmt.Errorf("on_start: %w", err)
		}
		s.started++
	}
	return nil
}

// Interrupted notes that the device was out of reach, and may have restarted. A
// machine does not start again by itself unless the rig file says so.
func (s *Script) Interrupted(d *config.Device) {
	if d.RepeatStart {
		s.started = 0
	}
}

// Stop sends all of on_stop, whatever becomes of each command.
func (s *Script) Stop(d *config.Device, send func(config.Command) error) error {
	s.started = 0
	var errs []error
	for _, c := range d.OnStop {
		if err := send(c); err != nil {
			errs = append(errs, fmt.Errorf("on_stop: %w", err))
		}
	}
	return errors.Join(errs...)
}
