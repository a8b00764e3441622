package qp

import "testing"

func TestCycleGuard(t *testing.T) {
	side := make([]float64, 1000)
	for _, period := range []int{1, 2, 3, 17, 100} {
		const lead = 50 // distinct working sets before the cycle
		var guard cycleGuard
		visit := 0
		for ; visit < 1000; visit++ {
			i := min(visit, lead+(visit-lead+lead*period)%period)
			if guard.revisits([]int{i, 999}, side, 998, 1) {
				break
			}
		}
		if visit < lead+period || visit > 3*(lead+period) {
			t.Errorf("a cycle of %d sets after %d was noticed at visit %d", period, lead, visit)
		}
	}
}
