package qp

import (
	"fmt"
	"math"
)

// workingSet is W: the rows that are held at a bound. Vectors "per member" are
// in the order of members.
type workingSet struct {
	members     []int
	multipliers []float64 // per member; never of the sign opposite to its side
	bounds      []float64 // per member: where it is held
	side        []float64 // per row: +1 at its upper bound, −1 at its lower, 0 outside W
	weights     []float64 // per row: what its violation counts for; 0 if it may not enter
	excused     bool      // whether a row outside W has weight 0

	factors  ldl
	stale    bool      // whether factors must be computed afresh
	removals int       // since they last were
	reduced  []float64 // per member: L⁻¹(A_W x₀ − b)
	current  int       // how many entries of reduced are up to date

	waiting []entry // scratch for reordering the members
}

// entry is a member outside the working set's arrays.
type entry struct {
	row              int
	side, multiplier float64
}

func newWorkingSet(m int) workingSet {
	return workingSet{
		members: make([]int, 0, m), multipliers: vector(m), bounds: vector(m),
		side: vector(m), weights: vector(m), factors: newLDL(m), reduced: vector(m),
		waiting: make([]entry, 0, m),
	}
}

// Reset makes the next solve start cold, from no active rows.
func (s *Solver) Reset() {
	s.evict()
	s.stale = false
}

// Shift renames the rows for the next warm start: an active row i becomes row
// to[i], or is dropped if that is negative. In a receding horizon, let to[i] be
// the same limit one sample earlier. Call it after reading the last solve's
// active set, multipliers and sensitivity.
func (s *Solver) Shift(to []int) {
	if len(to) != s.m {
		panic(fmt.Sprintf("qp: to has length %d, want %d, one per row", len(to), s.m))
	}
	for _, e := range s.evict() {
		if e.row = to[e.row]; e.row >= 0 && s.side[:s.m][e.row] == 0 {
			s.enlist(e)
		}
	}
	s.stale = true
}

// evict empties the working set and returns what was in it.
func (s *Solver) evict() []entry {
	old := s.waiting[:len(s.members)]
	for j, i := range s.members {
		old[j] = entry{i, s.side[i], s.multipliers[j]}
		s.side[i] = 0
	}
	s.members = s.members[:0]
	s.factors.size, s.removals, s.current = 0, 0, 0
	return old
}

// enlist appends a member, but leaves the factors to the caller.
func (s *Solver) enlist(e entry) {
	k := len(s.members)
	s.members = append(s.members, e.row)
	s.multipliers[k], s.bounds[k] = e.multiplier, s.bound(e.row, e.side)
	s.side[e.row], s.weights[e.row] = e.side, 0
}

func (s *Solver) bound(row int, side float64) float64 {
	if side > 0 {
		return s.upper[row]
	}
	return s.lower[row]
}

func (s *Solver) isEquality(row int) bool { return s.lower[row] == s.upper[row] }

// warmStart fits the working set that the last solve left to the new bounds.
func (s *Solver) warmStart() {
	stale := s.stale || s.precise || s.removals > maxRemovals
	wasPrecise := s.precise
	s.precise, s.current = false, 0
	held := 0
	for j, i := range s.members {
		if s.multipliers[j]*s.side[i] < 0 { // it was an equality
			s.side[i] = -s.side[i]
		}
		s.bounds[j] = s.bound(i, s.side[i])
		stale = stale || !finite(s.bounds[j])
		if s.isEquality(i) {
			held++
		}
	}
	if stale || held < s.equalities {
		s.refactor(wasPrecise)
	} else {
		s.reweigh()
	}
}

// refactor computes the factors afresh, without the members that have lost their
// bound or depend on others. Equalities go first, and so are always held.
// The others are but a guess: unless thorough, those that would take the precise
// mode to admit are left to the iterations.
func (s *Solver) refactor(thorough bool) {
	old := s.evict()
	if s.equalities > 0 {
		for i := range s.m {
			if s.isEquality(i) {
				s.admit(entry{row: i, side: 1}, true)
			}
		}
	}
	for _, e := range old {
		if !s.isEquality(e.row) && finite(s.bound(e.row, e.side)) {
			s.admit(e, thorough)
		}
	}
	s.stale = false
	s.reweigh()
}

// scales returns, per row, what turns a violation into the present mode's unit.
func (s *Solver) scales() []float64 {
	if s.precise {
		return s.perNorm
	}
	return s.perLength
}

// reweigh lets every row outside the working set compete for entry.
func (s *Solver) reweigh() {
	copy(s.weights, s.scales())
	for _, i := range s.members {
		s.weights[i] = 0
	}
	s.excused = false
}

// drop removes member j.
func (s *Solver) drop(j int) {
	i := s.members[j]
	last := len(s.members) - 1
	for k := j; k < last; k++ {
		s.members[k], s.multipliers[k], s.bounds[k] = s.members[k+1], s.multipliers[k+1], s.bounds[k+1]
	}
	s.members = s.members[:last]
	s.side[i], s.weights[i] = 0, s.scales()[i]
	s.factors.remove(j)
	s.removals++
	s.current = min(s.current, j)
	if s.excused {
		s.reweigh()
	}
}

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
	if s.precise || !(pivot > clearPivot*diagonal) {
		if !s.trusted(e.row, pivot) {
			if !thorough {
				return false
			}
			if pivot = s.examine(e.row); !(pivot > 0) {
				return false
			}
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
