package emulator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
	"deepcbridge/io"
)

// Device is an emulated plant. A caller with fewer channels than the plant uses
// the first ones, and the other inputs stay as they started. One goroutine at a
// time may use it.
type Device struct {
	plant *plant
	x, u  []float64

	load []float64
	// untilLoad counts down to the first period in which the load acts.
	untilLoad int64

	random *rand.Rand
	// Standard deviations, and the present period's draws.
	processSigma, sensorSigma []float64
	w, v                      []float64
	// drive is what moves the plant: the saturated inputs and the load.
	drive []float64
}

var (
	_ io.Device    = (*Device)(nil)
	_ io.Simulated = (*Device)(nil)
)

// New returns the plant that e describes, sampled every period. Lists in e that
// are too short are filled with zeros. A SensorNoise replaces all of the
// sensors' own faults, rounding included. Speed is left to the caller.
func New(e config.Emulation, period time.Duration) (*Device, error) {
	if period <= 0 {
		return nil, fmt.Errorf("emulator: the period is %v, and must be positive", period)
	}
	p, err := newPlant(e, period)
	if err != nil {
		return nil, fmt.Errorf("emulator: %w", err)
	}
	states, inputs, outputs := len(p.start), len(p.rest), len(p.offset)
	load, errLoad := padded("load", e.Load, inputs, "inputs")
	process, errProcess := deviations("process_noise", e.ProcessNoise, p.processNoise, states, "states")
	sensor, errSensor := deviations("sensor_noise", e.SensorNoise, p.sensorNoise, outputs, "outputs")
	if err := errors.Join(errLoad, errProcess, errSensor); err != nil {
		return nil, fmt.Errorf("emulator: plant %q: %w", e.Plant, err)
	}
	if e.SensorNoise != nil {
		p.resolution = 0
	}
	// Any constant keeps this stream apart from a caller's with the same seed.
	const stream = 0x706c616e74
	d := &Device{
		plant: p, x: slices.Clone(p.start), u: slices.Clone(p.rest),
		load: load, untilLoad: int64(math.Ceil(float64(e.LoadAt) / float64(period))),
		random: rand.New(rand.NewPCG(e.Seed, stream)), processSigma: process, sensorSigma: sensor,
		w: make([]float64, states), v: make([]float64, outputs), drive: make([]float64, inputs),
	}
	d.draw(d.v, d.sensorSigma)
	return d, nil
}

// Open returns the plant of a rig, and checks that it has the rig's channels.
func Open(rig *config.Rig) (*Device, error) {
	d, err := New(rig.Device.Emulation, rig.Period)
	if err != nil {
		return nil, err
	}
	if inputs, outputs := d.Size(); len(rig.Inputs) > inputs || len(rig.Outputs) > outputs {
		return nil, fmt.Errorf("emulator: the rig has %d inputs and %d outputs, but plant %q has only %d and %d; remove channels or choose another plant",
			len(rig.Inputs), len(rig.Outputs), rig.Device.Emulation.Plant, inputs, outputs)
	}
	return d, nil
}

// deviations returns the roots of n variances: those given, or else the plant's own.
func deviations(name string, given []float64, own float64, n int, what string) ([]float64, error) {
	if given == nil {
		given = slices.Repeat([]float64{own}, n)
	}
	sigma, err := padded(name, given, n, what)
	for i, variance := range sigma {
		if variance < 0 {
			return nil, fmt.Errorf("%s is %v, but a variance cannot be negative", name, given)
		}
		sigma[i] = math.Sqrt(variance)
	}
	return sigma, err
}

// Size returns the numbers of the plant's inputs and outputs.
func (d *Device) Size() (inputs, outputs int) { return len(d.u), len(d.v) }

// Advance lets that many periods pass, with the inputs held.
func (d *Device) Advance(periods int) {
	for range periods {
		for i, u := range d.u {
			d.drive[i] = min(max(u, d.plant.low), d.plant.high)
		}
		if d.untilLoad > 0 {
			d.untilLoad--
		} else {
			floats.Add(d.drive, d.load)
		}
		d.draw(d.w, d.processSigma)
		d.plant.motion.step(d.x, d.drive, d.w)
		d.draw(d.v, d.sensorSigma)
	}
}

func (d *Device) draw(dst, sigma []float64) {
	for i := range dst {
		dst[i] = sigma[i] * d.random.NormFloat64()
	}
}

// Truth overwrites dst with the first outputs as a perfect sensor would read them.
func (d *Device) Truth(dst []float64) {
	for i := range dst {
		dst[i] = floats.Dot(d.plant.c.RawRowView(i), d.x) + d.plant.offset[i]
	}
}

// Read overwrites dst with the sensors' readings, which change only in Advance.
func (d *Device) Read(_ context.Context, dst *io.Reading) error {
	dst.Enable = 1
	for i := range dst.Setpoints {
		dst.Setpoints[i] = math.NaN()
	}
	y := dst.Outputs
	if len(y) > len(d.v) {
		for i := range y {
			y[i] = math.NaN()
		}
		return fmt.Errorf("emulator: asked for %d outputs of a plant with %d", len(y), len(d.v))
	}
	d.Truth(y)
	var err error
	for i := range y {
		y[i] += d.v[i]
		if step := d.plant.resolution; step > 0 {
			y[i] = step * math.Floor(y[i]/step)
		}
		if !num.Finite(y[i]) {
			y[i], err = math.NaN(), fmt.Errorf("emulator: output %d has overflowed, since the plant is unstable", i+1)
		}
	}
	return err
}

// ReadInputs overwrites dst with the inputs as they were last written.
func (d *Device) ReadInputs(_ context.Context, dst []float64) error {
	if len(dst) > len(d.u) {
		return fmt.Errorf("emulator: asked for %d inputs of a plant with %d", len(dst), len(d.u))
	}
	copy(dst, d.u)
	return nil
}

// Nearest clamps v to lo..hi, since an emulated input holds any number.
func (d *Device) Nearest(_ int, v, lo, hi float64) (float64, bool) {
	v = min(max(v, lo), hi)
	return v, lo <= hi && num.Finite(v)
}

// Write sets the inputs. One that is not finite is an error, and stays as it was.
func (d *Device) Write(_ context.Context, u []float64) error {
	if len(u) > len(d.u) {
		return fmt.Errorf("emulator: got %d inputs for a plant with %d", len(u), len(d.u))
	}
	var err error
	for i, v := range u {
		if !num.Finite(v) {
			err = errors.Join(err, fmt.Errorf("emulator: input %d cannot be set to %v", i+1, v))
			continue
		}
		d.u[i] = v
	}
	return err
}

// Close does nothing: there is no link to release.
func (d *Device) Close() error { return nil }
