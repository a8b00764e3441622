package pid

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
)

// pair names a loop's input and output.
type pair struct{ input, output int }

// pairUp gives as many of the controlled outputs an input as it can. It seeks
// relative gains near 1, at which a loop's gain changes least when the others close.
func (r Rig) pairUp() (pairs []pair) {
	// A gain of the wrong sign is the last resort, and a path without effect none.
	const wrongSign, idle = 1e3, 1e6
	relative := r.relativeGains()
	cost := func(p pair) float64 {
		switch lambda := relative.At(slices.Index(r.Controlled, p.output), p.input); {
		case !r.Plants[0][p.output].Paths[p.input].Acts():
			return idle
		case !(lambda > 0):
			return wrongSign
		default:
			return math.Abs(math.Log(lambda))
		}
	}
	// First the best pair that is still free, again and again.
	var free []pair
	for _, output := range r.Controlled {
		for input := range r.InputSwing {
			free = append(free, pair{input, output})
		}
	}
	for len(free) > 0 {
		best := slices.MinFunc(free, func(a, b pair) int { return cmp.Compare(cost(a), cost(b)) })
		pairs = append(pairs, best)
		free = slices.DeleteFunc(free, func(p pair) bool { return p.input == best.input || p.output == best.output })
	}
	// That may leave a bad pair for the last, so two loops trade inputs while it helps.
	for traded := true; traded; {
		traded = false
		for i := range pairs {
			for j := range i {
				a, b := pair{pairs[j].input, pairs[i].output}, pair{pairs[i].input, pairs[j].output}
				if cost(a)+cost(b) < cost(pairs[i])+cost(pairs[j]) {
					pairs[i], pairs[j], traded = a, b, true
				}
			}
		}
	}
	slices.SortFunc(pairs, func(a, b pair) int { return a.output - b.output })
	return slices.DeleteFunc(pairs, func(p pair) bool { return cost(p) == idle })
}

// relativeGains returns Bristol's array G ∘ (G⁺)ᵀ, with a row for each controlled
// output. G is taken just beside zero frequency, where an integrator's is finite.
func (r Rig) relativeGains() *mat.Dense {
	const negligible = 1e-9 // of the largest singular value
	s := complex(1/float64(r.Samples), 0)
	g, identity := mat.NewDense(len(r.Controlled), len(r.InputSwing), nil), mat.NewDiagDense(len(r.Controlled), nil)
	for row, output := range r.Controlled {
		identity.SetDiag(row, 1)
		for input, swing := range r.InputSwing {
			g.Set(row, input, real(r.Plants[0][output].Response(input, s))*swing/r.OutputSwing[output])
		}
	}
	var svd mat.SVD
	if svd.Factorize(g, mat.SVDThin) && svd.Rank(negligible) > 0 {
		var inverse mat.Dense
		svd.SolveTo(&inverse, identity, svd.Rank(negligible))
		g.MulElem(g, inverse.T())
	}
	return g
}
