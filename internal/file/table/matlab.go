package table

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"deepcbridge/internal/file/matfile"
)

// vector is a variable, or one column of a matrix.
type vector struct {
	name   string
	values []float64
}

// readMATLAB makes a sheet of the vectors that are as long as the wanted ones. A
// scalar gets a cell in the first row, since it may state the step, as Ts does.
// Messages count samples in place of lines.
func readMATLAB(path string, data []byte, names []string) ([]sheet, error) {
	file, err := matfile.Read(data, maxUnpacked)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	vectors := vectorsOf(file.Variables)
	rows, err := commonLength(vectors, names)
	if len(file.Unread) > 0 && (err != nil || matches(namesOf(vectors), names) == 0 && len(names) > 0) {
		err = fmt.Errorf("%w of numbers was found, and %.200s cannot be read: tables, time series and other objects are MATLAB's own; save them with writetable, or as plain vectors",
			ErrNoColumn, strings.Join(file.Unread, ", "))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	// Scalars go last, so that columns can be counted in the order of the file.
	ofLength := func(n int) []vector {
		return slices.DeleteFunc(slices.Clone(vectors), func(v vector) bool { return len(v.values) != n })
	}
	columns := ofLength(rows)
	if rows > 1 {
		columns = append(columns, slices.DeleteFunc(ofLength(1), func(v vector) bool { return matches([]string{v.name}, names) > 0 })...)
	}
	if rows > maxRows || len(columns) > maxColumns {
		return nil, fmt.Errorf("%s: has more than the limit of %d rows or %d columns; save only the variables of this run", path, maxRows, maxColumns)
	}
	s, err := sheet{place: path, lines: rows, separator: '\t', placed: true, headed: true}.withText(inBlocks(func(emit func(string) bool) error {
		cells := namesOf(columns)
		for k := 0; emit(tabbedLine(cells)) && k < rows; k++ {
			for i, c := range columns {
				if cells[i] = ""; k < len(c.values) {
					cells[i] = strconv.FormatFloat(c.values[k], 'g', -1, 64)
				}
			}
		}
		return nil
	}))
	return []sheet{s}, err
}

func namesOf(vectors []vector) (names []string) {
	for _, v := range vectors {
		names = append(names, v.name)
	}
	return names
}

// vectorsOf parts each matrix along its longer side, into y(1), y(2) and so on.
func vectorsOf(variables []matfile.Variable) (vectors []vector) {
	for _, v := range variables {
		if min(v.Rows, v.Columns) == 1 {
			vectors = append(vectors, vector{v.Name, v.Values})
			continue
		}
		for i := range min(v.Rows, v.Columns) {
			part := vector{name: fmt.Sprintf("%s(%d)", v.Name, i+1)}
			if v.Rows >= v.Columns {
				part.values = v.Values[i*v.Rows : (i+1)*v.Rows]
			} else {
				for at := i; at < len(v.Values); at += v.Rows {
					part.values = append(part.values, v.Values[at])
				}
			}
			vectors = append(vectors, part)
		}
	}
	return vectors
}

// commonLength returns the length of the wanted vectors or, if none is there, of the longest.
func commonLength(vectors []vector, names []string) (int, error) {
	var first *vector
	all := namesOf(vectors)
	for _, name := range names {
		found := find(all, name)
		if found == nil {
			continue
		}
		v := &vectors[slices.MaxFunc(found, func(a, b int) int { return len(vectors[a].values) - len(vectors[b].values) })]
		if first == nil {
			first = v
		} else if len(v.values) != len(first.values) {
			return 0, fmt.Errorf("%.60q has %d values, and %.60q has %d; save them with one length", first.name, len(first.values), v.name, len(v.values))
		}
	}
	switch {
	case first != nil:
		return len(first.values), nil
	case len(vectors) == 0:
		return 0, errors.New("has no variables of real numbers")
	}
	return len(slices.MaxFunc(vectors, func(a, b vector) int { return len(a.values) - len(b.values) }).values), nil
}
