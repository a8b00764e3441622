package table

import "slices"

// body says which columns hold values, going by the later rows of the sample.
type body struct {
	valued []bool // up to the last column that does
	width  int    // the usual number of cells
	// tails are the cells that only go on with the date or time before them.
	tails []int
}

func findBody(sample []record) body {
	var rows []record
	for _, r := range sample {
		if !r.isComment() && slices.ContainsFunc(r.cells, func(cell string) bool { return classify(cell) == value }) {
			rows = append(rows, r)
		}
	}
	if len(rows) == 0 {
		return body{}
	}
	// A title may hold numbers, and so may a summary at the end.
	if classify(rows[len(rows)/2].cells[0]) == value {
		rows = slices.DeleteFunc(rows, func(r record) bool { return classify(r.cells[0]) == words })
	}
	if len(rows) > 3 {
		rows = rows[len(rows)/3:]
	}
	widths := make([]int, len(rows))
	votes := make([]int, maxColumns+1)
	for i, r := range rows {
		widths[i] = len(r.cells)
		for j, cell := range r.cells {
			switch classify(cell) {
			case value:
				votes[j]++
			case words:
				votes[j]--
			}
		}
	}
	slices.Sort(widths)
	b := body{width: widths[len(widths)/2]}
	middle := rows[len(rows)/2]
	for j, v := range votes[:b.width] {
		if _, ok := parseStamp(middle.cell(j-1) + " " + middle.cell(j)); ok && middle.cell(j-1) != "" && middle.cell(j) != "" {
			b.tails = append(b.tails, j)
		}
		if v > 0 {
			b.valued = append(append(b.valued, make([]bool, j-len(b.valued))...), true)
		}
	}
	return b
}

// count returns how many of the columns that hold values have a value in r, and
// how many have words.
func (b body) count(r record) (values, texts, columns int) {
	for j, valued := range b.valued {
		if !valued {
			continue
		}
		columns++
		switch classify(r.cell(j)) {
		case value:
			values++
		case words:
			texts++
		}
	}
	return values, texts, columns
}

// leads reports whether r starts like a row of data: with a value in the first
// column that holds values.
func (b body) leads(r record) bool {
	return !r.isComment() && classify(r.cell(slices.Index(b.valued, true))) == value
}

// isData takes a row with a slip in it for data too, so that the slip is reported.
func (b body) isData(r record) bool {
	values, texts, _ := b.count(r)
	return !r.isComment() && values > texts || b.leads(r)
}

// firstRow returns where the data start in a sample without a known header, or -1.
func (b body) firstRow(sample []record) int {
	first := slices.IndexFunc(sample, func(r record) bool {
		values, texts, columns := b.count(r)
		return !r.isComment() && texts == 0 && 2*values > columns
	})
	switch {
	case first < 0:
		return slices.IndexFunc(sample, b.isData)
	case first > 0 && b.leads(sample[first-1]) && sample[first-1].width() >= len(b.valued):
		return first - 1
	}
	return first
}
