package pid

import (
	"cmp"
	"errors"
	"math"
	"math/cmplx"
	"slices"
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

// Best returns the PID with the least IAE within the bounds. It judges a coarse
// set of PIDs, and descends from the most promising.
func Best(p Process, b Bounds) (Tuning, error) {
	const descents = 4
	s := newSearch(p, b)
	starts := s.starts()
	for _, start := range starts[:min(descents, len(starts))] {
		s.descend(start.gains)
	}
	if math.IsInf(s.best.IAE, 1) {
		return Tuning{}, ErrNone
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

// start is a first guess, with its cost.
type start struct {
	gains Gains
	cost  float64
}

// starts returns first guesses, the cheapest first. Each has a loop gain of
// about 1 at some frequency ω, and its corners near ω.
func (s *search) starts() []start {
	const spacing = 1.6 // of the frequencies that are tried
	var starts []start
	for omega := 10 * s.grid[0].omega; omega < math.Pi; omega *= spacing {
		size, time := 1/cmplx.Abs(s.process.response(omega)), s.process.Period/omega
		// Gains in units of size and time: mostly integral, PI, and PID.
		for _, shape := range []Gains{{0.3, 0.8, 0.03, 0.05}, {0.8, 0.25, 0.05, 0.05}, {0.8, 0.3, 0.4, 0.1}} {
			for _, k := range []float64{size, -size} {
				g := Gains{Kp: k * shape.Kp, Ki: k * shape.Ki / time, Kd: k * shape.Kd * time, Filter: shape.Filter*time + s.process.Period/2}
				if cost := s.cost(g); !math.IsInf(cost, 1) {
					starts = append(starts, start{g, cost})
				}
			}
		}
	}
	slices.SortStableFunc(starts, func(a, b start) int { return cmp.Compare(a.cost, b.cost) })
	return starts
}

func (s *search) descend(from Gains) {
	Minimize([]float64{from.Kp, from.Ki, from.Kd, from.Filter}, func(x []float64) float64 {
		return s.cost(Gains{Kp: x[0], Ki: x[1], Kd: x[2], Filter: x[3]})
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
