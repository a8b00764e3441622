package health

import "math"

// Swings finds a lasting oscillation in an error: half-swings in a row that keep
// their rhythm and do not die down. Noise and loads do neither for long.
type Swings struct {
	// Least is the smallest swing that counts, from peak to peak, and Slowest the
	// most samples that a half-swing may take.
	Least   float64
	Slowest int
	// Wary makes a shorter oscillation count, and one that dies down slowly. It is for a loop that has oscillated before.
	Wary bool

	// direction is +1 while the error rises, −1 while it falls, and 0 before either.
	direction float64
	// turn is the value at the last turning point, and extreme the farthest since.
	turn, extreme float64
	// sinceTurn and sinceExtreme count samples.
	sinceTurn, sinceExtreme int
	// The last half-swings, the newest first.
	sizes, lengths [2]float64
	// steady counts those in a row that were like the one a period before.
	steady float64
}

// proof returns the count from which an oscillation is taken to last, which it reaches
// after about four periods, and the share of its size that it must keep in each.
func (s *Swings) proof() (count, kept float64) {
	if s.Wary {
		return 3, 0.45
	}
	return 5, 0.85
}

// Clear forgets the swings so far.
func (s *Swings) Clear() { *s = Swings{Least: s.Least, Slowest: s.Slowest, Wary: s.Wary} }

// Add takes the next error, or NaN, and reports whether the oscillation lasts.
func (s *Swings) Add(e float64) bool {
	s.sinceTurn++
	s.sinceExtreme++
	if s.sinceTurn > 2*s.Slowest {
		s.Clear()
	}
	switch {
	case math.IsNaN(e):
	case s.direction == 0:
		s.direction, s.turn, s.extreme = math.Copysign(1, e), e, e
	case (e-s.extreme)*s.direction > 0:
		s.extreme, s.sinceExtreme = e, 0
	case (s.extreme-e)*s.direction > max(s.Least, math.Abs(s.extreme-s.turn)/4):
		s.note(math.Abs(s.extreme-s.turn), float64(s.sinceTurn-s.sinceExtreme))
		s.direction, s.turn, s.extreme = -s.direction, s.extreme, e
		s.sinceTurn, s.sinceExtreme = s.sinceExtreme, 0
	}
	count, _ := s.proof()
	return s.steady >= count
}

// Begun reports whether an oscillation is on its way to proving that it lasts.
func (s *Swings) Begun() bool {
	return s.steady > 0 && float64(s.sinceTurn) < 2*(s.lengths[0]+s.lengths[1])
}

func (s *Swings) note(size, length float64) {
	const growth, urgent = 8, 1.5 // per period
	_, kept := s.proof()
	// One that grows fast cannot wait as long, and slows down as the inputs meet their limits.
	count, jitter := 1.0, 0.12
	if size > urgent*s.sizes[1] {
		count, jitter = 1.4, 0.2
	}
	period, before := length+s.lengths[0], s.lengths[0]+s.lengths[1]
	alike := size > kept*s.sizes[1] && size < growth*s.sizes[1] && math.Abs(period-before) <= jitter*period+1
	if s.steady += count; !alike || length > float64(s.Slowest) {
		s.steady = 0
	}
	s.sizes, s.lengths = [2]float64{size, s.sizes[0]}, [2]float64{length, s.lengths[0]}
}

// Period returns the samples that the last whole swing took.
func (s *Swings) Period() int { return int(s.lengths[0] + s.lengths[1]) }

// Again makes an oscillation prove anew that it lasts.
func (s *Swings) Again() { s.steady = 0 }
