package qp

import "math"

// admit adds a row to the working set and its factors. It refuses a hard row
// that is a combination of hard members, and leaves that in s.shares. Unless
// thorough, it refuses any row that comes close.
func (s *Solver) admit(e entry, thorough bool) bool {
	column, gram := s.factors.next(), s.gram.row(e.row)
	for j, i := range s.members {
		column[j] = -gram[i]
	}
	diagonal := s.diagonal(e.row)
	pivot := s.factors.eliminate(diagonal)
	if plain := !s.precise && pivot > clearPivot*diagonal; !plain && !s.trusted(e.row, pivot) {
		if !thorough {
			return false
		}
		if pivot = s.examine(e.row); !(pivot > 0) {
			return false
		}
	}
	s.factors.grow(pivot)
	s.enlist(e)
	return true
}

// trusted reports whether a new row's pivot stands clear of its rounding error.
// It sets s.shares to K⁻¹ times the row's column.
func (s *Solver) trusted(row int, pivot float64) bool {
	copy(s.shares, s.factors.next())
	s.factors.backward(s.shares)
	size := s.length[row]
	for j, i := range s.members {
		size += math.Abs(s.shares[j]) * s.length[i]
	}
	return pivot > noisyPivot*size*size
}

// examine returns the true pivot of a row that was not trusted, and turns the
// precise mode on, or returns 0 for a dependent row.
func (s *Solver) examine(row int) float64 {
	if s.dependent(row) {
		return 0
	}
	pivot := s.refinePivot(row)
	if s.dependent(row) {
		return 0
	}
	s.factors.setNext(s.shares)
	if !s.precise {
		s.precise = true
		s.reweigh()
	}
	return pivot
}

// dependent reports whether a hard row equals Σ sharesⱼ·aⱼ over the hard members.
// It asks A itself, where the condition of H plays no part.
func (s *Solver) dependent(row int) bool {
	if s.compliance[row] > 0 {
		return false
	}
	sum := s.scratch.gradient
	s.rows.combine(sum, nil, s.members, s.shares)
	for j, a := range s.rows.row(row) {
		sum[j] -= a
	}
	remainder := largest(sum)
	for j, i := range s.members {
		if s.compliance[i] > 0 {
			remainder += math.Abs(s.shares[j]) * s.norm[i]
		}
	}
	return remainder <= dependence*s.spread(row)
}

// spread returns the size of the terms in a_row − Σ sharesⱼ·aⱼ.
func (s *Solver) spread(row int) float64 {
	size := s.norm[row]
	for j, i := range s.members {
		size += math.Abs(s.shares[j]) * s.norm[i]
	}
	return size
}

// enter brings a violated row into the working set, and reports false if the hard
// rows contradict each other. A row that depends on the members cannot move while
// they all stay, so its multiplier grows at their expense until one of them
// leaves. If none ever would, the dual is unbounded.
func (s *Solver) enter(e entry) bool {
	for !s.admit(e, true) {
		gap, extent := s.conflict(e)
		norm, spread := s.norm[e.row], s.spread(e.row)
		j, step := s.yielder(e, negligible*spread)
		harmless := dependence * extent
		if j < 0 {
			harmless = conflictTolerance * max(extent, 1)
		}
		switch {
		case gap <= harmless*norm && spread <= maxSpread*norm:
			// The members keep the row at its bound, but for rounding.
			s.weights[e.row], s.excused = 0, true
			return true
		case j >= 0:
			e.multiplier += step * e.side
			s.yield(step * e.side)
		case gap > harmless*spread || len(s.members) == 0:
			return false
		default:
			// Nearly parallel members magnify the rounding of their bounds.
			j = s.largestShare()
		}
		s.drop(j)
	}
	return true
}

// yield takes from the members the force that a dependent row has taken over.
func (s *Solver) yield(force float64) {
	for j, i := range s.members {
		s.multipliers[j] -= force * s.shares[j]
		if s.multipliers[j]*s.side[i] < 0 && !s.isEquality(i) {
			s.multipliers[j] = 0
		}
	}
}

// largestShare returns the member that counts most in a dependent row.
func (s *Solver) largestShare() (member int) {
	top := 0.0
	for j, i := range s.members {
		if share := math.Abs(s.shares[j]) * s.norm[i]; share > top {
			member, top = j, share
		}
	}
	return member
}

// conflict returns how far the members' bounds force a dependent row beyond its
// own, and the size of those bounds as a distance in x. Unlike the violation, the
// gap carries no error from H.
func (s *Solver) conflict(e entry) (gap, extent float64) {
	own := s.bound(e.row, e.side)
	gap, extent = -own, math.Abs(own)*s.perNorm[e.row]
	for j, i := range s.members {
		if s.compliance[i] == 0 {
			gap += s.shares[j] * s.bounds[j]
			extent = max(extent, math.Abs(s.bounds[j])*s.perNorm[i])
		}
	}
	return e.side * gap, extent
}

// yielder returns the member whose multiplier reaches zero first as that of a
// dependent row grows, and the growth, or −1 if none with the least share does.
func (s *Solver) yielder(e entry, least float64) (member int, step float64) {
	member, step = -1, math.Inf(1)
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
