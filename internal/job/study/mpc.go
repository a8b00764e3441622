package study

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/io/emulator"
	"deepcbridge/qp"
)

// tunedMPC returns MPC with the true model. Where the task has a load, the
// disturbances that its filter assumes are tuned for the task.
func (s scenario) tunedMPC(ctx context.Context, repetitions int) rival {
	if s.load == nil {
		return s.mpc(disturbance{})
	}
	family := func(p []float64) rival { return s.mpc(disturbance{drift: p[0], jitter: p[1]}) }
	guess := 1e-3 * square(s.inputs[0].Amplitude)
	best, _ := s.tune(ctx, family, []float64{guess, guess}, repetitions)
	return family(best)
}

// mpc returns the controller that predicts the outputs y = O·x + G·u + Y from
// the filter's state x, and minimises over the inputs u within their limits
//
//	|y − r|² + inputWeight·|u|² + moveWeight·|Δu|².
func (s scenario) mpc(d disturbance) rival {
	return func(int) (policy, error) {
		device, err := emulator.New(s.taskPlant(), s.period)
		if err != nil {
			return nil, err
		}
		filter := newKalman(device.Model(), d)
		last := mat.NewVecDense(len(s.inputs), s.centers())
		for range s.settle {
			filter.advance(last)
		}

		o, g := responses(filter.a, filter.b, filter.c, s.horizon)
		rows, n := g.Dims()
		identity, lower, upper := mat.NewDense(n, n, nil), make([]float64, n), make([]float64, n)
		for i := range n {
			in := s.inputs[i%len(s.inputs)]
			identity.Set(i, i, 1)
			lower[i], upper[i] = in.Min, in.Max
		}
		solver, err := qp.New(qp.Problem{H: s.hessian(g), A: identity}, qp.Settings{})
		if err != nil {
			return nil, err
		}

		miss, gradient, plan := mat.NewVecDense(rows, nil), mat.NewVecDense(n, nil), make([]float64, n)
		return func(y, r []float64) ([]float64, error) {
			filter.correct(y)
			miss.MulVec(o, filter.x)
			for i := range r {
				miss.SetVec(i, miss.AtVec(i)+filter.level[i%len(y)]-r[i])
			}
			gradient.MulVec(g.T(), miss)
			f, u := gradient.RawVector().Data, last.RawVector().Data
			for i := range u {
				f[i] -= s.moveWeight * u[i]
			}
			if result := solver.Solve(plan, f, lower, upper); result.Status != qp.Optimal {
				return nil, fmt.Errorf("true-model MPC: %v", result.Status)
			}
			copy(u, plan)
			filter.predict(last)
			return u, nil
		}, nil
	}
}

// responses returns O and G of (y₁ … y_horizon) = O·x₀ + G·(u₀ … u_{horizon−1}).
func responses(a, b, c *mat.Dense, horizon int) (o, g *mat.Dense) {
	n, m := b.Dims()
	p, _ := c.Dims()
	o, g = mat.NewDense(horizon*p, n, nil), mat.NewDense(horizon*p, horizon*m, nil)
	seen := c // C·Aᵏ
	for k := range horizon {
		for j := 0; j+k < horizon; j++ {
			g.Slice((j+k)*p, (j+k+1)*p, j*m, (j+1)*m).(*mat.Dense).Mul(seen, b)
		}
		next := o.Slice(k*p, (k+1)*p, 0, n).(*mat.Dense)
		next.Mul(seen, a)
		seen = mat.DenseCopyOf(next)
	}
	return o, g
}

// hessian returns GᵀG + inputWeight·I + moveWeight·DᵀD, where D takes differences in time.
func (s scenario) hessian(g *mat.Dense) *mat.SymDense {
	var h mat.SymDense
	h.SymOuterK(1, g.T())
	add := func(i, j int, v float64) { h.SetSym(i, j, h.At(i, j)+v) }
	for i := range h.SymmetricDim() {
		add(i, i, s.inputWeight+s.moveWeight)
		if before := i - len(s.inputs); before >= 0 {
			add(before, before, s.moveWeight)
			add(before, i, -s.moveWeight)
		}
	}
	return &h
}
