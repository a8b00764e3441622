package qp

import "math"

// Every threshold is relative, and is stated with what it multiplies.
const (
	// maxCondition is where H counts as singular: refinement gains about
	// −log₁₀(ε·condition) digits a pass, and none from here on.
	maxCondition = 1e15

	// fastTolerance × the size of the terms summed is the least violation that
	// the fast mode can tell from rounding.
	fastTolerance = 1e-15
	// maxGrowth × ‖x‖∞ is the largest size of those terms at which the fast
	// mode's answer is taken: it has then kept about nine digits.
	maxGrowth = 1e7
	// preciseTolerance × ‖aᵢ‖₁‖x‖∞ is the violation that the precise mode allows.
	preciseTolerance = 1e-11
	// cycleTolerance × the same is the most that it allows to get out of a cycle.
	cycleTolerance = 1e-7
	// signTolerance × the size of the gradient's terms is the least force that a
	// row must exert for the precise mode to trust its sign.
	signTolerance = 1e-15
	// residualTolerance × the size of its terms bounds the residual of each
	// optimality condition at the end of the precise mode.
	residualTolerance = 1e-9

	// clearPivot × Kᵢᵢ is the least pivot that is taken without a closer look.
	clearPivot = 1e-4
	// noisyPivot × the size of its terms is the least that needs no refinement.
	noisyPivot = 1e-9
	// dependence × the size of its terms is the remainder below which a row is a
	// combination of others.
	dependence = 1e-11
	// negligible × the same is the least share that a row can have in it.
	negligible = 1e-9
	// maxSpread × ‖aᵢ‖₁ is the largest size of those terms at which the others'
	// bounds vouch for a row.
	maxSpread = 1e3
	// conflictTolerance × their bounds is how far rows may contradict each other.
	conflictTolerance = 1e-9

	// maxRefinements bounds the passes of iterative refinement, and settled ×
	// ‖x‖∞ is the correction that ends them.
	maxRefinements = 12
	settled        = 1e-13
	// maxRemovals is how many rows may leave the factors before the next solve
	// computes them afresh, so that rounding errors cannot pile up.
	maxRemovals = 64
)

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// reachable reports whether a warm start may hold a row at this bound. One that
// stands in for infinity would make the multipliers overflow.
func reachable(bound float64) bool { return math.Abs(bound) < 1e100 }
