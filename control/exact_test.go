package control

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"deepcbridge/control/internal/dense"
	"deepcbridge/qp"
)

// leastSquares is a QP written term by term and row by row, as on paper.
type leastSquares struct {
	h            *mat.SymDense
	f            *mat.VecDense
	rows         []float64
	lower, upper []float64
}

func newLeastSquares(n int) *leastSquares {
	return &leastSquares{h: mat.NewSymDense(n, nil), f: mat.NewVecDense(n, nil)}
}

// cost adds weight·(row·x − target)².
func (l *leastSquares) cost(weight float64, row mat.Vector, target float64) {
	l.h.SymRankOne(l.h, weight, row)
	l.f.AddScaledVec(l.f, -weight*target, row)
}

func (l *leastSquares) limit(lower float64, row mat.Vector, upper float64) {
	l.rows = append(l.rows, mat.Col(nil, 0, row)...)
	l.lower, l.upper = append(l.lower, lower), append(l.upper, upper)
}

// inputs adds the costs and limits of the planned inputs uf·x, which follow last.
func (l *leastSquares) inputs(uf *mat.Dense, s Settings, last []float64) {
	m := len(last)
	for i := range uf.RawMatrix().Rows {
		in, move, before := s.Inputs[i%m], mat.VecDenseCopyOf(uf.RowView(i)), 0.0
		if i < m {
			before = last[i]
		} else {
			move.SubVec(move, uf.RowView(i-m))
		}
		l.cost(in.Weight, uf.RowView(i), 0)
		l.cost(in.MoveWeight, move, before)
		l.limit(in.Min, uf.RowView(i), in.Max)
		l.limit(before-in.MaxMove, move, before+in.MaxMove)
	}
}

// solve returns the optimum, and the number of limits that bind.
func (l *leastSquares) solve(t *testing.T) (x *mat.VecDense, binding int) {
	t.Helper()
	n := l.f.Len()
	solver, err := qp.New(qp.Problem{H: l.h, A: mat.NewDense(len(l.lower), n, l.rows)}, qp.Settings{})
	if err != nil {
		t.Fatal(err)
	}
	x = mat.NewVecDense(n, nil)
	if result := solver.Solve(x.RawVector().Data, l.f.RawVector().Data, l.lower, l.upper); result.Status != qp.Optimal {
		t.Fatal(result.Status)
	}
	for _, row := range solver.Active(nil) {
		if l.lower[row] != l.upper[row] {
			binding++
		}
	}
	return x, binding
}

func identity(n int) *mat.Dense {
	return mat.DenseCopyOf(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)))
}

// mpc plans with the true model and the true state.
func (p *truePlant) mpc(t *testing.T, s Settings, horizon int, last, r []float64) (plan []float64, binding int) {
	t.Helper()
	m, outputs := len(s.Inputs), len(s.Outputs)
	l := newLeastSquares(m * horizon)
	l.inputs(identity(m*horizon), s, last)
	free, forced := mat.VecDenseCopyOf(p.x), mat.NewDense(p.x.Len(), m*horizon, nil)
	for k := range horizon {
		free.MulVec(p.a, free)
		forced.Mul(p.a, forced)
		dense.Columns(forced, k*m, (k+1)*m).Copy(p.b)
		for i, out := range s.Outputs {
			var row mat.VecDense
			row.MulVec(forced.T(), p.c.RowView(i))
			l.cost(out.Weight, &row, r[k*outputs+i]-mat.Dot(p.c.RowView(i), free))
		}
	}
	x, binding := l.solve(t)
	return x.RawVector().Data, binding
}

