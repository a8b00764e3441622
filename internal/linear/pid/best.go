package pid

import (
	"errors"
	"math"
	"math/cmplx"
)

// Bounds are the conditions of a search.
type Bounds struct {
	// Sensitivity is the largest peak Ms of |S| = |1/(1 + P·C)|.
	Sensitivity float64
	// NoiseGain is the largest ratio of the input's standard deviation to that
	// of a white noise on the reading. It may be infinite.
	NoiseGain float64
	// Duration is the time over which the IAE is taken. It should outlast the
	// loop's settling.
	Duration float64
	// Averaging lets Kd/Kp fall to −Period/2, where the proportional term acts on
	// the mean of two readings. That can save noise, but few PID blocks take it.
	Averaging bool
}

// Tuning is a PID, and what it achieves.
type Tuning struct {
	Gains Gains
	// IAE follows a load of 1 on the input.
	IAE         float64
	Sensitivity float64
	NoiseGain   float64
}

// ErrNone says that no PID was found that keeps the bounds.
var ErrNone = errors.New("no PID keeps this process stable within the bounds on sensitivity and noise")

// shapes are the kinds of PID from which a search starts, in the units of
// search.start: mostly integral, PI, PID, and a strong derivative behind a slow
// filter, which is best where noise binds.
var shapes = []Gains{
	{Kp: 0.3, Ki: 0.8, Kd: 0.03, Filter: 0.05},
	{Kp: 0.8, Ki: 0.25, Kd: 0.05, Filter: 0.05},
	{Kp: 0.8, Ki: 0.3, Kd: 0.4, Filter: 0.1},
	{Kp: 0.9, Ki: 0.3, Kd: 0.8, Filter: 1},
}

// Best returns the PID with the least IAE within the bounds. The IAE has local
// minima, so it descends from a start of each shape.
func Best(p Process, b Bounds) (Tuning, error) {
	s := newSearch(p, b)
	for _, shape := range shapes {
		if start, ok := s.start(shape); ok {
			s.descend(start)
		}
	}
	if math.IsInf(s.best.IAE, 1) {
		return Tuning{}, ErrNone
	}
	// A filter far below the period has no effect, so a descent cannot find its way back.
	if g := s.best.Gains; g.Filter < p.Period/4 && s.best.NoiseGain > 0.9*b.NoiseGain {
		g.Filter = 2 * p.Period
		s.descend(g)
	}
	return s.best, nil
}

// search judges PIDs on one process, and remembers the best that kept the bounds.
type search struct {
	process Process
	bounds  Bounds
	grid    []frequency
	// u and y are the simulation's signals, behind lead zeros that stand for the past.
	u, y []float64
	lead int
	best Tuning
}

func newSearch(p Process, b Bounds) *search {
	samples := max(1, int(math.Round(b.Duration/p.Period)))
	lead := max(len(p.A), len(p.B)+p.Delay)
	return &search{
		process: p, bounds: b, grid: p.grid(samples), lead: lead,
		u: make([]float64, lead+samples), y: make([]float64, lead+samples), best: Tuning{IAE: math.Inf(1)},
	}
}

// start returns the cheapest PID of a shape, if any is stable. For a crossover
// near ω, the shape counts gain in 1/|P(ω)|, of either sign, and time in 1/ω.
func (s *search) start(shape Gains) (best Gains, ok bool) {
	const spacing = 1.4 // of the frequencies that are tried
	lowest := math.Inf(1)
	for omega := 10 * s.grid[0].omega; omega < math.Pi; omega *= spacing {
		size, time := 1/cmplx.Abs(s.process.response(omega)), s.process.Period/omega
		for _, k := range []float64{size, -size} {
			g := Gains{Kp: k * shape.Kp, Ki: k * shape.Ki / time, Kd: k * shape.Kd * time, Filter: shape.Filter*time + s.process.Period/2}
			if cost := s.cost(g); cost < lowest {
				best, lowest = g, cost
			}
		}
	}
	return best, !math.IsInf(lowest, 1)
}

// descend searches near a start. Minimize keeps signs, so it is given Kd's distance from its floor.
func (s *search) descend(from Gains) {
	var floor float64 // of Kd/Kp
	if s.bounds.Averaging {
		floor = -s.process.Period / 2
	}
	Minimize([]float64{from.Kp, from.Ki, from.Kd - floor*from.Kp, from.Filter}, func(x []float64) float64 {
		return s.cost(Gains{Kp: x[0], Ki: x[1], Kd: x[2] + floor*x[0], Filter: x[3]})
	})
}

// cost is the IAE, raised where a bound is broken by more than breaking it gains.
func (s *search) cost(g Gains) float64 {
	t := Tuning{Gains: g}
	t.Sensitivity, t.NoiseGain = s.peakAndNoise(g)
	if t.IAE = s.loadIAE(g); math.IsInf(t.IAE, 1) {
		return t.IAE
	}
	// The IAE falls about as fast as Ms − 1 grows, or as its square on an integrator.
	const steepness = 3
	excess := max(1, (t.Sensitivity-1)/(s.bounds.Sensitivity-1)) * max(1, t.NoiseGain/s.bounds.NoiseGain)
	if excess == 1 && t.IAE < s.best.IAE {
		s.best = t
	}
	return t.IAE * math.Pow(excess, steepness)
}

// peakAndNoise returns max |S|, and the root of (1/π)·∫|C·S|² dω.
func (s *search) peakAndNoise(g Gains) (peak, noise float64) {
	loop := s.loop(g)
	var omega, density float64
	for i := range s.grid {
		at := &s.grid[i]
		c := loop.response(at)
		sensitivity := 1 / squared(1+c*at.process)
		next := squared(c) * sensitivity
		peak = max(peak, sensitivity)
		noise += (at.omega - omega) * (density + next) / 2
		omega, density = at.omega, next
	}
	return math.Sqrt(peak), math.Sqrt(noise / math.Pi)
}

// loadIAE simulates a unit load. It is infinite unless the error dies away.
func (s *search) loadIAE(g Gains) float64 {
	p, loop := s.process, s.loop(g)
	lastQuarter := len(s.y) - (len(s.y)-s.lead)/4
	var sum, tail float64
	for k := s.lead; k < len(s.y); k++ {
		var y float64
		for i, b := range p.B {
			y += b * s.u[k-1-p.Delay-i]
		}
		for i, a := range p.A {
			y -= a * s.y[k-1-i]
		}
		s.y[k], s.u[k] = y, 1+loop.Step(-y)
		sum += math.Abs(y)
		if k >= lastQuarter {
			tail += math.Abs(y)
		}
	}
	if dying := tail < sum/5; !dying {
		return math.Inf(1)
	}
	return sum * p.Period
}

func (s *search) loop(g Gains) *Loop {
	return NewLoop(g, s.process.Period, 0, math.Inf(-1), math.Inf(1))
}
