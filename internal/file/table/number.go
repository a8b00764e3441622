package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// kind is what a cell holds.
type kind int

const (
	missing kind = iota // nothing, or a word for no value
	value               // a number, or a date or time
	words
)

func classify(cell string) kind {
	if n, ok := parseNumber(cell); ok {
		if math.IsNaN(n.value) {
			return missing
		}
		return value
	}
	if _, ok := parseStamp(cell); ok {
		return value
	}
	return words
}

// number is a parsed cell. Its value is NaN if the cell says that there is none.
type number struct {
	value float64
	// mark is the decimal mark that the spelling implies, or zero.
	mark byte
	// doubtful says that the mark might instead separate thousands, as in 1,234.
	doubtful bool
}

// named holds the words that loggers and spreadsheets put in place of a number.
var named = func() map[string]float64 {
	named := map[string]float64{"true": 1, "false": 0, "on": 1, "off": 0}
	for word := range strings.FieldsSeq(`nan -nan +nan nan(ind) -nan(ind) 1.#qnan -1.#qnan -1.#ind 1.#inf -1.#inf
		inf +inf -inf infinity +infinity -infinity ∞ -∞ na n/a n.a. <na> nat null nil none missing bad ovf unavailable unknown
		- -- --- – — . ? \n #n/a #na #nv #value! #div/0! #num! #null! #ref!`) {
		named[word] = math.NaN()
	}
	// The states that historians write in place of a value.
	for state := range strings.SplitSeq("i/o timeout,no data,bad input,bad quality,comm fail,scan off,shutdown,intf shut", ",") {
		named[state] = math.NaN()
	}
	return named
}()

var (
	typeset = strings.NewReplacer("−", "-", "–", "-", "’", "'", "D", "e", "d", "e")
	grouped = regexp.MustCompile(`^[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+(?:\.\d*)?|(?:\.\d{3})+(?:,\d*)?|(?:[ ']\d{3})+(?:[.,]\d*)?)$`)
)

func parseNumber(cell string) (number, bool) {
	if cell == "" {
		return number{value: math.NaN()}, true
	}
	if n, ok := parsePlain(cell); ok {
		return n, true
	}
	if v, ok := named[strings.ToLower(cell)]; ok {
		return number{value: v}, true
	}
	if len(cell) > 64 {
		return number{}, false
	}
	// A spreadsheet keeps a number as text behind an apostrophe, or as ="1.5", and
	// a row of a MATLAB matrix ends in a semicolon.
	if inside, ok := strings.CutPrefix(cell, `="`); ok {
		cell = strings.TrimSuffix(inside, `"`)
	}
	cell = typeset.Replace(norm.NFKC.String(strings.Trim(cell, "';")))
	if n, ok := parsePlain(cell); ok || !grouped.MatchString(cell) {
		return n, ok
	}
	group := cell[strings.IndexAny(cell, ",. '")]
	n, ok := parsePlain(strings.ReplaceAll(cell, string(group), ""))
	n.doubtful = false
	if group == ',' || group == '.' {
		n.mark = ',' + '.' - group
	}
	return n, ok
}

// parsePlain reads digits with a sign, one decimal mark and an exponent.
func parsePlain(cell string) (n number, ok bool) {
	at, exponent := 0, false
	for i := range len(cell) {
		switch c := cell[i]; {
		case '0' <= c && c <= '9', c == '-', c == '+':
		case c == 'e', c == 'E':
			exponent = true
		case (c == '.' || c == ',') && n.mark == 0:
			n.mark, at = c, i
		default:
			return n, false
		}
	}
	if n.mark == ',' {
		if at == len(cell)-1 { // a separator, not a decimal mark
			return n, false
		}
		cell = cell[:at] + "." + cell[at+1:]
	}
	var err error
	if n.value, err = strconv.ParseFloat(cell, 64); err != nil {
		return n, false
	}
	size := math.Abs(n.value)
	n.doubtful = n.mark != 0 && !exponent && len(cell)-at == 4 && 1 <= size && size < 1000
	return n, true
}

// column gathers the numbers of a column, and what they show of its decimal mark.
type column struct {
	values []float64
	// points and commas are the rows in which that mark is doubtful.
	points, commas marks
	// hundreds says that there is a whole number of three digits, which beside
	// 1,234 suggests that the column counts in thousands.
	hundreds bool
	// unit is that of the cells, once one has had any.
	unit string
}

type marks struct {
	certain  bool // some cell can only be read with this decimal mark
	doubtful []int32
	example  string // the first doubtful cell, on line
	line     int
}

func (c *column) add(n number, cell string, line int) {
	m := &c.points
	if n.mark == ',' {
		m = &c.commas
	}
	switch {
	case n.mark == 0:
		c.hundreds = c.hundreds || 100 <= math.Abs(n.value) && math.Abs(n.value) < 1000
	case !n.doubtful:
		m.certain, m.doubtful = true, nil
	case !m.certain:
		if m.doubtful == nil {
			m.example, m.line = cell, line
		}
		m.doubtful = append(m.doubtful, int32(len(c.values)))
	}
	c.values = append(c.values, n.value)
}

// settle decides the doubtful cells, given the marks that the whole file is
// certain to use. It returns the marks that it cannot decide.
func (c *column) settle(filePoints, fileCommas bool) *marks {
	for _, side := range []struct {
		own, other *marks
		suspect    bool
	}{
		{&c.points, &c.commas, fileCommas && (!filePoints || c.hundreds)},
		{&c.commas, &c.points, !fileCommas && (filePoints || c.hundreds)},
	} {
		switch {
		case side.own.doubtful == nil:
		case side.other.certain:
			for _, row := range side.own.doubtful {
				c.values[row] = shifted(c.values[row], 3)
			}
		case side.suspect:
			return side.own
		}
	}
	return nil
}

// shifted returns v × 10^places, as if it had been written so: 0.07 × 100 is not 7.
func shifted(v float64, places int) float64 {
	digits, exponent, _ := strings.Cut(strconv.FormatFloat(v, 'e', -1, 64), "e")
	if moved, err := strconv.ParseFloat(digits+"e"+strconv.Itoa(whole(exponent)+places), 64); err == nil {
		return moved
	}
	return math.NaN()
}
