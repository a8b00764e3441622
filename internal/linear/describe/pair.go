package describe

import (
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
	// Integrating is like K·exp(−L·s)/(s·(1 + T·s)), as far as the data show. K is per sample.
	Integrating
	// Unstable grows by the factor e in the time T. K is the gain at zero frequency.
	Unstable
)

// Pair describes the way from one channel to one output. Times are in samples.
type Pair struct {
	Kind                Kind
	Gain, DeadTime, Lag Estimate
	// Overshoot and Undershoot say how far the response passes its end, and how far it
	// starts the wrong way, as shares of the gain. Lag is NaN if they dwarf the gain.
	Overshoot, Undershoot float64
}

// Pair describes a path of the plant.
func (p Point) Pair(output, channel int) Pair {
	equations := p.equations(output)
	kind := kindOf(equations, channel)
	if kind == Idle {
		return Pair{}
	}
	var (
		own                    figures
		gains, deadTimes, lags []float64
	)
	for i, e := range equations {
		f := kind.measure(e, channel)
		if i == 0 {
			own = f
		}
		gains, deadTimes, lags = append(gains, f.gain), append(deadTimes, f.deadTime), append(lags, f.lag)
	}
	return Pair{kind, jackknife(gains), jackknife(deadTimes), jackknife(lags), own.overshoot, own.undershoot}
}

func kindOf(equations []plant.Equation, channel int) Kind {
	switch own := equations[0]; {
	case !own.Paths[channel].Acts():
		return Idle
	case integrates(equations):
		return Integrating
	case plant.Plant{own}.Growth() > 1:
		return Unstable
	}
	return Settling
}

// integrates reports whether the slowest mode dwarfs the rest of the response, and
// the data cannot tell where it ends.
func integrates(equations []plant.Equation) bool {
	const (
		dwarfing = 10
		// Without held-out equations, a mode of this many samples counts as endless.
		endless = 2000
	)
	own := equations[0]
	roots := own.A.Roots()
	if len(roots) == 0 || imag(roots[len(roots)-1]) != 0 {
		return false
	}
	slowest, rest := 1/cmplx.Abs(roots[len(roots)-1]), float64(1+own.LongestDelay())
	for _, root := range roots[:len(roots)-1] {
		rest += 1 / cmplx.Abs(root)
	}
	var restraints []float64 // A(0), which is zero for an integrator
	for _, e := range equations {
		restraints = append(restraints, e.A[0])
	}
	restraint := jackknife(restraints)
	if math.IsNaN(restraint.Margin) {
		return slowest > max(dwarfing*rest, endless)
	}
	return slowest > dwarfing*rest && (math.Abs(restraint.Value) <= 2*restraint.Margin || slowest > longestStep)
}

// figures are those of one equation.
type figures struct{ gain, deadTime, lag, overshoot, undershoot float64 }

func (k Kind) measure(e plant.Equation, channel int) figures {
	path := e.Paths[channel]
	switch k {
	case Unstable:
		return figures{gain: path.Steady() / e.A[0], deadTime: float64(path.Delay), lag: 1 / math.Log(plant.Plant{e}.Growth())}
	case Integrating:
		// With the slowest root moved to zero, the output's rate settles.
		roots := e.A.Roots()
		rest := plant.FromRoots(roots[:len(roots)-1])
		e.A = rest.Times(plant.Poly{0, 1})
		y := e.StepResponse(channel, stepLength(rest, path))
		// A rate stands for the middle of the period before its sample.
		rates := append([]float64{0}, floats.SubTo(make([]float64, len(y)-1), y[1:], y[:len(y)-1])...)
		f := twoPoints(rates, path.Steady()/rest[0], path.Delay)
		f.deadTime = max(f.deadTime-0.5, 0)
		return f
	default:
		if (plant.Plant{e}).Growth() > 1 { // a held-out equation that does not settle
			return figures{gain: path.Steady() / e.A[0], deadTime: math.NaN(), lag: math.NaN()}
		}
		return twoPoints(e.StepResponse(channel, stepLength(e.A, path)), path.Steady()/e.A[0], path.Delay)
	}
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
