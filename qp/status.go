package qp

import "strconv"

// Status says why a solve ended.
type Status int

// The ways a solve can end. After all but InvalidInput, x is finite; only after
// Optimal does it respect the hard rows.
const (
	// Optimal means that x is the solution.
	Optimal Status = iota
	// Infeasible means that no x satisfies the hard rows, or that a row's lower
	// bound lies above its upper one.
	Infeasible
	// IterationLimit means that the budget ran out. The next solve goes on from
	// the working set reached.
	IterationLimit
	// InvalidInput means that f or a bound is NaN, or that the numbers are so
	// large that they overflow. x is left as it was.
	InvalidInput
	// Stalled means that rounding errors prevent progress: the working set
	// cycles, or the problem is too ill-conditioned for float64.
	Stalled
)

// String returns the status in lower-case words.
func (s Status) String() string {
	switch s {
	case Optimal:
		return "optimal"
	case Infeasible:
		return "infeasible"
	case IterationLimit:
		return "iteration limit"
	case InvalidInput:
		return "invalid input"
	case Stalled:
		return "stalled"
	}
	return "status " + strconv.Itoa(int(s))
}

// Result is the outcome of a solve.
type Result struct {
	Status Status
	// Iterations counts the changes to the warm start: a row added, dropped, or
	// exchanged for another. It is 0 if the warm start was right.
	Iterations int
}
