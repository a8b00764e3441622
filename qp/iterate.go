package qp

import "math"

// iterate runs the active-set method, first fast and, where that cannot be
// trusted, again with refinement from the working set that it reached.
func (s *Solver) iterate() Status {
	status := s.ascend()
	if status == IterationLimit {
		return status
	}
	if !s.precise {
		if status == Optimal {
			s.push.combine(s.x, s.free, s.members, s.multipliers)
			if top := largest(s.x); finite(top) && s.termSize()*s.maxReach <= maxGrowth*top {
				return Optimal
			}
		}
	} else if status == Optimal && s.verified() {
		return Optimal
	}
	s.precise = true
	s.refactor(true)
	if status = s.ascend(); status == Optimal && !s.verified() {
		return Stalled
	}
	return status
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
		if guard.revisits(s.members, s.side, row) {
			if !s.precise || violation > cycleTolerance*largest(s.x)+fastTolerance*s.freeSize*s.maxReach {
				return Stalled
			}
			allowed, guard = 2*violation, cycleGuard{}
			continue
		}
		side := 1.0
		if values[row] < s.lower[row] {
			side = -1
		}
		if status := s.enter(entry{row: row, side: side}); status != Optimal {
			return status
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

// enter brings a violated row into the working set, and returns Optimal if the
// solve can go on. A row that depends on the members cannot move while they all
// stay, so its multiplier grows at their expense until one of them leaves. If
// none ever would, the dual is unbounded and the rows contradict each other.
func (s *Solver) enter(e entry) Status {
	for s.spend() {
		if s.admit(e, true) {
			return Optimal
		}
		gap, extent := s.conflict(e)
		j, step := s.yielder(e)
		if gap <= dependence*extent || j < 0 && gap <= conflictTolerance*max(extent, 1) {
			s.weights[e.row], s.excused = 0, true
			return Optimal
		}
		if j < 0 {
			return Infeasible
		}
		for k, i := range s.members {
			s.multipliers[k] -= step * e.side * s.shares[k]
			if s.multipliers[k]*s.side[i] < 0 && !s.isEquality(i) {
				s.multipliers[k] = 0
			}
		}
		e.multiplier += step * e.side
		s.drop(j)
	}
	return IterationLimit
}

// conflict returns how far the members' bounds force a dependent row beyond its
// own, and the size of those bounds, both as distances in x. Unlike the
// violation, the gap carries no error from H.
func (s *Solver) conflict(e entry) (gap, extent float64) {
	own := s.bound(e.row, e.side)
	gap, extent = -own, math.Abs(own)*s.perNorm[e.row]
	for j, i := range s.members {
		if s.compliance[i] == 0 {
			gap += s.shares[j] * s.bounds[j]
			extent = max(extent, math.Abs(s.bounds[j])*s.perNorm[i])
		}
	}
	return e.side * gap / s.spread(e.row), extent
}

// yielder returns the member whose multiplier reaches zero first as that of a
// dependent row grows, and the growth, or −1 if none does.
func (s *Solver) yielder(e entry) (member int, step float64) {
	member, step = -1, math.Inf(1)
	least := negligible * s.spread(e.row)
	for j, i := range s.members {
		rate := e.side * s.shares[j]
		if rate*s.side[i]*s.norm[i] > least && !s.isEquality(i) {
			if t := s.multipliers[j] / rate; t < step {
				member, step = j, t
			}
		}
	}
	return member, step
}

// cycleGuard notices when a working set comes round again, which in exact
// arithmetic none does. It compares hashes, by Brent's method.
type cycleGuard struct {
	visits uint
	mark   uint64
}

// revisits reports whether this row was about to enter this set at the mark.
func (g *cycleGuard) revisits(members []int, side []float64, row int) bool {
	const grace = 8 // most solves end sooner, and need not pay for the hash
	if g.visits++; g.visits < grace {
		return false
	}
	hash := scramble(^uint64(row))
	for _, i := range members {
		hash += scramble(math.Float64bits(side[i]) + uint64(i))
	}
	if hash == g.mark {
		return true
	}
	if g.visits&(g.visits-1) == 0 {
		g.mark = hash
	}
	return false
}

func scramble(v uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	v = (v ^ v>>32) * golden
	return (v ^ v>>29) * golden
}
