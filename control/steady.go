package control

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/tune"
	"deepcbridge/internal/base/num"
	"deepcbridge/qp"
)

// steady works out where the plant should come to rest, when limits may put the
// setpoints out of reach or leave inputs to spare. It settles one wish after the
// other, each as far as it can without harm to those before: the soft limits, the
// setpoints by priority, and the targets. The plan then aims at a state that exists.
//
// It follows the loads through a slow filter, so it takes no part in the loop's
// margin. All its methods accept nil.
type steady struct {
	// Each level is a small QP in the inputs at rest. The rows are the inputs, the
	// outputs' limits, their setpoints, and the inputs' targets.
	levels [][]*qp.Solver // by region
	ranks  []int          // the level of each row
	count  int            // of levels
	gains  []*mat.Dense   // by region: the outputs' rise per input
	// slack turns what is left in an output's equation into its rise, by region.
	slack [][]float64

	prioritised bool
	rate        float64
	running     bool
	// base is the outputs' rest with all inputs at zero, and y that under the inputs u.
	base, u, y, f []float64
	lower, upper  []float64
	// pressed is +1 or −1 for an output whose upper or lower limit keeps a setpoint out of reach.
	pressed []int
}

const (
	// firmness is the weight of a wish, against staying with the inputs of the level before.
	firmness = 1e8
	// unmet is the distance, in swings of a channel, from which a wish counts as not met.
	unmet = 1e-5
	// hard is the rank of the inputs' limits, and idle that of a row without a wish.
	hard, idle = -1, math.MaxInt
)

// rank returns the level of each row, and the number of levels.
func rank(s Settings) (ranks []int, levels int) {
	order := func(out Output) int { return cmp.Or(out.Priority, idle) }
	var priorities []int
	for _, out := range s.Outputs {
		if out.Weight > 0 {
			priorities = append(priorities, order(out))
		}
	}
	slices.Sort(priorities)
	priorities = slices.Compact(priorities)
	if slices.ContainsFunc(s.Outputs, Output.limited) {
		levels++
	}
	rankIf := func(wished bool, level int) {
		if ranks = append(ranks, level); !wished {
			ranks[len(ranks)-1] = idle
		}
	}
	ranks = slices.Repeat([]int{hard}, len(s.Inputs))
	for _, out := range s.Outputs {
		rankIf(out.limited(), 0)
	}
	for _, out := range s.Outputs {
		rankIf(out.Weight > 0, levels+slices.Index(priorities, order(out)))
	}
	levels += len(priorities)
	for _, in := range s.Inputs {
		rankIf(in.HasTarget, levels)
	}
	if slices.Contains(ranks, levels) {
		levels++
	}
	return ranks, levels
}

func newSteady(c *robust, s Settings) (*steady, error) {
	inputs, outputs := len(s.Inputs), len(s.Outputs)
	st := &steady{rate: min(6/float64(c.grid.View()), 1), pressed: make([]int, outputs)}
	st.ranks, st.count = rank(s)
	st.prioritised = slices.ContainsFunc(s.Outputs, func(out Output) bool { return out.Priority > 0 })
	targeted := slices.ContainsFunc(s.Inputs, func(in Input) bool { return in.HasTarget })
	if !targeted && (outputs == 1 || st.count == 1) {
		return nil, nil //nolint:nilnil // There is nothing to settle.
	}
	st.base, st.y, st.u, st.f = make([]float64, outputs), make([]float64, outputs), make([]float64, inputs), make([]float64, inputs)
	st.lower, st.upper = make([]float64, len(st.ranks)), make([]float64, len(st.ranks))
	for _, r := range c.regions {
		if err := st.addRegion(r.point.workshop.Design); err != nil {
			return nil, unsolvable(err)
		}
	}
	return st, nil
}

func (st *steady) addRegion(d tune.Design) error {
	inputs, outputs := len(st.u), len(st.y)
	gains, slack := mat.NewDense(outputs, inputs, nil), make([]float64, outputs)
	for i, e := range d.Predictor.Plant {
		slack[i] = 1 / e.Restraint(d.Predictor.Grid.View())
		for j, path := range e.Paths[:inputs] {
			gains.Set(i, j, path.Steady()*slack[i])
		}
	}
	var upper, lower, rows mat.Dense
	upper.Stack(dense.Identity(inputs), gains)
	lower.Stack(gains, dense.Identity(inputs))
	rows.Stack(&upper, &lower)

	var solvers []*qp.Solver
	for level := range st.count {
		problem := qp.Problem{H: mat.NewSymDense(inputs, dense.Identity(inputs).RawMatrix().Data), A: &rows, Soft: make([]float64, len(st.ranks))}
		for row, rank := range st.ranks {
			if rank != level {
				continue
			}
			if problem.Soft[row] = firmness; row >= inputs+outputs && row < inputs+2*outputs {
				problem.Soft[row] *= d.Weights[row-inputs-outputs] / slices.Max(d.Weights)
			}
		}
		solver, err := qp.New(problem, qp.Settings{})
		if err != nil {
			return err
		}
		solvers = append(solvers, solver)
	}
	st.levels, st.gains, st.slack = append(st.levels, solvers), append(st.gains, gains), append(st.slack, slack)
	return nil
}

