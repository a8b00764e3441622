package control

import (
	"math"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

// actuator is what a controller knows of one input. The engines plan in
//
//	v = gain·curve((u − center)/scale) + shift
//
// in which the plant is linear. A gain above 1 takes the plant to be that much
// stronger than its model, and so divides the gain of the loop by it.
type actuator struct {
	limits Input
	// last is the value that the plant has, and pinned one at which the input is held, or NaN.
	last, pinned float64
	// asked is the value from which the next move counts: last, unless a relay stands between.
	asked float64

	center, scale float64
	curve         *plant.Curve
	gain, shift   float64
}

func newActuators(limits []Input, center, scale []float64, curve func(int) *plant.Curve) []actuator {
	list := make([]actuator, len(limits))
	for j, in := range limits {
		list[j] = actuator{limits: in, last: center[j], asked: center[j], pinned: math.NaN(), center: center[j], scale: scale[j], curve: curve(j), gain: 1}
	}
	return list
}

func noCurve(int) *plant.Curve { return &plant.Curve{} }

// in returns the v of a value in engineering units, and out undoes that.
func (a *actuator) in(u float64) float64 {
	return a.gain*a.curve.At((u-a.center)/a.scale) + a.shift
}

func (a *actuator) out(v float64) float64 {
	return a.curve.Inverse((v-a.shift)/a.gain)*a.scale + a.center
}

// setGain changes the gain, and keeps the v of the last input as it is.
func (a *actuator) setGain(gain float64) {
	before := a.in(a.asked)
	a.gain = gain
	a.shift += before - a.in(a.asked)
}

// bounds returns the limits in force.
func (a *actuator) bounds() (low, high, move float64) {
	if !math.IsNaN(a.pinned) {
		return a.pinned, a.pinned, math.Inf(1)
	}
	return a.limits.Min, a.limits.Max, a.limits.MaxMove
}

// held returns the value last asked for, brought inside the limits.
func (a *actuator) held() float64 {
	low, high, _ := a.bounds()
	return num.Clamp(a.asked, low, high)
}

// reach returns the value nearest to u that the limits allow that many samples after before.
func (a *actuator) reach(u, before float64, samples int) float64 {
	low, high, move := a.bounds()
	move *= float64(samples)
	return num.Clamp(num.Clamp(u, before-move, before+move), low, high)
}

// pace returns max_move in units of v, near the last input.
func (a *actuator) pace() float64 {
	_, _, move := a.bounds()
	return a.gain * a.curve.Slope((a.held()-a.center)/a.scale) * move / a.scale
}
