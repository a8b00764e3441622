package fit

import (
	"math"
	"math/cmplx"
	"slices"

	"deepcbridge/internal/base/num"
	"deepcbridge/internal/linear/plant"
)

const (
	// highestOrder is enough for any number of lags, since the dead time stands in for the rest.
	highestOrder = 6
	// leastVariance, for data of unit size, is where data count as free of noise.
	leastVariance = 1e-14
	// worthwhile is the share of the variance that one more order must remove,
	// however long the data. Less could not matter to a loop that this noise limits.
	worthwhile = 0.02
	// surcharge is what the parameters of each order beyond the second cost on top of their
	// price. Real noise is not as simple as its colour, and modes would be spent on it.
	surcharge = 1
	// instability is the factor on the variance for each mode that grows or only drifts. A pole
	// that a zero all but cancels can lie anywhere, and outside it would ruin the control.
	instability = 1.3
	// A pair of modes with less damping than ringing costs as much as resonance parameters.
	// A real one pays that many times over, but a few slow moves can pass for one.
	ringing, resonance = 0.5, 3
	// Unresolved is the decay, in leaks, that data cannot tell from a drift: a lag of half their length.
	Unresolved = 8
	// skipping is the logarithm of the factor by which a sample that a dead time hides counts as worse than the others.
	// It is charged for up to the share mostSkipped of the samples.
	skipping, mostSkipped = 3, 0.3
)

// search is the fit of one output.
type search struct {
	pieces []*piece
	colour colour
	arena  arena
	// reach is the longest dead time that is looked for.
	reach int
	// leak is the slowest decay per sample that the prefilter may have.
	leak    float64
	samples float64
}

func newSearch(segments []Segment, output int) *search {
	longest, delay := reach(segments)
	s := &search{reach: delay, leak: 0.25 / float64(longest)}
	for _, segment := range segments {
		s.pieces, s.samples = append(s.pieces, newPiece(segment, output)), s.samples+float64(segment.Len())
	}
	s.setColour(colour{})
	return s
}

func (s *search) setColour(c colour) {
	s.colour = c
	for _, p := range s.pieces {
		p.whiten(c)
	}
}

// price is the share of the variance that one parameter must remove: Schwarz's criterion.
func (s *search) price() float64 { return math.Log(s.samples) / s.samples }

// settle improves the denominator of a guess: first by that many bold steps,
// then downhill until little is left to gain.
func (s *search) settle(g guess, bold int) guess {
	const steps, halvings = 8, 3
	t := s.try(g)
	best := t.guess
	if best.order() == 0 {
		return best
	}
	for ; bold > 0 && num.Finite(t.variance); bold-- {
		change, _ := s.step(t, measured)
		from := t.guess
		if t = s.try(from.moved(change, 1)); t.variance < best.variance {
			best = t.guess
		}
	}
	if t.variance != best.variance {
		t = s.try(best)
	}
	for range steps {
		if !num.Finite(t.variance) {
			break
		}
		change, gain := s.step(t, smoothed)
		if gain < max(s.price()/10, 1e-4) {
			break
		}
		t = s.try(best.moved(change, 1))
		for share, tries := 0.3, 0; !(t.variance < best.variance) && tries < halvings; share, tries = share*0.3, tries+1 {
			t = s.try(best.moved(change, share))
		}
		if !(t.variance < best.variance) {
			break
		}
		best = t.guess
	}
	return best
}

// recolour fits the colour to the residual of a guess, fills the gaps anew, and
// lets the guess settle under both.
func (s *search) recolour(g guess) guess {
	t := s.try(g)
	if !num.Finite(t.variance) {
		return t.guess
	}
	var residuals [][]float64
	gaps := 0
	for _, b := range t.blocks {
		r := s.colour.paint(b.residual)
		b.fillGaps(r, t.start)
		residuals, gaps = append(residuals, r), gaps+len(b.gaps)
	}
	c := colourOf(residuals)
	if c == s.colour && gaps == 0 {
		return t.guess
	}
	s.setColour(c)
	return s.settle(g, 0)
}

// candidate is the best guess of one order, under its own colour.
type candidate struct {
	guess  guess
	colour colour
	// score is the logarithm of the variance, plus the price of the parameters.
	score float64
}

