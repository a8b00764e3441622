package study

import (
	"fmt"
	"math"
	"slices"
)

// The search's strides, in decades: it ends with neighbours a third apart.
var strides = [...]float64{2, 1, 0.5, 0.25, 0.125}

const (
	// reach is how many decades the search may stray from its start.
	reach = 6
	// worthwhile is the least share of the cost that a move must save. It stops
	// the search where the cost has gone flat.
	worthwhile = 1e-4
)

// descend minimises cost over positive parameters by a compass search on their
// logarithms. It needs no derivative and takes infinite costs, which suits a
// closed loop that saturates or goes unstable.
func descend(start []float64, cost func(p []float64) float64) (best []float64, lowest float64) {
	parameters := func(decades []float64) []float64 {
		p := slices.Clone(start)
		for i, d := range decades {
			p[i] *= math.Pow(10, d)
		}
		return p
	}
	here := make([]float64, len(start))
	lowest = cost(parameters(here))
	tried := map[string]bool{fmt.Sprint(here): true}
	move := func(axis int, stride float64) bool {
		there := slices.Clone(here)
		there[axis] += stride
		key := fmt.Sprint(there)
		if tried[key] || math.Abs(there[axis]) > reach {
			return false
		}
		tried[key] = true
		c := cost(parameters(there))
		better := c < lowest*(1-worthwhile)
		if better {
			here, lowest = there, c
		}
		return better
	}
	for _, stride := range strides {
		for moved := true; moved; {
			moved = false
			for axis := range here {
				moved = move(axis, stride) || move(axis, -stride) || moved
			}
		}
	}
	return parameters(here), lowest
}
