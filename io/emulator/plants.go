package emulator

import (
	"fmt"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/config"
)

const gravity = 981 // cm/s²

// plant is the physics of a Device, sampled at one period.
type plant struct {
	motion motion
	// The plant starts in the state start, under the inputs rest.
	start, rest []float64
	// The actuators saturate outside low..high.
	low, high float64
	// The outputs are c·x + offset.
	c      *mat.Dense
	offset []float64
	// sense, if not nil, gives the only output, and c·x + offset is its tangent at the start.
	sense func(x []float64) float64
	// A measured disturbance d adds e·d to the next state, unless e is nil, and
	// acts on the outputs through disturbed.
	e         *mat.Dense
	disturbed []config.Transfer
	// Variances of the plant's own noise, the same for all states or outputs.
	processNoise, sensorNoise float64
	// resolution is the step to which readings are rounded down, or zero.
	resolution float64
}

// output returns output i in the state x.
func (p *plant) output(i int, x []float64) float64 {
	if p.sense != nil {
		return p.sense(x)
	}
	return floats.Dot(p.c.RawRowView(i), x) + p.offset[i]
}

func newPlant(e config.Emulation, period time.Duration) (*plant, error) {
	switch e.Plant {
	case config.PlantPaper:
		return paper(), nil
	case config.PlantTCLab:
		return tclab(period), nil
	case config.PlantTanks:
		return tanks(period, 3, [2]float64{3.33, 3.35}, [2]float64{0.70, 0.60}), nil
	case config.PlantTanksNMP:
		return tanks(period, 3.15, [2]float64{3.14, 3.29}, [2]float64{0.43, 0.34}), nil
	case config.PlantMotor:
		return motor(period), nil
	case config.PlantServo:
		return servo(period), nil
	case config.PlantBallBeam:
		return ballBeam(period), nil
	case config.PlantDeadTime:
		return deadTime(period), nil
	case config.PlantStateSpace:
		return stateSpace(e.Model, period)
	case config.PlantTransfer:
		return transferPlant(e.Transfers, e.RestInputs, e.RestOutputs, period)
	case config.PlantWoodBerry:
		return woodBerry(period)
	case config.PlantIllConditioned:
		return illConditioned(period)
	case config.PlantShell:
		return shell(period)
	case config.PlantBath:
		return bath(period)
	case config.PlantValve:
		return valve(period), nil
	case config.PlantCone:
		return cone(period), nil
	case config.PlantPH:
		return neutralization(period), nil
	}
	return nil, fmt.Errorf("there is no emulated plant %q; try %q", e.Plant, config.PlantTCLab)
}

// atRest returns a plant without limits or noise whose states and inputs start at zero.
func atRest(m motion, inputs int, c *mat.Dense) *plant {
	outputs, states := c.Dims()
	return &plant{
		motion: m, start: make([]float64, states), rest: make([]float64, inputs),
		low: math.Inf(-1), high: math.Inf(1), c: c, offset: make([]float64, outputs),
	}
}

// paper is the example of Alpago, Dörfler and Lygeros. It is given in discrete
// time, and takes one step per period of any length.
func paper() *plant {
	a := mat.NewDense(2, 2, []float64{0.8, 1, 0, 0.8})
	b := mat.NewDense(2, 1, []float64{0, 1})
	p := atRest(newLinear(a, b), 1, mat.NewDense(1, 2, []float64{1, 1}))
	p.processNoise, p.sensorNoise = 0.5, 0.5
	return p
}

// tclab is the Temperature Control Lab, with the constants of its own simulator.
// The states are both heaters and both sensors, in kelvin above the room.
func tclab(period time.Duration) *plant {
	const loss, coupling, sensor = 1.0 / 20, 1.0 / 100, 1.0 / 140 // 1/s
	a := mat.NewDense(4, 4, []float64{
		-loss - coupling, coupling, 0, 0,
		coupling, -loss - coupling, 0, 0,
		sensor, 0, -sensor, 0,
		0, sensor, 0, -sensor,
	})
	b := mat.NewDense(4, 2, []float64{200.0 / 5720, 0, 0, 100.0 / 5720, 0, 0, 0, 0})
	p := atRest(newLinear(sample(a, b, period)), 2, mat.NewDense(2, 4, []float64{0, 0, 1, 0, 0, 0, 0, 1}))
	p.low, p.high, p.offset = 0, 100, []float64{21, 21}
	p.sensorNoise, p.resolution = 0.043*0.043, 0.3223
	return p
}

