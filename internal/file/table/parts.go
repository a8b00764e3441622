package table

import (
	"math"
	"slices"
	"strings"
)

// Some programs give each part of the time a column: hour, minute and second, or
// ROS's sec and nanosec.

// findParts returns such a clock, if neighbouring columns are named by ever finer
// units of time, and their sum rises.
func (t *Table) findParts(free []int) (clock, bool) {
	for _, first := range free {
		prefix, unit := t.partName(first)
		c := clock{unit: 1, columns: []int{first}, partUnits: []float64{unit}}
		for i := first + 1; slices.Contains(free, i); i++ {
			nextPrefix, finer := t.partName(i)
			if nextPrefix != prefix || !subdivides(finer, unit) {
				break
			}
			c.columns, c.partUnits, unit = append(c.columns, i), append(c.partUnits, finer), finer
		}
		if len(c.columns) > 1 && c.partsRise(t.rows) {
			return c, true
		}
	}
	return clock{}, false
}

// partName splits a header into the unit of time that ends it, or zero, and the words before.
func (t *Table) partName(column int) (prefix string, unit float64) {
	words := headerWords(t.name(column))
	if len(words) == 0 {
		return "", 0
	}
	return strings.Join(words[:len(words)-1], " "), timeUnits[words[len(words)-1]]
}

// subdivides reports whether a unit follows another in the way that times are written.
func subdivides(finer, unit float64) bool {
	return 0 < finer && finer < unit && (unit == 1 || unit <= 60*finer)
}

func (c clock) partsRise(rows []record) bool {
	var times []float64
	for _, r := range rows {
		if seconds, ok := c.sumOfParts(r); ok {
			times = append(times, seconds)
		}
	}
	steps := differences(times)
	return 2*len(times) > len(rows) && share(steps, positive) > 0 && share(steps, negative) < 1-mostly
}

// sumOfParts returns a row's time in seconds. It is false unless all parts but the last are whole.
func (c clock) sumOfParts(r record) (seconds float64, ok bool) {
	for k, column := range c.columns {
		n, isNumber := parseNumber(r.cell(column))
		if !isNumber || !(n.value >= 0) || k < len(c.columns)-1 && n.value != math.Trunc(n.value) {
			return 0, false
		}
		part := n.value * c.partUnits[k]
		if k > 0 && part >= c.partUnits[k-1] { // It has not wrapped round, so it is the whole time.
			seconds = 0
		}
		seconds += part
	}
	return seconds, true
}
