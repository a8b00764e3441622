package control

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

const (
	// noiseLeeway is how far a prediction may pass a soft limit, in standard deviations
	// of what the sensors' noise does to it. With none, an output that rests on its
	// limit would meet the stiff rows in every other sample, and the input would chatter.
	noiseLeeway = 4
	// strictLeeway is the most while a setpoint moves, in standard deviations of the
	// reading. The plan would else use all of the leeway to get there sooner.
	strictLeeway = 3
)

// rest measures how long the setpoints have stood still.
type rest struct {
	// reference is the planner's when it last moved, that many samples ago.
	reference []float64
	samples   int
}

// share returns how much of the leeway for noise applies: none for half a view after
// a setpoint has moved, and all of it after a whole one.
func (r *rest) share(c *robust, reference []float64) float64 {
	view, noise := c.grid.View(), c.region.point.workshop.Design.Noise
	r.samples = min(r.samples+1, view)
	for i, out := range c.outputs {
		for at := i; at < len(reference) && out.Weight > 0; at += len(c.outputs) {
			if math.Abs(reference[at]-r.reference[at]) > strictLeeway*noise[i] {
				copy(r.reference, reference)
				r.samples = 0
			}
		}
	}
	return max(2*float64(r.samples)/float64(view)-1, 0)
}

// leewayAt returns how far the prediction of an output at a node may pass a soft limit.
func (r *region) leewayAt(node, output int, share float64) float64 {
	noise := r.point.workshop.Design.Noise
	strict := strictLeeway * noise[output]
	return strict + share*max(r.leeway[node*len(noise)+output]-strict, 0)
}

// leeways returns the leeway for noise by node and output, for the QP with this Hessian.
//
// A prediction can be far noisier than the reading, since the filter takes noise for
// the start of a load. So each sensor in turn gets one pulse of noise, the loop runs
// on its model with no limit binding, and the squares of its predictions are summed.
func (r *region) leeways(hessian *mat.SymDense) []float64 {
	const views = 3 // for which a pulse is followed
	w := r.point.workshop
	at, inputs, measured := w.Map.At, len(r.move), w.Design.Predictor.Measured()
	nodes, _ := r.fromPlan.Dims()
	variances := make([]float64, nodes)

	// The plan is x = −H⁻¹·(onError·fromTheta·θ − move·last).
	var plan, predictions mat.Dense
	plan.Mul(r.onError, r.fromTheta)
	for j, weight := range r.move {
		plan.RawRowView(j)[w.Map.Lagged(j, 1)] -= weight
	}
	if !dense.Solve(mat.DenseCopyOf(hessian), &plan) {
		return variances
	}
	plan.Scale(-1, &plan)
	predictions.Mul(r.fromPlan, &plan)
	predictions.Add(&predictions, r.fromTheta)
	first := dense.View(&plan, 0, inputs, 0, at.Uf)

	simulator := plant.NewSimulator(w.Design.Predictor.Plant)
	state, innovation, predicted := make([]float64, at.States()), make([]float64, len(measured)), make([]float64, nodes)
	for sensor, pulse := range w.Design.Noise {
		v := make([]float64, at.Uf+w.Map.Shape.Inputs)
		u := v[at.Uf:][:inputs]
		simulator.Reset()
		for range views * w.Design.Predictor.Grid.View() {
			for i, m := range measured {
				innovation[i] = simulator.Y[i] - v[m]
			}
			innovation[sensor], pulse = innovation[sensor]+pulse, 0
			dense.MulAdd(v[:at.States()], r.filter.Gain, innovation)
			dense.Mul(predicted, &predictions, v)
			floats.Mul(predicted, predicted)
			floats.Add(variances, predicted)

			dense.Mul(u, first, v)
			simulator.Step(u)
			r.step.Mul(state, v)
			w.Map.MoveOn(v, state)
		}
	}

	const most = 3 // in swings of the output: a loop that runs away must not lose its limits
	for node, variance := range variances {
		if variances[node] = min(noiseLeeway*math.Sqrt(variance), most); !num.Finite(variance) {
			variances[node] = 0
		}
	}
	return variances
}