func (s *search) candidate(g guess) candidate {
	perOrder := max(float64(1+len(g.acting())+len(s.pieces))*s.price(), worthwhile)
	c := candidate{g, s.colour, math.Log(g.variance) + float64(g.order())*perOrder}
	c.score += float64(max(g.order()-2, 0)*(1+len(g.acting())+len(s.pieces))) * surcharge * s.price()
	if s.colour != (colour{}) {
		c.score += 2 * s.price()
	}
	if !num.Finite(g.variance) {
		return c
	}
	for _, root := range g.a.Roots() {
		if plant.Growth(root) > 1+4*s.leak {
			c.score += math.Log(instability)
		}
		if -real(root) < ringing*cmplx.Abs(root) && imag(root) > 0 {
			c.score += resonance * s.price()
		}
	}
	if root, ok := (plant.Equation{A: g.a}).Slowest(); ok && root > -Unresolved*s.leak {
		if t := s.try(g); s.equation(t, make([]float64, len(t.b)+g.order())).Drifts(Unresolved * s.leak) {
			c.score += math.Log(instability)
		}
	}
	return c
}

// orders returns the best candidate of any order. One lag needs a long dead time
// to pass for an oscillation or a row of lags, and higher orders may not find their
// way back from it. So if it has one, they also start without.
func (s *search) orders(channels, highest int) candidate {
	prompt := s.settle(guess{a: plant.Poly{0.1, 1}, delays: make([]int, channels)}, 3)
	first := s.firstOrder(prompt)
	best := s.climb(s.bleach(s.recolour(first)), highest)
	if slices.Max(best.guess.delays) > near && (best.colour != (colour{}) || best.guess.order() > 2) {
		s.setColour(colour{})
		if other := s.climb(prompt, highest); other.score < best.score {
			best = other
		}
	}
	if best.guess.order() == 1 {
		s.setColour(best.colour)
		static := s.moveDelays(s.try(guess{a: plant.Poly{1}, delays: best.guess.delays}).guess, near)
		if c := s.candidate(s.recolour(static)); c.score < best.score {
			best = c
		}
	}
	return best
}

// climb tries one order after the other, until two in a row have gained nothing.
func (s *search) climb(g guess, highest int) candidate {
	best := s.candidate(g)
	for failures := 0; g.order() < highest && failures < 2 && num.Finite(g.variance); {
		g = s.nextOrder(g)
		if c := s.candidate(g); c.score < best.score {
			best, failures = c, 0
		} else if failures++; best.colour == (colour{}) && g.order() > 2 {
			break // A white residual has nothing more to tell.
		}
	}
	return best
}

// firstOrder finds the dead times for one lag, from a fast, a middling and a slow
// start. They must do better than the guess without any.
func (s *search) firstOrder(best guess) guess {
	const unexplained = 0.03 // of the output's variance, beyond which the search goes on
	channels, tried := len(best.delays), [][]int{best.delays}
	// start proposes dead times up to longest, on the samples after those that are skipped.
	start := func(speed float64, skipped, longest int, kind regressor) {
		g := guess{a: plant.Poly{speed, 1}, delays: slices.Repeat([]int{skipped}, channels)}
		t := s.try(g)
		if !num.Finite(t.variance) {
			return
		}
		g.delays, _ = s.proposeDelays(t, kind, s.reach, longest)
		if slices.ContainsFunc(tried, func(d []int) bool { return slices.Equal(d, g.delays) }) {
			return
		}
		tried = append(tried, g.delays)
		if g = s.settle(g, 3); g.variance < best.variance {
			best = g
		}
	}
	for _, speed := range []float64{0.5, 0.1, 0.02} {
		start(speed, 0, s.reach, measured)
	}
	// A run that does not begin at rest first answers inputs that are not known. That
	// can drown a long dead time, so these starts leave ever more of the beginning out.
	weight := s.pieces[0].Weight
	for skipped := 0; skipped < s.reach && best.variance > unexplained*weight*weight; {
		skipped = min(max(skipped*3/2, 16), s.reach)
		start(0.1, skipped, skipped, omitted)
		start(0.02, skipped, skipped, omitted)
	}
	return s.moveDelays(best, s.reach)
}

// nextOrder adds a lag to a guess. The lag takes over a part of the dead time.
func (s *search) nextOrder(g guess) guess {
	fastest := cmplx.Abs(g.a.Roots()[0])
	shortest := slices.Min(g.delays)
	speed := num.Clamp(max(3*fastest, 2/float64(shortest+1)), 0.01, 0.7)
	g.a = g.a.Calmed(s.leak).Times(plant.Poly{speed, 1})
	g = s.recolour(s.settle(g, 3))
	within := near
	if g.order() == 2 && len(g.delays) > 1 { // Weak paths show only once the strong ones fit.
		within = s.reach
	}
	return s.bleach(s.recolour(s.moveDelays(g, within)))
}

// bleach returns the guess under a white noise, if that does as well. A residual
// that is taken for a drift is left to drift, and so goes on looking like one.
func (s *search) bleach(g guess) guess {
	c := s.colour
	if c == (colour{}) {
		return g
	}
	s.setColour(colour{})
	if white := s.settle(g, 0); white.variance < g.variance*math.Exp(2*s.price()) {
		return white
	}
	s.setColour(c)
	return g
}
