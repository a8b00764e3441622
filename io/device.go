// Package io defines what the commands need from a rig: read the outputs and
// write the inputs. Its subpackages are the backends.
package io

import "context"

// Device is a connection to a rig. Values are in engineering units, in the
// order of the rig file. One goroutine at a time may use it.
//
// A Device applies no limits and has no idea of safe values: opening and
// closing it write nothing. After a failure it reconnects on the next call, and
// every call returns by the deadline of its context.
type Device interface {
	// Read overwrites dst with fresh values. What cannot be read is NaN, and
	// the error says why; the other values are good.
	Read(ctx context.Context, dst *Reading) error
	// ReadInputs overwrites dst with the inputs that the device is applying.
	// It returns errors.ErrUnsupported if the device cannot tell.
	ReadInputs(ctx context.Context, dst []float64) error
	// Nearest returns the value within lo..hi that is closest to v among those
	// that the input can hold exactly. It reports false if there is none.
	Nearest(input int, v, lo, hi float64) (float64, bool)
	// Write sends every input, and tries the rest when one fails. A nil error
	// means that the device confirmed them all, as far as its protocol can.
	Write(ctx context.Context, u []float64) error
	// Close releases the link. It leaves the inputs as they are.
	Close() error
}

// Reading is what a device reports in one cycle.
type Reading struct {
	Outputs []float64
	// Disturbances has one value per disturbance of the rig, or is nil if the
	// caller has no use for them.
	Disturbances []float64
	// Setpoints has one value per output: NaN unless a register supplies it.
	Setpoints []float64
	// Enable is the enable register: 1 if the rig has none, NaN if unread.
	Enable float64
	// Reconnected reports that the link was made anew since the last Read. The
	// device may have restarted then, though no call has failed.
	Reconnected bool
}

// NewReading returns a Reading for a rig with that many outputs.
func NewReading(outputs int) *Reading {
	return &Reading{Outputs: make([]float64, outputs), Setpoints: make([]float64, outputs)}
}

// Watchdog is a Device that can be told that the loop is alive.
type Watchdog interface {
	// Heartbeat writes a changing count, if the rig has a register for it.
	Heartbeat(ctx context.Context) error
}

// Simulated is a Device whose time passes only when it is told to.
type Simulated interface {
	// Advance lets that many periods pass, with the inputs held.
	Advance(periods int)
}

// Selective is a Device that can leave inputs out. Only those are read or written
// whose element of which is true.
type Selective interface {
	// ReadSome is ReadInputs for some inputs. The others are NaN.
	ReadSome(ctx context.Context, dst []float64, which []bool) error
	// WriteSome is Write for some inputs. One that cannot be sent without
	// another takes that along, so u must be whole.
	WriteSome(ctx context.Context, u []float64, which []bool) error
}

// Commanded is a Device that is told when a session begins and ends.
type Commanded interface {
	// Start sends what is due of on_start, and may be called before every write.
	Start(ctx context.Context) error
	// Stop follows the safe values. It makes sure that their confirmation came
	// from the device, where an echo or silence could have passed for one, and
	// sends on_stop in any case.
	Stop(ctx context.Context) error
}
