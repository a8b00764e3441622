package control

import (
	"slices"

	"deepcbridge/qp"
)

// Plan is the controller's view of the present and the horizon, in engineering units.
type Plan struct {
	// Inputs holds u_k … u_{k+Horizon−1}, and Outputs the predicted
	// y_{k+1} … y_{k+Horizon}, sample after sample.
	Inputs, Outputs []float64
	// Estimate is the filtered y_k.
	Estimate []float64
	// Status tells how the solve ended. At the iteration limit, Inputs is the
	// last iterate, cut to the limits; after any other failure it holds the
	// last input.
	Status     qp.Status
	Iterations int

	// Spread is the standard deviation of each of Outputs, as the model's errors on
	// held-out data suggest. It is nil if those are not known.
	Spread []float64
	// Binding lists the limits that hold the plan back.
	Binding []Limit
	// Health is the loop's verdict on itself.
	Health Health

	inputs int
}

// First returns u_k. It is finite and within the hard limits whatever the
// Status, and within the move limits unless the last input lay outside the former.
func (p *Plan) First() []float64 { return p.Inputs[:p.inputs] }

// Limit names a limit of a channel.
type Limit struct {
	// Output says whether Channel counts outputs or inputs.
	Output  bool
	Channel int
	// Key is the limit's name in a rig file: "min", "max" or "max_move".
	Key string
}

// limit is a row of A, with its bounds in scaled units.
type limit struct {
	kind            limitKind
	sample, channel int
	low, high       float64
}

type limitKind int

const (
	inputLimit limitKind = iota
	moveLimit
	outputLimit
	bandLimit
)

// bind lists the limits that were active in a solve: those of the inputs if they
// hold the first move, and those of the outputs wherever they are.
func (p *Plan) bind(rows []limit, solver *qp.Solver, multipliers []float64) {
	p.Binding = p.Binding[:0]
	solver.Multipliers(multipliers)
	for i, lambda := range multipliers {
		if lambda == 0 {
			continue
		}
		if l := &rows[i]; l.kind == outputLimit || l.sample == 0 && l.kind != bandLimit {
			p.note(l.kind, l.channel, lambda > 0)
		}
	}
}

// note adds a limit to Binding, unless it is there.
func (p *Plan) note(kind limitKind, channel int, upper bool) {
	l := Limit{Output: kind == outputLimit, Channel: channel, Key: "min"}
	if kind == moveLimit {
		l.Key = "max_move"
	} else if upper {
		l.Key = "max"
	}
	if !slices.Contains(p.Binding, l) {
		p.Binding = append(p.Binding, l)
	}
}