func TestWithoutNoiseDeePCIsMPC(t *testing.T) {
	const past, horizon = 4, 8
	for _, size := range []struct{ inputs, outputs, samples int }{{1, 1, 200}, {2, 2, 200}, {2, 2, 80}, {3, 1, 200}, {1, 2, 200}} {
		p := randomPlant(7, size.inputs, size.outputs, 3)
		m, _ := mustBuild(t, p.collect(1, size.samples), Options{Past: past, Horizon: horizon})
		for _, c := range []struct {
			limited, offsetFree bool
			filter              Filter
		}{{false, false, FilterOff}, {true, false, FilterOff}, {false, true, FilterFitted}, {true, true, FilterFitted}} {
			t.Run(fmt.Sprintf("%+v %+v", size, c), func(t *testing.T) {
				s := weighted(m, 0.05, 0.1)
				if s.Filter, s.OffsetFree = c.filter, c.offsetFree; c.limited {
					s = s.limited(0.6, 0.25)
				}
				controller, last, bound := mustStart(t, m, s), make([]float64, size.inputs), 0
				p.x.Zero()
				for k := range 60 {
					r := wave(k, horizon, size.outputs, 2)
					want, binding := p.mpc(t, s, horizon, last, r)
					plan := controller.Step(p.read(), r)
					if d := distance(plan.Inputs, want); d > 1e-6 {
						t.Fatalf("step %d: the plans differ by %g", k, d)
					}
					copy(last, plan.First())
					controller.Applied(last)
					p.write(last)
					if d := distance(plan.Outputs, p.truth()); d > 1e-6 {
						t.Fatalf("step %d: the predicted output is off by %g", k, d)
					}
					bound += binding
				}
				if (bound > 0) != c.limited {
					t.Errorf("limits were active %d times", bound)
				}
			})
		}
	}
}

// paper holds the averaged Hankel matrices, whole and in engineering units.
type paper struct {
	up, uf, yp, yf   *mat.Dense
	lambdaY, lambdaG float64
}

func newPaper(runs []Run, m *Model) paper {
	count := len(runs[0].U) - m.Past - m.Horizon
	hankel := func(of func(Run) [][]float64, first, depth int) *mat.Dense {
		width := len(of(runs[0])[0])
		h := mat.NewDense(depth*width, count, nil)
		for _, r := range runs {
			h.Apply(func(i, j int, sum float64) float64 { return sum + of(r)[first+j+i/width][i%width]/float64(len(runs)) }, h)
		}
		return h
	}
	u, y := func(r Run) [][]float64 { return r.U }, func(r Run) [][]float64 { return r.Y }
	return paper{hankel(u, 0, m.Past), hankel(u, m.Past, m.Horizon), hankel(y, 1, m.Past), hankel(y, 1+m.Past, m.Horizon), m.LambdaY, m.LambdaG}
}

// problem is the paper's problem in g.
func (p paper) problem(s Settings, z, up, r []float64) *leastSquares {
	_, n := p.up.Dims()
	l, unit := newLeastSquares(n), identity(n)
	for i := range r {
		l.cost(s.Outputs[i%len(s.Outputs)].Weight, p.yf.RowView(i), r[i])
	}
	l.inputs(p.uf, s, up[len(up)-len(s.Inputs):])
	for i := range z {
		l.cost(p.lambdaY, p.yp.RowView(i), z[i])
	}
	for i := range n {
		l.cost(p.lambdaG, unit.RowView(i), 0)
	}
	for i := range up {
		l.limit(up[i], p.up.RowView(i), up[i])
	}
	return l
}

func times(a *mat.Dense, g *mat.VecDense) []float64 {
	var product mat.VecDense
	product.MulVec(a, g)
	return product.RawVector().Data
}