// tanks is Johansson's quadruple-tank process with both pumps at the given
// voltage. Pump i delivers k[i] cm³/s per volt: the share split[i] to lower tank
// i, and the rest to the tank above the other one. The states are the levels.
func tanks(period time.Duration, volts float64, k, split [2]float64) *plant {
	area := [4]float64{28, 32, 28, 32}               // cm²
	outlet := [4]float64{0.071, 0.057, 0.071, 0.057} // cm²
	pumped := func(v []float64) [4]float64 {
		q0, q1 := k[0]*max(v[0], 0), k[1]*max(v[1], 0)
		return [4]float64{split[0] * q0, split[1] * q1, (1 - split[1]) * q1, (1 - split[0]) * q0}
	}
	rate := func(dh, h, v []float64) {
		in := pumped(v)
		for i := 3; i >= 0; i-- { // the upper tanks first, since they fill the lower
			out := outlet[i] * math.Sqrt(2*gravity*max(h[i], 0))
			dh[i] = (in[i] - out) / area[i]
			if i >= 2 {
				in[i-2] += out
			}
		}
	}
	confine := func(h []float64) {
		for i := range h {
			h[i] = max(h[i], 0)
		}
	}
	p := atRest(newNonlinear(4, rate, confine, period, time.Second), 2, mat.NewDense(2, 4, []float64{1, 0, 0, 0, 0, 1, 0, 0}))
	p.low, p.high, p.rest, p.sensorNoise = 0, 10, []float64{volts, volts}, 0.1*0.1

	// At rest, each tank loses what it gains.
	in := pumped(p.rest)
	for i, flow := range [4]float64{in[0] + in[2], in[1] + in[3], in[2], in[3]} {
		speed := flow / outlet[i]
		p.start[i] = speed * speed / (2 * gravity)
	}
	return p
}

// motor is a small DC motor with a flywheel. The states are current (A) and speed (rad/s).
func motor(period time.Duration) *plant {
	const (
		resistance = 2.0   // Ω
		inductance = 0.02  // H
		torque     = 0.035 // N·m/A, and V·s/rad
		inertia    = 2e-4  // kg·m²
		friction   = 6e-5  // N·m·s/rad
	)
	a := mat.NewDense(2, 2, []float64{
		-resistance / inductance, -torque / inductance,
		torque / inertia, -friction / inertia,
	})
	b := mat.NewDense(2, 1, []float64{1 / inductance, 0})
	p := atRest(newLinear(sample(a, b, period)), 1, mat.NewDense(1, 2, []float64{0, 30 / math.Pi}))
	p.low, p.high, p.sensorNoise = 0, 12, 5*5
	return p
}

// servo is a geared motor whose angle is measured. The states are angle (°) and speed (°/s).
func servo(period time.Duration) *plant {
	const gain, lag = 60, 0.1 // °/s per volt, s
	a := mat.NewDense(2, 2, []float64{0, 1, 0, -1 / lag})
	b := mat.NewDense(2, 1, []float64{0, gain / lag})
	p := atRest(newLinear(sample(a, b, period)), 1, mat.NewDense(1, 2, []float64{1, 0}))
	p.low, p.high, p.sensorNoise = -10, 10, 0.1*0.1
	return p
}

// ballBeam is a solid ball that rolls between two stops on a beam, which a fast
// servo tilts. The states are position (cm), speed (cm/s) and tilt (°).
func ballBeam(period time.Duration) *plant {
	const stop, lag = 50, 0.05 // cm, s
	rate := func(dx, x, u []float64) {
		dx[0] = x[1]
		dx[1] = 5.0 / 7 * gravity * math.Sin(x[2]*math.Pi/180)
		dx[2] = (u[0] - x[2]) / lag
	}
	confine := func(x []float64) {
		if math.Abs(x[0]) > stop {
			x[0], x[1] = math.Copysign(stop, x[0]), 0
		}
	}
	p := atRest(newNonlinear(3, rate, confine, period, 10*time.Millisecond), 1, mat.NewDense(1, 3, []float64{1, 0, 0}))
	p.low, p.high, p.sensorNoise = -15, 15, 0.05*0.05
	return p
}

// deadTime is a heater in an air duct, with a thermometer downstream. The state
// is the temperature in kelvin above the room.
func deadTime(period time.Duration) *plant {
	const gain, lag, travel = 0.5, 20.0, 8 * time.Second // K per %, s
	a := mat.NewDense(1, 1, []float64{-1 / lag})
	b := mat.NewDense(1, 1, []float64{gain / lag})
	over := func(t time.Duration) (ad, bd *mat.Dense) { return sample(a, b, t) }
	p := atRest(newDelayed(over, period, travel), 1, mat.NewDense(1, 1, []float64{1}))
	p.low, p.high, p.offset, p.sensorNoise = 0, 100, []float64{20}, 0.1*0.1
	return p
}
