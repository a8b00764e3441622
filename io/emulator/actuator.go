package emulator

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

// actuators turn the inputs into what drives the plant. An input saturates,
// loses its dead zone and gains the load, and the gain then scales its distance from rest.
type actuators struct {
	low, high      float64
	rest, deadZone []float64
	load           []float64
	loadAt         time.Duration
	gain           []config.Step
	result         []float64
}

func newActuators(e config.Emulation, p *plant) (*actuators, error) {
	load, errLoad := padded("load", e.Load, len(p.rest), "inputs")
	deadZone, errZone := sizes("dead_zone", e.DeadZone, len(p.rest), "inputs")
	return &actuators{
		low: p.low, high: p.high, rest: p.rest, deadZone: deadZone,
		load: load, loadAt: e.LoadAt, gain: slices.Clone(e.Gain), result: make([]float64, len(p.rest)),
	}, errors.Join(errLoad, errZone, checkCourse("gain", e.Gain))
}

// drive returns what acts on the plant in the period that starts now.
func (a *actuators) drive(inputs []float64, now time.Duration) []float64 {
	for i, u := range inputs {
		u = num.Clamp(u, a.low, a.high)
		u -= num.Clamp(u-a.rest[i], -a.deadZone[i], a.deadZone[i])
		if now >= a.loadAt {
			u += a.load[i]
		}
		if len(a.gain) > 0 {
			u = a.rest[i] + interpolate(a.gain, now)*(u-a.rest[i])
		}
		a.result[i] = u
	}
	return a.result
}

// checkCourse refuses values that are not finite, and times that do not rise.
func checkCourse(name string, course []config.Step) error {
	for i, step := range course {
		if !num.Finite(step.Value) || i > 0 && step.At <= course[i-1].At {
			return fmt.Errorf("%s has %v at %v, and needs finite values at rising times", name, step.Value, step.At)
		}
	}
	return nil
}

// passed returns the number of steps whose time has come.
func passed(course []config.Step, now time.Duration) int {
	n, _ := slices.BinarySearchFunc(course, now, func(step config.Step, now time.Duration) int {
		if step.At <= now {
			return -1
		}
		return 1
	})
	return n
}

// interpolate joins the corners by straight lines, and is level beyond them.
func interpolate(corners []config.Step, now time.Duration) float64 {
	n := passed(corners, now)
	if n == 0 || n == len(corners) {
		return corners[max(n-1, 0)].Value
	}
	from, to := corners[n-1], corners[n]
	return from.Value + (to.Value-from.Value)*float64(now-from.At)/float64(to.At-from.At)
}