func (st *steady) restart() {
	if st != nil {
		st.running = false
	}
}

// settle finds the state of rest, and bends the planner's reference and homes towards it.
func (st *steady) settle(c *robust, p *planner) {
	if st == nil {
		return
	}
	inputs, outputs, region := len(st.u), len(st.y), c.observer.index
	st.follow(c)
	copy(st.u, p.last)
	num.Fill(st.lower, math.Inf(-1))
	num.Fill(st.upper, math.Inf(1))
	for j := range c.actuators {
		low, high, _ := c.actuators[j].bounds()
		st.lower[j], st.upper[j] = c.actuators[j].in(low), c.actuators[j].in(high)
	}
	for level, solver := range st.levels[region] {
		st.wish(c, p, level)
		floats.ScaleTo(st.f, -1, st.u)
		if solver.Solve(st.u, st.f, st.lower, st.upper).Status != qp.Optimal {
			floats.ScaleTo(st.u, -1, st.f) // That of the level before stands.
		}
		dense.Mul(st.y, st.gains[region], st.u)
		st.concede(level)
	}

	yields := st.prioritised
	for i := range outputs {
		st.y[i] += st.base[i]
		if st.pressed[i] = 0; st.y[i] > p.high[i]-unmet {
			st.pressed[i], yields = 1, true
		} else if st.y[i] < p.low[i]+unmet {
			st.pressed[i], yields = -1, true
		}
	}
	if !yields || !st.bend(c, p) {
		clear(st.pressed)
	}
	copy(p.homes, st.u[:inputs])
}

// follow updates base, from the equations at rest.
func (st *steady) follow(c *robust) {
	o, w := c.observer, c.region.point.workshop
	for i, e := range w.Design.Predictor.Plant {
		push := e.Offset - e.A[0]*o.estimate[i] + floats.Dot(w.Loads.Push.RawRowView(i), o.v[o.at.Offset:o.at.Up])
		for j := len(st.u); j < len(e.Paths); j++ {
			push += e.Paths[j].Steady() * o.driving[j]
		}
		if base := o.estimate[i] + push*st.slack[o.index][i]; st.running && num.Finite(st.base[i]) {
			st.base[i] += st.rate * (base - st.base[i])
		} else {
			st.base[i] = base
		}
	}
	st.running = true
}

// wish sets the bounds of a level's rows.
func (st *steady) wish(c *robust, p *planner, level int) {
	inputs, outputs := len(st.u), len(st.y)
	for row, rank := range st.ranks {
		switch i := row - inputs; {
		case rank != level:
		case i < outputs:
			st.lower[row], st.upper[row] = p.low[i]-st.base[i], p.high[i]-st.base[i]
		case i < 2*outputs:
			low, high := c.band(i-outputs, p.reference[i-outputs])
			st.lower[row], st.upper[row] = low-st.base[i-outputs], high-st.base[i-outputs]
		default:
			st.lower[row], st.upper[row] = p.homes[i-2*outputs], p.homes[i-2*outputs]
		}
	}
}

// concede widens a level's rows to what it has achieved. For later levels they are hard.
func (st *steady) concede(level int) {
	const rounding = 1e-9
	inputs, outputs := len(st.u), len(st.y)
	for row := inputs; row < inputs+2*outputs; row++ {
		if achieved := st.y[(row-inputs)%outputs]; st.ranks[row] == level {
			st.lower[row], st.upper[row] = min(st.lower[row], achieved-rounding), max(st.upper[row], achieved+rounding)
		}
	}
}

// bend stops the reference of each output where it can rest, and reports whether it has stopped any.
func (st *steady) bend(c *robust, p *planner) (bent bool) {
	for i, rest := range st.y {
		low, high := c.band(i, p.reference[i])
		short := rest - num.Clamp(rest, low, high)
		if c.outputs[i].Weight == 0 || math.Abs(short) < unmet {
			continue
		}
		bent = true
		reachable := p.reference[i] + short
		for at := i; at < len(p.reference); at += len(st.y) {
			if (p.reference[at]-reachable)*short < 0 {
				p.reference[at] = reachable
			}
		}
	}
	return bent
}

// explain adds the soft limits that keep a setpoint out of reach.
func (st *steady) explain(plan *Plan) {
	if st == nil {
		return
	}
	for i, side := range st.pressed {
		if side != 0 {
			plan.note(outputLimit, i, side > 0)
		}
	}
}
