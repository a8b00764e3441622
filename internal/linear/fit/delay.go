package fit

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"deepcbridge/internal/base/num"
)

// near is how far a dead time is looked for around its last estimate.
const near = 2

// moveDelays improves the dead times of a settled guess: each on its own, at
// first within that many samples, and then all together.
func (s *search) moveDelays(g guess, within int) guess {
	const rounds = 6
	for range rounds {
		t := s.try(g)
		if !num.Finite(t.variance) {
			return g
		}
		all, likeliest := s.proposeDelays(t, smoothed, within, s.reach)
		if slices.Equal(all, g.delays) {
			break
		}
		next, ok := s.withDelays(g, all)
		if !ok && !slices.Equal(likeliest, all) {
			next, ok = s.withDelays(g, likeliest)
		}
		if !ok {
			break
		}
		g, within = next, near
	}
	return s.slide(g)
}

// withDelays returns the guess settled under other dead times, and whether it is better.
func (s *search) withDelays(g guess, delays []int) (guess, bool) {
	next := s.settle(guess{a: g.a, delays: delays}, 0)
	return next, next.variance < g.variance*(1-s.price()/2)
}

// slide moves all dead times alike, in strides that grow while they gain. A
// lag and a dead time can stand in for each other, so only a refit can tell.
func (s *search) slide(g guess) guess {
	for _, direction := range []int{-1, 1} {
		moved := false
		for stride := 1; stride > 0; {
			delays := slices.Clone(g.delays)
			for _, j := range g.acting() {
				delays[j] = min(max(delays[j]+direction*stride, 0), s.reach)
			}
			if slices.Equal(delays, g.delays) {
				break
			}
			if next, ok := s.withDelays(g, delays); ok {
				g, stride, moved = next, 2*stride, true
			} else {
				stride = min(stride-1, max(stride/4, 1))
			}
		}
		if moved {
			break
		}
	}
	return g
}

// proposeDelays returns the dead times that explain the output best, each with
// the others as they are; and those of the trial with only the most promising change.
func (s *search) proposeDelays(t *trial, kind regressor, within, longest int) (all, likeliest []int) {
	s.complete(t, kind)
	all, likeliest = slices.Clone(t.delays), slices.Clone(t.delays)
	noise, most := t.variance*float64(t.samples)*s.price(), 0.0
	for i, j := range t.acting() {
		left := s.unexplained(t, i, j)
		now := left(t.delays[j])
		least := now
		for d := max(t.delays[j]-within, 0); d <= min(t.delays[j]+within, longest); d++ {
			toll := noise / 2
			if max(d-all[j], all[j]-d) > near { // Among hundreds of dead times, some fit by luck.
				toll = 2 * noise
			}
			if squares := left(d); squares < least && squares < now-toll && (squares < least-noise || d <= all[j]+near) {
				all[j], least = d, squares
			}
		}
		if now-least > most {
			most = now - least
			copy(likeliest, t.delays)
			likeliest[j] = all[j]
		}
	}
	return all, likeliest
}

// unexplained returns the sum of squares that is left when channel j, the i-th
// that acts, gets another dead time. Its numerator and the denominator follow.
func (s *search) unexplained(t *trial, i, j int) func(delay int) float64 {
	n := t.order() + 1
	// The rows are the output's, the channel's, and what the other channels leave of the output.
	fixed, targets := newGram(2*n), make([][]float64, len(t.blocks))
	last := 2*n - 1
	for at, b := range t.blocks {
		targets[at] = s.arena.copyOf(b.residual)
		for k := i * n; k < (i+1)*n; k++ {
			floats.AddScaled(targets[at], t.b[k], b.rows[k])
		}
		fixed.add(b.outputs, 0, 0, len(b.residual), 1)
		for k, row := range b.outputs {
			fixed[last][k] += floats.Dot(targets[at], row)
		}
		fixed[last][last] += floats.Dot(targets[at], targets[at])
	}
	rows, onFree := make([][]float64, n), s.arena.rows(n, n+1)
	return func(delay int) float64 {
		products := fixed.clone()
		for at, b := range t.blocks {
			for k := range n {
				rows[k], onFree[k] = s.shifted(b, t, j, k, delay), onFree[k][:0]
				for _, basis := range b.free {
					onFree[k] = append(onFree[k], floats.Dot(rows[k], basis))
				}
				own := products[n-1+k]
				for other, row := range b.outputs {
					own[other] += floats.Dot(rows[k], row)
				}
				for other := range k + 1 {
					own[n-1+other] += floats.Dot(rows[k], rows[other]) - floats.Dot(onFree[k], onFree[other])
				}
				products[last][n-1+k] += floats.Dot(rows[k], targets[at])
			}
		}
		root := products.factor()[last][last]
		return root * root
	}
}
