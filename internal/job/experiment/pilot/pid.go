package pilot

import (
	"math"
	"time"

	"deepcbridge/config"
	"deepcbridge/internal/base/num"
)

// derivativeGainLimit is the usual N: the derivative's filter has the time
// constant Td/N, so it amplifies noise by at most N·Kp.
const derivativeGainLimit = 10

// PID holds a plant that would drift away while it is excited:
//
//	u = excitation + Kp·e + Ki·∫e dt − Kd·d(filtered y)/dt,  e = setpoint − y.
type PID struct {
	gains       config.PID
	period, lag float64 // s
	lo, hi      float64

	last, age       float64 // the newest reading, and its age in seconds
	slope, integral float64
	feedback        float64
}

// NewPID returns a PID at rest, for an input within lo..hi.
func NewPID(gains config.PID, period time.Duration, lo, hi float64) *PID {
	p := &PID{gains: gains, period: period.Seconds(), lo: lo, hi: hi, last: math.NaN()}
	p.lag = p.period
	if gains.Kp != 0 {
		p.lag = math.Abs(gains.Kd/gains.Kp) / derivativeGainLimit
	}
	return p
}

// Limit changes the range of the input, as max_move does in every cycle.
func (p *PID) Limit(lo, hi float64) { p.lo, p.hi = lo, hi }

// Step takes one period's reading and returns the input. If y is NaN, the
// feedback stays as it was and nothing is integrated.
func (p *PID) Step(y, excitation float64) float64 {
	p.age += p.period
	if math.IsNaN(y) {
		return num.Clamp(excitation+p.feedback, p.lo, p.hi)
	}
	if !math.IsNaN(p.last) {
		p.slope = (p.lag*p.slope + y - p.last) / (p.lag + p.age) // backward Euler
	}
	p.last, p.age = y, 0

	e := p.gains.Setpoint - y
	direct := p.gains.Kp*e - p.gains.Kd*p.slope
	// No wind-up: the integral may grow until the input meets its limit, not further.
	u := excitation + direct + p.integral
	p.integral += num.Clamp(p.gains.Ki*e*p.period, min(p.lo-u, 0), max(p.hi-u, 0))
	p.feedback = direct + p.integral
	return num.Clamp(excitation+p.feedback, p.lo, p.hi)
}
