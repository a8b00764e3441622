// Package pid finds the best PID controller for a sampled linear process: the
// one with the least integrated absolute error (IAE) after a step in the load,
// among those that keep a bound on the sensitivity peak and on the input's noise.
//
// The controller acts on the error e = r − y. With the period h and q = z⁻¹,
//
//	C(q) = (Kp + Ki·h/(1 − q) + Kd·(1 − q)/h) · (1 − a)/(1 − a·q),    a = exp(−h/Filter).
//
// The filter acts on all three terms. That includes every PID that filters its
// derivative alone, since both have two zeros, an integrator and one more pole.
package pid

import "math"

// Gains are the parameters of a PID in parallel form. Times are in the unit of the period.
type Gains struct {
	Kp float64 `json:"kp"`
	Ki float64 `json:"ki"`
	Kd float64 `json:"kd"`
	// Filter is the time constant of the low-pass filter on the error.
	Filter float64 `json:"filter"`
}

// Loop is a running PID.
type Loop struct {
	// The gains per sample, and the filter's pole.
	kp, ki, kd, pole float64
	low, high        float64
	filtered         float64
	integral         float64
}

// NewLoop returns a PID at rest on the input u, which it keeps within low..high.
func NewLoop(g Gains, period, u, low, high float64) *Loop {
	return &Loop{
		kp: g.Kp, ki: g.Ki * period, kd: g.Kd / period, pole: math.Exp(-period / g.Filter),
		low: low, high: high, integral: u,
	}
}

// Step returns the input for the error e. The integral stands still while it
// would push a saturated input further.
func (l *Loop) Step(e float64) float64 {
	change := (1 - l.pole) * (e - l.filtered)
	l.filtered += change
	push := l.ki * l.filtered
	u := l.kp*l.filtered + l.integral + push + l.kd*change
	switch {
	case u > l.high:
		u, push = l.high, min(push, 0)
	case u < l.low:
		u, push = l.low, max(push, 0)
	}
	l.integral += push
	return u
}

// response returns C(q).
func (l *Loop) response(at *frequency) complex128 {
	terms := complex(l.kp, 0) + complex(l.ki, 0)*at.sum + complex(l.kd, 0)*(1-at.q)
	pole := 1 - complex(l.pole, 0)*at.q
	scale := (1 - l.pole) / squared(pole)
	return terms * complex(scale*real(pole), -scale*imag(pole))
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }
