package qp

import "math"

// cycleGuard notices when a working set comes round again, which in exact
// arithmetic none does. It compares hashes, by Brent's method.
type cycleGuard struct {
	visits uint
	mark   uint64
	least  float64 // the smallest violation acted on since the mark
}

// revisits reports whether this row was about to enter this set at the mark.
func (g *cycleGuard) revisits(members []int, side []float64, row int, violation float64) bool {
	const grace = 8 // most solves end sooner, and need not pay for the hash
	if g.visits++; g.visits < grace {
		return false
	}
	hash := scramble(^uint64(row))
	for _, i := range members {
		hash += scramble(math.Float64bits(side[i]) + uint64(i))
	}
	g.least = min(g.least, violation)
	if hash == g.mark {
		return true
	}
	if g.visits&(g.visits-1) == 0 {
		g.mark, g.least = hash, violation
	}
	return false
}

func scramble(v uint64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	v = (v ^ v>>32) * golden
	return (v ^ v>>29) * golden
}
