package qp

import "fmt"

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
		stale = stale || !reachable(s.bounds[j])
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
// bound or depend on others. Equalities go first, and are held even where the
// optimum would meet them anyway. Unless thorough, it leaves to the iterations
// any row that only the precise mode could admit.
func (s *Solver) refactor(thorough bool) {
	old := s.evict()
	if s.equalities > 0 {
		for i := range s.m {
			if s.isEquality(i) {
				s.admit(entry{row: i, side: 1}, thorough)
			}
		}
	}
	for _, e := range old {
		if !s.isEquality(e.row) && reachable(s.bound(e.row, e.side)) {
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
