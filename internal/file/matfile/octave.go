package matfile

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"deepcbridge/internal/base/num"
)

// Unless told otherwise, Octave saves text, whatever the file's name ends in:
//
//	# name: level
//	# type: matrix
//	# rows: 2
//	# columns: 1
//	 44.97
//	 44.95

const octaveMark = "# Created by Octave"

// octaveEntry is a variable's keys, and its lines of values.
type octaveEntry struct {
	keys map[string]string
	body []string
}

func parseOctaveEntry(text string) octaveEntry {
	e := octaveEntry{keys: map[string]string{}}
	for line := range strings.Lines("# name: " + text) {
		if comment, ok := strings.CutPrefix(line, "# "); ok {
			key, value, _ := strings.Cut(comment, ":")
			e.keys[key] = strings.TrimSpace(value)
		} else if line = strings.TrimSpace(line); line != "" {
			e.body = append(e.body, line)
		}
	}
	return e
}

func (e octaveEntry) count(key string) int {
	n, _ := strconv.Atoi(e.keys[key])
	return max(n, 0)
}

// readOctave takes the variables in order. A structure or a cell is followed by its members.
func (c *collector) readOctave(text string) error {
	type container struct {
		name string
		left int // members
	}
	var within []container
	_, text, _ = strings.Cut(text, "\n# name: ")
	for part := range strings.SplitSeq(text, "\n# name: ") {
		e := parseOctaveEntry(part)
		for len(within) > 0 && within[len(within)-1].left == 0 {
			within = within[:len(within)-1]
		}
		name := fmt.Sprintf("%.*s", maxName, e.keys["name"])
		if n := len(within); n > 0 {
			name = within[n-1].name + "." + name
			within[n-1].left--
		}
		switch kind := strings.TrimPrefix(e.keys["type"], "global "); {
		case len(within) > maxDepth:
			return errTooLarge
		case strings.HasSuffix(kind, "struct"):
			within = append(within, container{name, e.count("length")})
		case kind == "cell":
			within = append(within, container{name, e.count("rows") * e.count("columns")})
		case strings.Contains(kind, "complex"), strings.Contains(kind, "sparse"), strings.Contains(kind, "diagonal"), strings.Contains(kind, "permutation"):
		case strings.HasSuffix(kind, "scalar"), strings.HasSuffix(kind, "matrix"), strings.HasSuffix(kind, "range"):
			if err := c.addOctave(name, kind, e); err != nil {
				return err
			}
		}
	}
	return nil
}

func (c *collector) addOctave(name, kind string, e octaveEntry) error {
	var numbers []float64
	for _, line := range e.body {
		for word := range strings.FieldsSeq(line) {
			v, err := strconv.ParseFloat(strings.Replace(word, "NA", "NaN", 1), 64)
			if err != nil {
				return fmt.Errorf("%.60q holds %.40q", name, word)
			}
			if numbers = append(numbers, v); len(numbers) > c.numbers {
				return errTooLarge
			}
		}
	}
	size := func(v float64) int { return int(num.Clamp(v, 0, math.MaxInt32)) & math.MaxInt32 }
	rows, columns, value := 1, 1, func(i int) float64 { return numbers[i] }
	switch {
	case strings.HasSuffix(kind, "range"):
		if len(numbers) < 3 {
			return errCut
		}
		const rounding = 1e-9
		base, limit, step := numbers[0], numbers[1], numbers[2]
		rows, value = size((limit-base)/step+1+rounding), func(i int) float64 { return base + float64(i)*step }
	case e.count("ndims") > 2:
		return nil
	case e.count("ndims") == 2 && len(numbers) >= 2: // the sides, then column after column
		rows, columns, numbers = size(numbers[0]), size(numbers[1]), numbers[2:]
	case strings.HasSuffix(kind, "matrix"): // row after row
		rows, columns = e.count("rows"), e.count("columns")
		value = func(i int) float64 { return numbers[i%rows*columns+i/rows] }
	}
	if rows == 0 || columns == 0 {
		return nil
	}
	values, err := c.reserve(rows, columns)
	if err != nil {
		return err
	}
	if !strings.HasSuffix(kind, "range") && len(numbers) != len(values) {
		return errCut
	}
	for i := range values {
		values[i] = value(i)
	}
	c.file.Variables = append(c.file.Variables, Variable{name, rows, columns, values})
	return nil
}
