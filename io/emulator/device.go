package emulator

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"time"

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

	period time.Duration
	// now is the time since the start.
	now time.Duration

	actuators    *actuators
	disturbances *disturbances
	// resolution has each sensor's step, or zero.
	resolution []float64

	random *rand.Rand
	// Standard deviations, and the present period's draws.
	processSigma, sensorSigma []float64
	w, v                      []float64
}

var (
	_ io.Device    = (*Device)(nil)
	_ io.Simulated = (*Device)(nil)
)

// New returns the plant that e describes, sampled every period. Lists in e that
// are too short are filled with zeros. A SensorNoise replaces all of the
// sensors' own faults, their rounding included. Speed is left to the caller.
func New(e config.Emulation, period time.Duration) (*Device, error) {
	if period <= 0 {
		return nil, fmt.Errorf("emulator: the period is %v, and must be positive", period)
	}
	p, err := newPlant(e, period)
	if err != nil {
		return nil, fmt.Errorf("emulator: %w", err)
	}
	states, outputs := len(p.start), len(p.offset)
	actuators, errActuators := newActuators(e, p)
	disturbances, errDisturbances := newDisturbances(e, p, period)
	resolution, errResolution := resolutions(e, p)
	process, errProcess := deviations("process_noise", e.ProcessNoise, p.processNoise, states, "states")
	sensor, errSensor := deviations("sensor_noise", e.SensorNoise, p.sensorNoise, outputs, "outputs")
	if err := errors.Join(errActuators, errDisturbances, errResolution, errProcess, errSensor); err != nil {
		return nil, fmt.Errorf("emulator: plant %q: %w", e.Plant, err)
	}
	// Any constant keeps this stream apart from a caller's with the same seed.
	const stream = 0x706c616e74
	d := &Device{
		plant: p, x: slices.Clone(p.start), u: slices.Clone(p.rest),
		period: period, actuators: actuators, disturbances: disturbances, resolution: resolution,
		random: rand.New(rand.NewPCG(e.Seed, stream)), processSigma: process, sensorSigma: sensor,
		w: make([]float64, states), v: make([]float64, outputs),
	}
	d.draw(d.v, d.sensorSigma)
	return d, nil
}

// Open returns the plant of a rig, and checks that it has the rig's channels. A
// disturbance of which the emulation says nothing stays at zero.
func Open(rig *config.Rig) (*Device, error) {
	e := rig.Device.Emulation
	unknown := max(0, len(rig.Disturbances)-len(e.Disturbances))
	e.Disturbances = slices.Concat(e.Disturbances, make([]config.Disturbance, unknown))
	d, err := New(e, rig.Period)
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

// resolutions returns the sensors' steps: those given, or else the plant's own.
func resolutions(e config.Emulation, p *plant) ([]float64, error) {
	steps := e.Resolution
	if steps == nil && e.SensorNoise == nil {
		steps = slices.Repeat([]float64{p.resolution}, len(p.offset))
	}
	return sizes("resolution", steps, len(p.offset), "outputs")
}

// sizes is padded, for values that cannot be negative.
func sizes(name string, values []float64, n int, what string) ([]float64, error) {
	if slices.ContainsFunc(values, func(v float64) bool { return v < 0 }) {
		return nil, fmt.Errorf("%s is %v, and cannot be negative", name, values)
	}
	return padded(name, values, n, what)
}

// Size returns the numbers of the plant's inputs and outputs.
func (d *Device) Size() (inputs, outputs int) { return len(d.u), len(d.v) }

// Advance lets that many periods pass, with the inputs held.
func (d *Device) Advance(periods int) {
	for range periods {
		d.draw(d.w, d.processSigma)
		d.disturbances.act(d.w)
		d.plant.motion.step(d.x, d.actuators.drive(d.u, d.now), d.w)
		d.now += min(d.period, math.MaxInt64-d.now) // the clock stops after 292 years
		d.disturbances.moveTo(d.now)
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
		dst[i] = d.plant.output(i, d.x) + d.disturbances.effect(i)
	}
}

// Read overwrites dst with the sensors' readings, which change only in Advance.
func (d *Device) Read(_ context.Context, dst *io.Reading) error {
	dst.Enable = 1
	num.Fill(dst.Setpoints, math.NaN())
	return errors.Join(d.readOutputs(dst.Outputs), d.disturbances.read(dst.Disturbances))
}

func (d *Device) readOutputs(y []float64) error {
	if len(y) > len(d.v) {
		num.Fill(y, math.NaN())
		return fmt.Errorf("emulator: asked for %d outputs of a plant with %d", len(y), len(d.v))
	}
	d.Truth(y)
	var err error
	for i := range y {
		y[i] += d.v[i]
		if step := d.resolution[i]; step > 0 {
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
