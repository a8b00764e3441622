package study

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"deepcbridge/control"
	"deepcbridge/ekf"
	"deepcbridge/internal/base/num"
)

// This file is the controller exactly as the paper states it, for the paper's
// example: one input, one output and no limits. Its filter differentiates the
// optimum g* with the whole plan free, so its Jacobian includes the controller's
// own feedback. That of package control pins the input that was applied.

// hankel is an averaged Hankel matrix H = L·Q, of which only L is kept. Q has
// orthonormal rows, so g = Qᵀ·γ turns the problem in g into the same one in γ.
type hankel struct{ up, yp, uf, yf *mat.Dense }

// hankels collects the data of each repetition.
func (s scenario) hankels(ctx context.Context, repetitions int) ([]hankel, error) {
	return inParallel(ctx, repetitions, func(i int) (hankel, error) {
		runs, err := s.collect(i)
		if err != nil {
			return hankel{}, err
		}
		return averagedHankel(runs, s.past, s.horizon), nil
	})
}

// averagedHankel pairs each input u_k with the output y_{k+1} that follows it.
func averagedHankel(runs []control.Run, past, horizon int) hankel {
	depth := past + horizon
	columns := len(runs[0].U) - depth
	h := mat.NewDense(2*depth, columns, nil) // the inputs' rows above the outputs'
	for _, run := range runs {
		for i := range depth {
			u, y := h.RawRowView(i), h.RawRowView(depth+i)
			for j := range columns {
				u[j] += run.U[i+j][0] / float64(len(runs))
				y[j] += run.Y[i+j+1][0] / float64(len(runs))
			}
		}
	}
	var lq mat.LQ
	var l mat.Dense
	lq.Factorize(h)
	lq.LTo(&l)
	rows := func(first, n int) *mat.Dense { return mat.DenseCopyOf(l.Slice(first, first+n, 0, 2*depth)) }
	return hankel{up: rows(0, past), uf: rows(past, horizon), yp: rows(depth, past), yf: rows(depth+past, horizon)}
}

// optimum returns the matrix that gives g* from (z, u_p, r), where g* minimises
//
//	|Yf·g − r|² + inputWeight·|Uf·g|² + λy·|Yp·g − z|² + λg·|g|²    subject to Up·g = u_p.
//
// With P the Hessian, the KKT conditions are
//
//	[P  Upᵀ] [g]   [λy·Ypᵀ  0  Yfᵀ]
//	[Up  0 ]·[ν] = [  0     I   0 ]·(z, u_p, r).
func (h hankel) optimum(inputWeight, lambdaY, lambdaG float64) (mat.Matrix, error) {
	past, n := h.up.Dims()
	horizon, _ := h.yf.Dims()
	var p mat.SymDense
	p.SymOuterK(1, h.yf.T())
	p.SymRankK(&p, inputWeight, h.uf.T())
	p.SymRankK(&p, lambdaY, h.yp.T())
	for i := range n {
		p.SetSym(i, i, p.At(i, i)+lambdaG)
	}
	kkt, right := mat.NewDense(n+past, n+past, nil), mat.NewDense(n+past, 2*past+horizon, nil)
	kkt.Slice(0, n, 0, n+past).(*mat.Dense).Augment(&p, h.up.T())
	kkt.Slice(n, n+past, 0, n).(*mat.Dense).Copy(h.up)
	right.Slice(0, n, 0, past).(*mat.Dense).Scale(lambdaY, h.yp.T())
	right.Slice(0, n, 2*past, 2*past+horizon).(*mat.Dense).Copy(h.yf.T())
	for i := range past {
		right.Set(n+i, past+i, 1)
	}
	var solution mat.Dense
	if err := solution.Solve(kkt, right); err != nil {
		return nil, err
	}
	return solution.Slice(0, n, 0, 2*past+horizon), nil
}

// asPublished returns the paper's controller with the paper's filter, which
// predicts z⁺ = M·g* with the Jacobian M·∂g*/∂z. M is Yp less its first row, over
// the first row of Yf. The start and the variances are as in [scenario.ridge].
func (s scenario) asPublished(data []hankel, lambdaY, lambdaG, noiseRatio float64) rival {
	return func(i int) (policy, error) {
		h, past := data[i], s.past
		g, err := h.optimum(s.inputWeight, lambdaY, lambdaG)
		if err != nil {
			return nil, err
		}
		n, _ := g.Dims()
		var m, input, next mat.Dense
		m.Stack(h.yp, h.yf)
		input.Mul(h.uf.Slice(0, 1, 0, n), g)
		next.Mul(m.Slice(1, past+1, 0, n), g)
		jacobian := mat.DenseCopyOf(next.Slice(0, past, 0, past))

		process := make([]float64, past)
		process[past-1] = noiseRatio
		filter, err := ekf.New(ekf.Model{Measured: []int{past - 1}, Process: process, Sensor: []float64{1}})
		if err != nil {
			return nil, err
		}
		known := make([]float64, 2*past+s.horizon)
		z, up, reference := known[:past], known[past:2*past], known[2*past:]
		u, predicted, started := make([]float64, 1), make([]float64, past), false
		return func(y, r []float64) ([]float64, error) {
			if started {
				filter.Correct(y)
			} else {
				filter.Reset(num.Fill(z, y[0]), slices.Repeat([]float64{1}, past))
				started = true
			}
			copy(z, filter.State())
			copy(reference, r)
			u[0] = floats.Dot(input.RawRowView(0), known)
			for row := range predicted {
				predicted[row] = floats.Dot(next.RawRowView(row), known)
			}
			filter.Predict(predicted, jacobian)
			copy(up, up[1:])
			up[past-1] = u[0]
			return u, nil
		}, nil
	}
}

// searchPublished scores asPublished with its best parameters. The search starts
// where that for our filter did, and where it ended.
func (b baseline) searchPublished(ctx context.Context, plain, filtered Entry) (Entry, error) {
	s, repetitions := b.scenario, len(b.costs)
	data, err := s.hankels(ctx, repetitions)
	if err != nil {
		return Entry{}, err
	}
	family := func(p []float64) rival { return s.asPublished(data, p[0], p[1], p[2]) }
	best, lowest := s.tune(ctx, family, []float64{startLambdaY, plain.LambdaG, 1}, repetitions)
	if other, cost := s.tune(ctx, family, []float64{filtered.LambdaY, filtered.LambdaG, filtered.NoiseRatio}, repetitions); cost < lowest {
		best = other
	}
	score, err := b.score(ctx, family(best))
	return Entry{Method: methodPublished, Score: score, LambdaY: best[0], LambdaG: best[1], NoiseRatio: best[2]}, err
}
