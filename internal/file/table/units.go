package table

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"deepcbridge/internal/base/unit"
)

// unitPattern matches %, °C, deg C, m³/h and the like.
var unitPattern = regexp.MustCompile(`^(?:(?:deg|°) [CF]|[\pL%‰°℃℉*][\pL°%²³]*\d?(?:[/·][\pL°]+[²³\d]?)*)$`)

// parseQuantity reads a number with a unit, as in 44.97 cm or 30%.
func parseQuantity(cell string) (n number, symbol string, ok bool) {
	const longest = 48
	if len(cell) > longest {
		return n, "", false
	}
	end := len(cell) - len(strings.TrimLeft(cell, "0123456789+-−.,' \u00a0\u202f"))
	if exponent := exponentPattern.FindString(cell[end:]); exponent != "" {
		end += len(exponent)
	}
	digits, symbol := trim(cell[:end]), trim(cell[end:])
	// 4.7k is a number in shorthand, and 2e one that was cut.
	if !hasDigit(digits) || symbol == "k" || strings.EqualFold(symbol, "e") || !unitPattern.MatchString(symbol) {
		return n, "", false
	}
	n, ok = parseNumber(digits)
	return n, symbol, ok
}

var exponentPattern = regexp.MustCompile(`^[eE][-+]?\d+`)

// convert returns a number in another unit, if the two differ by a factor.
func convert(n number, from, to string) (number, bool) {
	if from == to {
		return n, true
	}
	ratio, ok := unit.Ratio(from, to)
	if places := math.Round(math.Log10(ratio)); math.Abs(math.Log10(ratio)-places) < 1e-9 {
		n.value = shifted(n.value, int(places))
	} else {
		n.value *= ratio
	}
	return n, ok
}

// stripUnits finds the columns in which most cells carry a unit, and returns the
// commonest unit of each. It leaves bare numbers in the sample, from which the
// layout is then judged as usual.
func stripUnits(sample []record) map[int]string {
	rows := slices.DeleteFunc(slices.Clone(sample), func(r record) bool { return r.isComment() || !slices.ContainsFunc(r.cells, startsLikeNumber) })
	width := 0
	for _, r := range rows {
		width = max(width, len(r.cells))
	}
	units := map[int]string{}
	for column := range width {
		symbol, durations := commonUnit(rows, column)
		if symbol == "" {
			continue
		}
		if units[column] = symbol; durations {
			continue // 59s may be followed by 1m0s, so these stay times.
		}
		for _, r := range rows {
			if n, own, ok := parseQuantity(r.cell(column)); ok && own == symbol {
				r.cells[column] = trim(strings.TrimSuffix(r.cells[column], own))
			} else if n, converts := convert(n, own, symbol); ok && converts {
				r.cells[column] = strconv.FormatFloat(n.value, 'g', -1, 64)
			}
		}
	}
	return units
}

func startsLikeNumber(cell string) bool { return hasDigit(cell[:min(len(cell), len("−.5"))]) }

// commonUnit returns the commonest unit in a column, if most of its cells have one,
// and whether they can all be read as durations.
func commonUnit(rows []record, column int) (symbol string, durations bool) {
	counts, filled, quantities := map[string]int{}, 0, 0
	durations = true
	for _, r := range rows {
		cell := r.cell(column)
		if n, ok := parseNumber(cell); ok && math.IsNaN(n.value) {
			continue
		}
		filled++
		if _, own, ok := parseQuantity(cell); ok {
			quantities, durations = quantities+1, durations && isStamp(cell)
			if counts[own]++; counts[own] > counts[symbol] {
				symbol = own
			}
		}
	}
	// A few cells like "2nd" are notes.
	if 2*quantities <= filled || !unit.Known(symbol) && (quantities < 2 || 2*quantities <= len(rows)) {
		return "", false
	}
	return symbol, durations
}

// unitOf returns the unit that a column's cells, its header or a row of units give it.
func (t *Table) unitOf(column int) string {
	return cmp.Or(t.cellUnits[column], unitInHeader(t.name(column)), t.unitBelowHeader(column))
}

// unitBelowHeader returns the unit that a row of units gives a column, or "".
func (t *Table) unitBelowHeader(column int) string {
	for _, r := range t.above {
		if t.Header == nil || r.line <= t.headerLine {
			continue
		}
		cell := record{cells: t.headers(r, nil)}.cell(column)
		if symbol := strings.Trim(cell, "()[]{} "); unit.Known(symbol) || timeUnits[strings.ToLower(symbol)] != 0 || symbol != cell && unitPattern.MatchString(symbol) {
			return symbol
		}
	}
	return ""
}

// unitInHeader returns °C for "T1 (°C)", "T1 [°C]", "T1/°C" or "T1 in °C".
func unitInHeader(header string) string {
	suffix := strings.TrimSpace(unitSuffix.FindString(header))
	if inside := strings.Trim(suffix, "()[]{} "); inside != suffix {
		if unit.Known(inside) || unitPattern.MatchString(inside) {
			return inside
		}
		return ""
	}
	// What follows a slash or "in" may as well be a part of the name.
	if symbol := strings.TrimSpace(strings.TrimPrefix(strings.TrimPrefix(suffix, "/"), "in ")); unit.Known(symbol) {
		return symbol
	}
	return ""
}

// bare returns a row without the units in its cells, if the table has such cells.
func (t *Table) bare(r record) record {
	if len(t.cellUnits) == 0 {
		return r
	}
	r.cells = slices.Clone(r.cells)
	for i, cell := range r.cells {
		if _, symbol, ok := parseQuantity(cell); ok {
			r.cells[i] = trim(strings.TrimSuffix(cell, symbol))
		}
	}
	return r
}
