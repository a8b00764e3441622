package qp

import "math"

// iterate runs the active-set method, first fast and, where that cannot be
// trusted, again with refinement from the working set that it reached.
func (s *Solver) iterate() Status {
	status := s.ascend()
	if status == IterationLimit || status == Optimal && s.accept() {
		return status
	}
	s.precise = true
	s.refactor(true)
	if status = s.ascend(); status == Optimal && !s.accept() {
		return Stalled
	}
	return status
}

// accept sets x, once no row is violated, and reports whether it is accurate.
func (s *Solver) accept() bool {
	if s.precise {
		return s.verified()
	}
	s.push.combine(s.x, s.free, s.members, s.multipliers)
	top := largest(s.x)
	return finite(top) && s.termSize()*s.maxReach <= maxGrowth*top
}

// ascend raises the dual cost until no row is violated.
func (s *Solver) ascend() Status {
	var guard cycleGuard
	allowed := 0.0 // the violation that was let pass to get out of a cycle
	for {
		s.aim()
		if j, step := s.blocker(); j >= 0 {
			if !s.spend() {
				return IterationLimit
			}
			for k := range s.members {
				s.multipliers[k] += step * (s.target[k] - s.multipliers[k])
			}
			s.drop(j)
			continue
		}
		copy(s.multipliers, s.target[:len(s.members)])

		values, floor := s.evaluate()
		row, violation := worst(values, s.lower, s.upper, s.weights, max(floor, allowed))
		if row < 0 {
			return Optimal
		}
		if guard.revisits(s.members, s.side, row, violation) {
			// An x that should be zero sets no scale; x₀ then does, up to 1.
			if !s.precise || guard.least > cycleTolerance*max(largest(s.x), min(largest(s.free), 1)) {
				return Stalled
			}
			allowed, guard = 2*guard.least, cycleGuard{}
			continue
		}
		side := 1.0
		if values[row] < s.lower[row] {
			side = -1
		}
		if !s.spend() {
			return IterationLimit
		}
		if !s.enter(entry{row: row, side: side}) {
			return Infeasible
		}
	}
}

// spend counts an iteration, if one is left.
func (s *Solver) spend() bool {
	if s.iterations == s.maxIterations {
		return false
	}
	s.iterations++
	return true
}

// aim sets target to the multipliers that hold every member at its bound:
// K·target = A_W x₀ − b. The precise mode also sets x.
func (s *Solver) aim() {
	if s.precise {
		s.refine(s.x, s.target, s.f, s.bounds)
		// A multiplier within the gradient's rounding error has no sign. To drop
		// its row could move x a long way, along a direction in which H is flat.
		noise := signTolerance * s.force(s.target, largest(s.x))
		for j, i := range s.members {
			if t := s.target[j] * s.side[i] * s.norm[i]; t < 0 && t > -noise && s.compliance[i] == 0 {
				s.target[j] = -s.target[j]
			}
		}
		return
	}
	k := len(s.members)
	for j := s.current; j < k; j++ {
		s.reduced[j] = s.freeValues[s.members[j]] - s.bounds[j]
	}
	s.factors.forward(s.reduced, s.current)
	s.current = k
	for j, y := range s.reduced[:k] {
		s.target[j] = y * s.factors.inverse[j]
	}
	s.factors.backward(s.target)
}

// blocker returns the member whose multiplier reaches zero first on the way to
// target, and the fraction of the way, or −1 if none does.
func (s *Solver) blocker() (member int, step float64) {
	member, step = -1, math.Inf(1)
	for j, i := range s.members {
		if s.target[j]*s.side[i] < 0 && !s.isEquality(i) {
			if t := s.multipliers[j] / (s.multipliers[j] - s.target[j]); t < step {
				member, step = j, t
			}
		}
	}
	return member, step
}

// evaluate returns Ax at the present multipliers, and the least weighted
// violation that is more than rounding.
func (s *Solver) evaluate() (values []float64, floor float64) {
	switch {
	case s.precise:
		s.columns.multiply(s.values, s.x)
		return s.values, preciseTolerance * largest(s.x)
	case len(s.members) == 0:
		return s.freeValues, fastTolerance * s.freeSize
	}
	s.gram.combine(s.values, s.freeValues, s.members, s.multipliers)
	return s.values, fastTolerance * s.termSize()
}

// termSize bounds the terms that were summed for x and Ax, in units of a
// variable's reach or a row's length. Rounding errors are ε times this.
func (s *Solver) termSize() float64 {
	size := s.freeSize
	for j, i := range s.members {
		size += math.Abs(s.multipliers[j]) * s.length[i]
	}
	return size
}
