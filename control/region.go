package control

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/cost"
	"deepcbridge/control/internal/dense"
	"deepcbridge/control/internal/tune"
	"deepcbridge/qp"
)

// region is the QP and the filter of one operating point. Its unknowns are the
// inputs at the knots, and its rows the limits at knots and nodes.
type region struct {
	point    *tunedPoint
	step     dense.Sparse
	jacobian *mat.Dense
	filter   tune.Filter
	// stiffness is the slope of each output's restoring curve, which the map has in it.
	stiffness []float64

	solver *qp.Solver
	limits []limit
	// By row, for the solve at hand. Regions differ in their rows, as their outputs differ in when they answer.
	lower, upper, multipliers []float64
	// The nodes are fromTheta·θ + fromForecast·forecast + fromPlan·x. fromForecast is nil without disturbances.
	fromTheta, fromForecast, fromPlan *mat.Dense
	// onError gives f from the nodes' errors. Like the weights here, it is scaled as the QP is.
	onError              *mat.Dense
	move, homing, sizing []float64
	// leeway is how far each node may pass a soft limit by noise alone. It is nil if there is no such limit.
	leeway []float64
	// lead is nil unless feedforward is quicker than the move weights would have it.
	lead *tune.Lead
}

func newRegion(p *tunedPoint, s Settings) (*region, error) {
	w, d := p.workshop, p.workshop.Design
	m, inputs := w.Map, len(s.Inputs)
	r := &region{point: p, step: dense.NewSparse(m.Step), fromTheta: dense.Columns(m.Future, 0, m.At.Uf), fromPlan: w.Tracking.Plan}
	if m.Shape.Inputs > inputs {
		r.fromForecast = cost.Channels(m, inputs, m.Shape.Inputs)
	}
	r.jacobian = dense.Columns(m.Step, 0, m.At.States())
	for i := range s.Outputs {
		r.stiffness = append(r.stiffness, p.model.Stiffness(i, p.at))
	}
	var err error
	if r.filter, err = w.Filter(p.choice.Unrest); err != nil {
		return nil, err
	}

	// An output with a band costs nothing inside it, and outside as much as any other.
	tracking, weights := w.Tracking, slices.Clone(d.Weights)
	for i, out := range s.Outputs {
		if out.Band > 0 {
			weights[i] = 0
		}
	}
	if !slices.Equal(weights, d.Weights) {
		tracking = cost.New(m, d.Predictor.Grid, inputs, weights)
	}
	problem := qp.Problem{H: tracking.Hessian(p.choice.Move, w.Level(p.choice.Move))}
	unit := 1 / (w.Tracking.Largest() + slices.Max(p.choice.Move))
	problem.H.ScaleSym(unit, problem.H)
	r.onError = new(mat.Dense)
	r.onError.Scale(unit, tracking.OnError)
	scaled := func(weights []float64) []float64 { return floats.ScaleTo(make([]float64, inputs), unit, weights) }
	r.move, r.homing, r.sizing = scaled(p.choice.Move), scaled(w.Homing(p.choice.Move)), scaled(d.Level)

	if r.lead = w.Lead(tracking, p.choice, p.model.DisturbanceNoise); r.lead != nil {
		r.lead.Gradient.Scale(unit, r.lead.Gradient)
	}

	if slices.ContainsFunc(s.Outputs, Output.limited) {
		r.leeway = r.leeways(problem.H)
	}
	r.addRows(&problem, s, unit)
	if r.solver, err = qp.New(problem, qp.Settings{MaxIterations: s.MaxIterations}); err != nil {
		return nil, unsolvable(err)
	}
	return r, nil
}

// addRows gives the problem its limits. A row's sample is the number of its knot or node.
func (r *region) addRows(problem *qp.Problem, s Settings, unit float64) {
	w, grid := r.point.workshop, r.point.workshop.Design.Predictor.Grid
	inputs, outputs, unknowns := len(s.Inputs), len(s.Outputs), problem.H.SymmetricDim()
	var data []float64
	add := func(kind limitKind, sample, channel int, soft float64) []float64 {
		r.limits, problem.Soft = append(r.limits, limit{kind: kind, sample: sample, channel: channel}), append(problem.Soft, soft)
		data = append(data, make([]float64, unknowns)...)
		return data[len(data)-unknowns:]
	}
	for j, in := range s.Inputs {
		for knot := range grid.Knots {
			add(inputLimit, knot, j, 0)[knot*inputs+j] = 1 // even without limits, since the input may be held
			if math.IsInf(in.MaxMove, 1) {
				continue
			}
			row := add(moveLimit, knot, j, 0)
			if row[knot*inputs+j] = 1; knot > 0 {
				row[(knot-1)*inputs+j] = -1
			}
		}
	}

	var limited []int
	for i, out := range s.Outputs {
		if out.limited() {
			limited = append(limited, i)
		}
	}
	stiff := w.Stiffness(r.point.choice, limited) * slices.Max(w.Design.Weights)
	for i, out := range s.Outputs {
		for node, span := range grid.NodeSpans() {
			effect := r.fromPlan.RawRowView(node*outputs + i)
			if floats.Norm(effect, 1) == 0 {
				continue // within the dead time
			}
			if out.limited() && r.answers(node, i) {
				copy(add(outputLimit, node, i, unit*span*stiff), effect)
			}
			if out.Band > 0 && out.Weight > 0 {
				copy(add(bandLimit, node, i, unit*span*w.Design.Weights[i]), effect)
			}
		}
	}
	rows := len(r.limits)
	problem.A = mat.NewDense(rows, unknowns, data)
	r.lower, r.upper, r.multipliers = make([]float64, rows), make([]float64, rows), make([]float64, rows)
}

// answers reports whether some input, once stepped, has begun to move an output at that
// node the way that it will go. Before, as in an inverse response, keeping a limit
// would take wild moves, and break it later.
func (r *region) answers(node, output int) bool {
	const begun = 0.02 // of the response at the last node
	d := r.point.workshop.Design
	inputs, outputs, last := len(d.Move), len(d.Weights), len(d.Predictor.Grid.Nodes)-1
	step := func(node, input int) (response float64) {
		for effects := range slices.Chunk(r.fromPlan.RawRowView(node*outputs+output), inputs) {
			response += effects[input]
		}
		return response
	}
	for j := range inputs {
		if step(node, j)/step(last, j) > begun {
			return true
		}
	}
	return false
}

func (o Output) limited() bool { return !math.IsInf(o.Min, -1) || !math.IsInf(o.Max, 1) }