func TestRidgeIsThePapersProblem(t *testing.T) {
	for name, p := range map[string]*truePlant{"paper": paperPlant(1).noisy(0.7, 0.7), "2×3": randomPlant(2, 2, 3, 4).noisy(0.05, 0.1)} {
		runs := p.collect(3, 70)
		m, _ := mustBuild(t, runs, Options{Past: 3, Horizon: 5, Regularizer: Ridge, LambdaY: 30, LambdaG: 4})
		literal := newPaper(runs, m)
		for _, limited := range []bool{false, true} {
			for _, filter := range []Filter{FilterOff, FilterFitted} {
				t.Run(fmt.Sprint(name, " limited ", limited, " filter ", filter), func(t *testing.T) {
					s := weighted(m, 1, 0.1)
					if s.OffsetFree, s.Filter = false, filter; limited {
						s = s.limited(0.4, 0.3)
					}
					c, up, bound := mustStart(t, m, s), make([]float64, m.Inputs*m.Past), 0
					z := slices.Repeat(p.read(), m.Past)
					for k := range 25 {
						r := wave(k, m.Horizon, m.Outputs, 5)
						plan := c.Step(z[len(z)-m.Outputs:], r)
						if filter != FilterOff {
							z = c.pastOutputs()
						}
						g, binding := literal.problem(s, z, up, r).solve(t)
						if d := max(distance(plan.Inputs, times(literal.uf, g)), distance(plan.Outputs, times(literal.yf, g))); d > 1e-6 {
							t.Fatalf("step %d: the plans differ by %g", k, d)
						}
						u := plan.First()
						c.Applied(u)
						p.write(u)
						// The filter predicts M·g*.
						next := slices.Concat(times(literal.yp, g)[m.Outputs:], times(literal.yf, g)[:m.Outputs])
						if d := distance(c.pastOutputs(), next); filter != FilterOff && d > 1e-6 {
							t.Fatalf("step %d: the predicted state is off by %g", k, d)
						}
						z, up, bound = append(z[m.Outputs:], p.read()...), append(up[m.Inputs:], u...), bound+binding
					}
					if (bound > 0) != limited {
						t.Errorf("limits were active %d times", bound)
					}
				})
			}
		}
	}
}

func (c *Controller) optimal() *optimal { return c.engine.(*optimal) }

// pastOutputs returns z in engineering units.
func (c *Controller) pastOutputs() (z []float64) {
	for i, v := range c.optimal().estimator.V[:c.optimal().estimator.Map.At.Offset] {
		z = append(z, c.optimal().units.Out(c.optimal().shape.Inputs+i%c.optimal().shape.Outputs, v))
	}
	return z
}

func TestJacobianMatchesFiniteDifferences(t *testing.T) {
	p := randomPlant(3, 2, 2, 3).noisy(0.05, 0.1)
	projection, _ := mustBuild(t, p.collect(2, 150), Options{Past: 3, Horizon: 6})
	for _, m := range []*Model{projection, projection.WithRidge(30, 2)} {
		var unlimited *mat.Dense
		for _, limited := range []bool{false, true} {
			t.Run(fmt.Sprint(m.Regularizer, " limited ", limited), func(t *testing.T) {
				s := weighted(m, 0.01, 0.1)
				if limited {
					s = s.limited(0.5, 0.3)
					s.Outputs[0].Max = 0.3
				}
				c, r, applied := mustStart(t, m, s), []float64{2, -1}, []float64{0.1, -0.2}
				p.follow(c, r, 0, 6)
				c.Step(p.read(), r)
				if active := c.optimal().solver.Active(nil); limited != (len(active) > 0) {
					t.Fatalf("the active rows are %v", active)
				}
				states, v := c.optimal().estimator.Map.At.States(), slices.Clone(c.optimal().estimator.V)

				// next returns the filter's prediction with state j moved by h, and the Jacobian that it used.
				next := func(j int, h float64) ([]float64, *mat.Dense) {
					copy(c.optimal().estimator.V, v)
					c.optimal().estimator.V[j] += h
					c.remember(applied)
					c.optimal().pose(r)
					c.Applied(applied)
					if c.optimal().conditioner != nil {
						return slices.Clone(c.optimal().estimator.Filter.State()), c.optimal().conditioner.jacobian
					}
					return slices.Clone(c.optimal().estimator.Filter.State()), dense.Columns(c.optimal().estimator.Map.Step, 0, states)
				}
				_, used := next(0, 0)
				jacobian := mat.DenseCopyOf(used)
				const h = 1e-5
				for j := range states {
					above, _ := next(j, h)
					below, _ := next(j, -h)
					for i := range states {
						if want := (above[i] - below[i]) / (2 * h); math.Abs(jacobian.At(i, j)-want) > 1e-6 {
							t.Errorf("∂z%d/∂z%d = %.8f, finite differences give %.8f", i, j, jacobian.At(i, j), want)
						}
					}
				}
				if !limited {
					unlimited = jacobian
				} else if m.Regularizer == Ridge && mat.EqualApprox(jacobian, unlimited, 1e-4) {
					t.Error("the active limits left the Jacobian as it was")
				}
			})
		}
	}
}
