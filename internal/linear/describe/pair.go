package describe

import (
	"cmp"
	"math"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/linear/plant"
)

// Kind says how an output answers a step.
type Kind int

// The kinds, with what the figures of a [Pair] then mean.
const (
	// Idle has no effect, and no figures.
	Idle Kind = iota
	// Settling is like K·exp(−L·s)/(1 + T·s).
	Settling
	// Integrating is like K·exp(−L·s)/(sⁿ·(1 + T·s)), as far as the data show.
	Integrating
	// Unstable grows by the factor e in the time T. K is the gain at zero frequency.
	Unstable
)

// Pair describes the way from one channel to one output. Times are in samples.
type Pair struct {
	Kind Kind
	// Integrators is n of an Integrating pair: 1 or 2.
	Integrators         int
	Gain, DeadTime, Lag Estimate
	// Overshoot and Undershoot say how far the response passes its end, and how far it
	// starts the wrong way, as shares of the gain. Lag is NaN if they dwarf the gain.
	Overshoot, Undershoot float64
}

// Pair describes a path of the plant.
func (p Point) Pair(output, channel int) Pair {
	equations := p.equations(output)
	if !equations[0].Paths[channel].Acts() {
		return Pair{Kind: Idle}
	}
	pair := Pair{Kind: Settling, Integrators: p.integrators(equations)}
	if pair.Integrators > 0 {
		pair.Kind = Integrating
	} else if grows(equations[0]) {
		pair.Kind = Unstable
	}
	var gains, deadTimes, lags []float64
	for i, e := range equations {
		f := pair.measure(e, channel)
		if i == 0 {
			pair.Overshoot, pair.Undershoot = f.overshoot, f.undershoot
		}
		gains, deadTimes, lags = append(gains, f.gain), append(deadTimes, f.deadTime), append(lags, f.lag)
	}
	pair.Gain, pair.DeadTime, pair.Lag = jackknife(gains), jackknife(deadTimes), jackknife(lags)
	return pair
}

func grows(e plant.Equation) bool { return plant.Plant{e}.Growth() > 1 }

// integrators counts the slowest modes, up to two, that dwarf the rest of the response
// and whose end the data cannot tell.
func (p Point) integrators(equations []plant.Equation) int {
	const (
		dwarfing = 10
		// usualRun stands in for runs of unknown length.
		usualRun = 300
	)
	own := equations[0]
	var restraints []float64 // A(0), which is zero for an integrator
	for _, e := range equations {
		restraints = append(restraints, e.A[0])
	}
	restraint, roots := jackknife(restraints), own.A.Roots()
	run := float64(cmp.Or(p.Longest, usualRun))
	for n := min(2, len(roots)); n > 0; n-- {
		slow, rest := roots[len(roots)-n], float64(1+own.LongestDelay())
		for _, root := range roots[:len(roots)-n] {
			rest += 1 / cmplx.Abs(root)
		}
		// A doubtful A(0) speaks only of the slowest mode.
		lag, doubtful := 1/cmplx.Abs(slow), n == 1 && math.Abs(restraint.Value) <= 2*restraint.Margin
		// Within a run, n modes bend the response by about (run/lag)ⁿ.
		endless := math.Pow(lag/run, float64(n)) > dwarfing || lag > longestStep
		if lag > dwarfing*rest && (endless || doubtful) {
			return n
		}
	}
	return 0
}

// figures are those of one equation.
type figures struct{ gain, deadTime, lag, overshoot, undershoot float64 }

// measure takes an equation to be of the pair's kind.
func (p Pair) measure(e plant.Equation, channel int) figures {
	path := e.Paths[channel]
	switch {
	case p.Kind == Integrating:
		return measureRate(e, channel, p.Integrators)
	case p.Kind == Unstable:
		return figures{gain: path.Steady() / e.A[0], deadTime: float64(path.Delay), lag: 1 / math.Log(plant.Plant{e}.Growth())}
	case grows(e): // a held-out equation that does not settle
		return figures{gain: path.Steady() / e.A[0], deadTime: math.NaN(), lag: math.NaN()}
	}
	return twoPoints(e.StepResponse(channel, stepLength(e.A, path)), path.Steady()/e.A[0], path.Delay)
}

// measureRate moves the n slowest roots to zero. The output's n-th difference then settles.
func measureRate(e plant.Equation, channel, n int) figures {
	path, roots := e.Paths[channel], e.A.Roots()
	rest := plant.FromRoots(roots[:len(roots)-n])
	e.A = append(make(plant.Poly, n), rest...)
	y := e.StepResponse(channel, stepLength(rest, path))
	for range n {
		for k := len(y) - 1; k > 0; k-- {
			y[k] -= y[k-1]
		}
	}
	f := twoPoints(y, path.Steady()/rest[0], path.Delay)
	// Each difference stands for the middle of the period before its sample.
	f.deadTime = max(f.deadTime-float64(n)/2, 0)
	return f
}

// longestStep is the most samples of a step response that are looked at.
const longestStep = 200_000

// stepLength returns the samples in which the modes of a denominator have answered a step.
func stepLength(a plant.Poly, path plant.Path) int {
	const lags, least = 4, 10
	length := float64(path.Delay + least)
	for _, root := range a.Roots() {
		length += lags / cmplx.Abs(root)
	}
	if !(length < longestStep) {
		return longestStep
	}
	return int(length)
}

// twoPoints fits a lag with dead time through the times at which the step response y
// first reaches 28 % and 63 % of the gain. Such a plant does so at L + T/3 and L + T.
// It scales y.
func twoPoints(y []float64, gain float64, delay int) figures {
	const dwarfing = 1 // The response strays by more than the gain itself.
	floats.Scale(1/gain, y)
	f := figures{gain: gain, overshoot: max(slices.Max(y)-1, 0), undershoot: max(-slices.Min(y), 0)}
	if !(f.overshoot < dwarfing && f.undershoot < dwarfing) {
		f.deadTime, f.lag = float64(delay), math.NaN()
		return f
	}
	early, late := crossing(y, 1.0/3), crossing(y, 1)
	f.lag = 1.5 * (late - early)
	f.deadTime = max(late-f.lag, 0)
	return f
}

// crossing returns the time at which y first reaches 1 − exp(−folds), or NaN. Between
// samples it follows an exponential, where there is one through both.
func crossing(y []float64, folds float64) float64 {
	level := 1 - math.Exp(-folds)
	k := slices.IndexFunc(y, func(v float64) bool { return v >= level })
	if k < 1 {
		return math.NaN()
	}
	const nearEnd = 0.99 // Beyond it, the distance to the end is mostly the fit's error.
	before, after := -math.Log(1-y[k-1]), -math.Log(1-min(y[k], nearEnd))
	return float64(k-1) + (folds-before)/(after-before)
}
