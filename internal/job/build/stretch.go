package build

import (
	"slices"

	"deepcbridge/control"
)

// liveliest returns the start of the stretch of that length in which the inputs change most often.
func liveliest(run control.Run, length int) (from int) {
	changes := func(k int) int {
		if k > 0 && slices.Compare(run.U[k], run.U[k-1]) != 0 {
			return 1
		}
		return 0
	}
	var count, most int
	for k := range run.U {
		if count += changes(k); k >= length {
			count -= changes(k - length)
		}
		if count > most {
			most, from = count, max(k+1-length, 0)
		}
	}
	return from
}

// cut returns as much of a stretch as the run has.
func cut(run control.Run, from, length int) control.Run {
	run.U, run.Y, run.D = within(run.U, from, length), within(run.Y, from, length), within(run.D, from, length)
	return run
}

func within(rows [][]float64, from, length int) [][]float64 {
	return rows[min(from, len(rows)):min(from+length, len(rows))]
}
